/* The latest final messages under one stream's name, for subscribers that have missed them.
 *
 * Every segment and episode has a `serial`, which counts up from the daemon's epoch, and names the
 * `previous` one of its stream's name. So a subscriber can tell a repeat, and a hole. */
#ifndef DAEMON_FINALS_H
#define DAEMON_FINALS_H

#include "base/archive.h"

/* The newest message is kept whatever its size. */
enum { KEPT_FINAL_BYTES = 65536 };

typedef struct {
    int64_t serial;
    text body;
} kept_final;

/* A zeroed one is empty. */
typedef struct {
    ARRAY(kept_final) kept; /* by rising serial */
    size_t bytes;
    int64_t last; /* the newest serial, even if memory ran out for its body */
} final_log;

/* Copies the body, and forgets the oldest ones that no longer fit. */
void final_log_add(final_log *log, int64_t serial, const text *body);
/* Saves or restores it. Restored bodies have the epoch at which they were first sent. */
void final_log_archive(archive *a, final_log *log);
void final_log_free(final_log *log);

#endif
