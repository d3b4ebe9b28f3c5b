/* Checks a stream's parse against its plan: which segments the plan expects, where one episode ends
 * and the next begins, the checklist, and the mistakes. */
#ifndef CHECK_CHECK_H
#define CHECK_CHECK_H

#include "check/episode.h"
#include "check/events.h"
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
    double idle;         /* see `findings` */
    int64_t last_action; /* the end of the episode's last final action */
    int64_t last_tell;
    double tempo; /* see actions_tempo() */

    /* The search's states no longer tell how the episode stands: for good, or in the parse that is
     * shown. */
    bool diverged, rejoining;
    bool unchecked; /* see `settings` */
    bool stale;     /* the verdict must be reached again, though the parse has the same actions */

    mistake_list found;
    mistake_tracker tracker;
    checklist checklist;
    event_queue events;
    ARRAY(const char *) path;
    text news_ids; /* of the steps that the tracker's news are about */
    size_t news_ids_read;
    const char *mistake_step; /* the id for the mistake that was read last, or NULL */
} check;

/* All that return bool return false when memory runs out. */

/* Goes on with a model, which has the labels of any before it. It may be another one only between
 * episodes. */
bool check_begin(check *c, const gep_model *model, aligner *a, double fps);
void check_retime(check *c, double fps);
void check_free(check *c);

/* The episode that the checklist is about. */
static inline const aligned_episode *check_shown(const check *c) {
    return c->boundary == NO_FRAME ? &c->open : &c->next;
}

/* Whether only the alignment, and not the search, can tell goals and paths. */
static inline bool check_leads(const check *c) {
    return model_is_loose(c->basis.model) || c->diverged || c->rejoining;
}

/* `waiting` says that the stream has another model to move to. */
episode_standing check_standing(const check *c, bool waiting);

/* Commits the final segments of the history's parse, and ends the episodes that end among or after
 * them. `reason` is for the last. */
bool check_commit(check *c, history *h, search *s, int64_t frames, gep_reason reason);

/* Takes in a frame's probabilities, which are NULL for a detection, and what `out` says of it. */
bool check_observe(check *c, const double *probs, const gep_prediction *out);
/* Brings the checklist and the mistakes up to date with the history's parse, and marks its segments
 * with their goals and whether they are expected. */
bool check_update(check *c, history *h, const search *s, int64_t frames);
/* Fills in a prediction's skipped steps, and its path if the check leads. */
bool check_show(check *c, const history *h, gep_prediction *out);
/* Makes sure that there is a verdict, as there is none before the first frame. */
bool check_prepare(check *c);
/* The tree of the episode that is shown, in this parse. NULL when memory runs out. */
gep_tree *check_tree(const check *c, const open_parse *open);
/* The mistakes that are news, in order, and then NULL. */
const gep_mistake *check_next_mistake(check *c);

/* Reaches the verdicts of a check that was restored, and announces nothing. */
bool check_resume(check *c);
/* Forgets the events and the mistakes that the last call brought. */
void check_clear_news(check *c);

#endif
