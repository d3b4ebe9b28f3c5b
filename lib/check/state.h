/* What a stream's check holds. */
#ifndef CHECK_STATE_H
#define CHECK_STATE_H

#include "check/episode.h"
#include "check/events.h"
#include "check/schedule.h"
#include "check/tracker.h"
#include "history/history.h"

/* For frames that have not come, and for a boundary that there is not. */
enum { NO_FRAME = -1 };

/* A zeroed one needs check_begin(). */
typedef struct {
    check_basis basis;
    aligned_episode open;
    /* While a new activity is tentative, mistakes are those of `open` and the checklist is that of
     * `next`, which begins at frame `boundary`. */
    aligned_episode next;
    int64_t boundary;
    double idle;         /* see `alignments` */
    double idle_sum;     /* see stall.h */
    bool stalled;        /* that sum was long enough when the checklist was filled */
    int64_t last_action; /* the end of the episode's last final action */
    int64_t last_tell;
    int64_t refreshed; /* the frames that the stream had when the checklist was filled */
    schedule schedule;
    double tempo; /* see actions_tempo() */

    /* The search's states no longer tell how the episode stands: for good, or in the parse that is
     * shown. */
    bool diverged, rejoining;
    bool classifier_errs; /* the stream sets it, and then calls check_retime() */
    bool unchecked;       /* see `settings` */
    bool stale; /* the verdict must be reached again, though the parse has the same actions */

    mistake_list found;
    mistake_tracker tracker;
    checklist checklist;
    event_queue events;
    ARRAY(const char *) path;
    text news_ids; /* of the steps that the tracker's news are about */
    size_t news_ids_read;
    gep_mistake mistake;      /* the one that was read last */
    const char *mistake_step; /* the id of its step, or NULL */
} check;

/* The episode that the checklist is about. */
static inline const aligned_episode *check_shown(const check *c) {
    return c->boundary == NO_FRAME ? &c->open : &c->next;
}

/* Whether only the alignment, and not the search, can tell goals and paths. */
static inline bool check_leads(const check *c) {
    return model_is_loose(c->basis.model) || c->diverged || c->rejoining;
}

#endif
