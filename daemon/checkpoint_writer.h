/* Writes state files on another thread, in the order in which they are given. */
#ifndef DAEMON_CHECKPOINT_WRITER_H
#define DAEMON_CHECKPOINT_WRITER_H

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
} checkpoint_writer;

/* Takes over `content`, which it seals. False when memory runs out. */
bool checkpoint_writer_add(checkpoint_writer *w, stored_kind kind, const char *name, text *content);
/* Whether the next start would resume this stream from a file that is out of date. */
bool checkpoint_writer_is_outdated(const checkpoint_writer *w, const char *name);
/* Lists such a stream, until a job for it succeeds. */
void checkpoint_writer_note_outdated(checkpoint_writer *w, const char *name);
/* Runs the loop until every job is finished. */
void checkpoint_writer_finish(checkpoint_writer *w);
void checkpoint_writer_free(checkpoint_writer *w);

static inline bool checkpoint_writer_is_busy(const checkpoint_writer *w) {
    return w->finished < w->given;
}

#endif
