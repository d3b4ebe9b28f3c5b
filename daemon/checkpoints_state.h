/* What the daemon holds in order to save its streams. */
#ifndef DAEMON_CHECKPOINTS_STATE_H
#define DAEMON_CHECKPOINTS_STATE_H

#include "daemon/checkpoint_writer.h"
#include "daemon/model_files.h"
#include "daemon/snapshot.h"

typedef struct {
    char name[MAX_STREAM_NAME + 1];
    const char *kind;
    text body;
    bool final;
    uint64_t job;  /* it waits until so many have been finished */
    uint64_t tick; /* when it was made; once it is published, when that was */
} held_message;

/* A zeroed one keeps nothing. */
typedef struct {
    checkpoint_writer writer;
    ARRAY(held_message) held; /* the first `published` of them are out */
    size_t published;
    uint64_t ticks, quiet_until, hurried_until;
    ARRAY(stream *) unsaved; /* by when they changed */
    model_files models;
    uint64_t rounds;    /* that have begun */
    uint64_t round_job; /* the latest is over when so many jobs have been finished */
    bool round_wanted;
    bool stopping;
    int64_t resumed;
} checkpoints;

static inline bool checkpoints_is_on(const checkpoints *k) {
    return k->writer.store.path != NULL;
}

#endif
