/* Following a long call, and stopping it. */
#ifndef GEP_PROGRESS_H
#define GEP_PROGRESS_H

#include <stdbool.h>

/* `report` is called on the caller's thread, with the share of a stage that is done. If it returns
 * false, the call ends with GEP_ERROR_CANCELLED. A pointer to a gep_progress may always be NULL. */
typedef struct {
    bool (*report)(void *context, const char *stage, double done);
    void *context;
} gep_progress;

#endif
