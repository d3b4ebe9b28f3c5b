/* Checks the episode under way against its plan. It keeps the episode's deeds, the final ones and
 * then those of the parse that is shown, and reviews them whenever they change. */
#ifndef HISTORY_CHECKER_H
#define HISTORY_CHECKER_H

#include "history/bulletin.h"
#include "search/search.h"

/* A zeroed one needs checker_begin(). */
typedef struct {
    const gep_model *model;
    deed_array deeds;
    size_t final_count;
    size_t kept;    /* final deeds that were left when some were last forgotten */
    bool forgetful; /* some have been */
    trust trust;
    double tempo; /* the mean logarithm of how much longer than usual its deeds have taken */

    told_array told;
    int32_t told_goal, likeliest_goal; /* or -1 */
    bool may_end;   /* the grammar allows the final deeds to be a whole activity */
    bool rejoined;  /* the search began anew where the episode did not */
    bool corrected; /* a tell has changed the search's states */

    /* Of the latest review, which was of the deeds from `shown_from` on. */
    review review;
    size_t shown_from;
    bool shown_rejoined;
    bool stale; /* something else than the tentative deeds has changed since */
    bulletin bulletin;
} checker;

/* All that return bool return false when memory runs out. */

/* Goes on with a model, which has the labels of any before it. */
bool checker_begin(checker *c, const gep_model *model);
void checker_free(checker *c);

/* Sets the tentative deeds to a parse's `count` steps, whose first begins at `start` and whose last
 * goes on up to `frames`, and reviews them if they have changed. With `closing`, that one is over.
 */
bool checker_follow(checker *c, const search *s, const backpointer *steps, size_t count,
                    int64_t start, int64_t frames, bool closing);

/* Reviews deeds that were restored, and announces nothing. */
bool checker_review_quietly(checker *c);

/* Makes the first tentative deed final. */
bool checker_finalize(checker *c, double fps);
/* Whether the first tentative deed, which the search took for a restart, does begin a new episode.
 * If not, the episode goes on and is `rejoined`. */
bool checker_ends_here(checker *c, bool *ends);
/* Reviews the final deeds as a whole episode. `remaining` are the labels that the grammar would
 * need to complete it. The review lasts until checker_next_episode(). */
bool checker_conclude(checker *c, const int_array *remaining, int32_t goal);
void checker_next_episode(checker *c);

/* Whether the search's states have stopped telling how the episode stands, so the review must. */
static inline bool checker_leads(const checker *c) {
    return model_is_loose(c->model) || c->rejoined || c->shown_rejoined || c->corrected;
}

/* Notes what the stream is told of a step. A step that is not done loses its deeds. */
bool checker_tell(checker *c, int32_t label, bool done, int64_t frames);

#endif
