/* The memory budget: refusing streams before the limit of the daemon's cgroup is reached, where the
 * kernel would kill it with all the streams that it has. */
#ifndef DAEMON_BUDGET_H
#define DAEMON_BUDGET_H

#include <gep/error.h>

#include <stdbool.h>
#include <stddef.h>

/* In bytes. */
typedef struct {
    double limit; /* INFINITY if there is none */
    double base;  /* in use with the models and no streams */
    bool trimmed; /* freed memory has gone back to the kernel since the last refresh */
} budget;

typedef enum { STREAM_NEW, STREAM_RESUMED } stream_origin;

/* Call it before any stream opens. */
void budget_start(budget *b);
/* Call it once a second, as the limit can change. */
void budget_refresh(budget *b);
/* Fails with GEP_ERROR_LIMIT if there is no room for a stream beside the `open` ones. */
gep_status budget_admit(budget *b, size_t open, stream_origin origin, gep_error *error);

#endif
