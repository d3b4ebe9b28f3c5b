/* Writes state files on another thread, in the order in which they are given. */
#ifndef DAEMON_SCRIBE_H
#define DAEMON_SCRIBE_H

#include "base/table.h"
#include "daemon/log.h"
#include "daemon/store.h"
#include "proto/wire.h"

#include <uv.h>

typedef struct {
    stored_kind kind;
    char name[MAX_STREAM_NAME + 1];
    text content;  /* empty to remove the file */
    int failure;   /* an errno */
    bool outdated; /* an older file could be neither replaced nor removed */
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
    table outdated;    /* the names of the streams whose latest job left an older file in place */
    bool model_failed; /* a model's file could not be written; the caller clears this */
} scribe;

/* Takes over `content`, which it seals. False when memory runs out. */
bool scribe_add(scribe *w, stored_kind kind, const char *name, text *content);
/* Whether the next start would resume this stream from a file that is out of date. */
bool scribe_is_outdated(const scribe *w, const char *name);
/* Lists such a stream, until a job for it succeeds. */
void scribe_note_outdated(scribe *w, const char *name);
/* Runs the loop until every job is finished. */
void scribe_finish(scribe *w);
void scribe_free(scribe *w);

static inline bool scribe_is_busy(const scribe *w) {
    return w->finished < w->given;
}

#endif
