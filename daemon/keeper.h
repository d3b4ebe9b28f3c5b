/* Under --state: when streams are saved, and holding back final messages until they have been.
 *
 * A segment or an episode is published only after a file that knows of it has been written, so no
 * stream that resumes can contradict it. It stays in its stream's file for a moment more, and is
 * published again after a crash, in case it never left the daemon.
 *
 * The receipt of a tell or an end waits for a file too. Streams that were told are saved in rounds,
 * one round at a time, so that a flood of tells costs no more writes than the disk can take. */
#ifndef DAEMON_KEEPER_H
#define DAEMON_KEEPER_H

#include "daemon/model_files.h"
#include "daemon/scribe.h"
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
    scribe scribe;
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
} keeper;

static inline bool keeper_is_on(const keeper *k) {
    return k->scribe.store.path != NULL;
}

#endif
