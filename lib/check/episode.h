/* One episode's actions, their alignment to the plan, and the verdict on them. */
#ifndef CHECK_EPISODE_H
#define CHECK_EPISODE_H

#include "check/actions.h"
#include "check/alignment.h"
#include "check/mistakes.h"
#include "earley/tree.h"

/* What episodes are judged by. */
typedef struct {
    const gep_model *model;
    aligner *aligner;
    confidence confidence;
    plan_filter filter; /* of the open episode */
    double fps;
    double unusual_pause;   /* the frames that nearly all pauses stay under */
    int64_t frames;         /* that the stream has had */
    int32_t likeliest_goal; /* by the search */
    int64_t delay;          /* the frames by which the classifier is late */
} check_basis;

/* The frame in which something really happened that the classifier showed in this one. What still
 * goes on keeps its end, and so does a frame that is negative for want of one. */
static inline int64_t basis_undelay(const check_basis *basis, int64_t frame) {
    return frame <= 0 || frame >= basis->frames ? frame : MAX(frame - basis->delay, 0);
}

/* A zeroed one needs episode_begin(). */
typedef struct {
    action_log log;
    alignment alignment;
    int32_t told_goal; /* or -1 */
    /* Its grammar is too tangled to align within a frame's work. It has no verdict from then on. */
    bool given_up;

    /* What is left of the settled observations. */
    int_array forgotten; /* see `performance`; empty until a step has been */
    step_array settled_leaves;
    bool truncated; /* not all of their leaves are kept */

    int64_t from,
        until; /* the frames that the verdict is about; 0 stands for the episode's start */
    verdict verdict;
} aligned_episode;

/* For `until`. */
#define ALL_FRAMES INT64_MAX

/* Empties it, but for what was told after frame `start`. */
void episode_begin(aligned_episode *e, int64_t start);
void episode_give_up(aligned_episode *e);
void episode_free(aligned_episode *e);

/* Whether its tree and its segments are as the search has them. */
static inline bool episode_is_as_parsed(const aligned_episode *e, const check_basis *basis) {
    return e->given_up || basis->model->settings.plain;
}

performance episode_performance(const aligned_episode *e);
alignments episode_alignments(const aligned_episode *e, const check_basis *basis, const beam *kept,
                              double idle);

/* These return false when memory runs out. See `alignments` for `idle`. */

/* Finds the weight of the actions before `until`. It leaves no verdict. */
bool episode_weigh(aligned_episode *e, const check_basis *basis, int64_t until, double idle,
                   double *weight);
bool episode_judge(aligned_episode *e, const check_basis *basis, int64_t until, double idle);
/* Replaces the content of `out` by the mistakes of its verdict. */
bool episode_mistakes(const aligned_episode *e, const check_basis *basis, mistake_list *out);
/* The steps of its tree by the verdict, up to the model's limit on them. */
bool episode_leaves(const aligned_episode *e, const check_basis *basis, step_array *out,
                    bool *truncated);

/* Whether it has so many final actions that the oldest must be settled. */
bool episode_is_crowded(const aligned_episode *e);
/* Commits the older half of the final actions to one alignment, and drops the rounds of loops that
 * are long over. It must have been judged, and must be again. */
bool episode_settle(aligned_episode *e, const check_basis *basis);

#endif
