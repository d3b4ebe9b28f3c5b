/* Writes state files on another thread, in the order in which they are given. */
#ifndef DAEMON_SCRIBE_H
#define DAEMON_SCRIBE_H

#include "daemon/log.h"
#include "daemon/store.h"
#include "proto/wire.h"

#include <uv.h>

typedef struct {
    char name[MAX_STREAM_NAME + 1];
    text content; /* empty to remove the file */
    int failure;  /* an errno */
} write_job;

/* Set the first five, and zero the rest. */
typedef struct {
    store store;
    uv_loop_t *loop;
    logger *log;
    void (*on_progress)(void *context);
    void *context;

    ARRAY(write_job) waiting, writing;
    uv_work_t work;
    uint64_t given, finished; /* counts of jobs */
    int64_t failures;
    bool failing;
} scribe;

/* Takes over `content`, which it seals. False when memory runs out. */
bool scribe_add(scribe *w, const char *name, text *content);
/* Runs the loop until every job is finished. */
void scribe_finish(scribe *w);
void scribe_free(scribe *w);

static inline bool scribe_is_busy(const scribe *w) {
    return w->finished < w->given;
}

#endif
