/* Independent jobs on all the processors. */
#ifndef BASE_PARALLEL_H
#define BASE_PARALLEL_H

#include <gep/error.h>

#include <stddef.h>

typedef gep_status parallel_job(void *context, size_t index, gep_error *error);

/* Runs each index once, on the caller's thread and on others that end before it returns. Of the
 * jobs that fail, the first by index gives the result. Where no thread can be made it only takes
 * longer. */
gep_status parallel_for(size_t count, parallel_job *job, void *context, gep_error *error);

#endif
