#include "check/episode.h"

#include "check/leaves.h"
#include "check/waits.h"

void episode_begin(aligned_episode *e, int64_t start) {
    actions_begin_episode(&e->log, start);
    alignment_drop_checkpoints(&e->alignment);
    e->alignment.base.count = e->alignment.settled = 0;
    e->forgotten.count = e->settled_leaves.count = 0;
    e->verdict.steps.count = e->verdict.actions.count = 0;
    e->verdict.begun = e->truncated = e->given_up = false;
    e->told_goal = -1;
    e->verdict.waits_until = -1;
    e->until = ALL_FRAMES;
}

void episode_give_up(aligned_episode *e) {
    e->given_up = true;
    e->alignment.base.count = e->alignment.settled = e->log.observed.count = 0;
    e->verdict.steps.count = e->verdict.actions.count = e->verdict.best.count = 0;
    e->verdict.begun = e->verdict.goal_decided = false;
    e->verdict.goal = 0;
    alignment_drop_checkpoints(&e->alignment);
}

void episode_free(aligned_episode *e) {
    actions_free(&e->log);
    alignment_free(&e->alignment);
    array_free(&e->forgotten);
    array_free(&e->settled_leaves);
    verdict_free(&e->verdict);
}

performance episode_performance(const aligned_episode *e) {
    return (performance){.at = e->log.observed.at,
                         .count = e->log.observed.count,
                         .forgotten = e->forgotten.count ? e->forgotten.at : NULL,
                         .goal = e->told_goal};
}

alignments episode_alignments(const aligned_episode *e, const check_basis *basis, const beam *kept,
                              double idle) {
    return (alignments){.beam = kept,
                        .performance = episode_performance(e),
                        .settled = e->alignment.settled,
                        .confidence = &basis->confidence,
                        .filter = e->from == 0 ? &basis->filter : NULL,
                        .from = e->from,
                        .until = e->until,
                        .now = MIN(basis->frames, e->until),
                        .idle = idle,
                        .likeliest_goal = e->told_goal >= 0 ? e->told_goal : basis->likeliest_goal};
}

/* NULL when memory runs out. */
static const beam *align(aligned_episode *e, const check_basis *basis, int64_t until) {
    e->until = until;
    if (!actions_observe(&e->log, e->alignment.settled, until, basis->model, basis->fps))
        return NULL;
    performance seen = episode_performance(e);
    return alignment_follow(&e->alignment, basis->aligner, &seen, e->log.stable);
}

bool episode_weigh(aligned_episode *e, const check_basis *basis, int64_t until, double idle,
                   double *weight) {
    const beam *kept = align(e, basis, until);
    alignments f = episode_alignments(e, basis, kept, idle);
    *weight = kept ? verdict_weigh(basis->aligner, &f) : 0;
    /* What goes on after an interruption has no odds in an alignment, but its frames are explained
     * all the same. After a mere pause, the search's restart is the better witness. */
    const action_segment *all = e->log.segments.at;
    for (size_t i = 1, count = actions_before(&e->log, until); i < count; i++)
        if (all[i].resumes && all[i - 1].label != all[i].label)
            *weight += fmaxf(all[i].odds, 0);
    return kept;
}

bool episode_judge(aligned_episode *e, const check_basis *basis, int64_t until, double idle) {
    e->until = until;
    if (!e->given_up) {
        const beam *kept = align(e, basis, until);
        alignments f = episode_alignments(e, basis, kept, idle);
        e->given_up = aligner_is_spent(basis->aligner);
        if (!kept || (!e->given_up && !verdict_reach(&e->verdict, basis->aligner, &f)))
            return false;
        if (!e->given_up) {
            waits_judge(&e->verdict, &basis->aligner->plan, &f);
            e->verdict.steps_remain = verdict_has_remaining(&e->verdict);
        }
    }
    if (e->given_up)
        episode_give_up(e);
    return true;
}

bool episode_mistakes(const aligned_episode *e, const check_basis *basis, mistake_list *out) {
    performance seen = episode_performance(e);
    return mistakes_find(&e->verdict, &basis->aligner->plan, &seen, basis->model->anytime, out);
}

bool episode_leaves(const aligned_episode *e, const check_basis *basis, step_array *out,
                    bool *truncated) {
    leaves_source source = {.verdict = &e->verdict,
                            .plan = &basis->aligner->plan,
                            .performance = episode_performance(e),
                            .settled = e->alignment.settled,
                            .segments = e->log.segments.at,
                            .segment_count = actions_before(&e->log, e->until),
                            .as_parsed = episode_is_as_parsed(e, basis)};
    out->count = 0;
    for (const tree_step *s = e->settled_leaves.at; s < array_end(&e->settled_leaves); s++)
        if (!array_push(out, *s))
            return false;
    if (!e->truncated && !leaves_list(&source, out))
        return false;
    size_t most = (size_t)ceil(basis->model->settings.steps);
    *truncated = e->truncated || out->count > most;
    out->count = MIN(out->count, most);
    return true;
}
