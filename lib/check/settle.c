/* Keeps an episode's memory, and the time to align it, from growing with its age. */
#include "check/episode.h"

#include <assert.h>

/* Half of the final segments are settled when there are this many, or so many observations. */
enum { CROWDED_SEGMENTS = 64, CROWDED_OBSERVATIONS = MAX_ALIGNED * 3 / 4 };

bool episode_is_crowded(const aligned_episode *e) {
    return e->log.final_count >= CROWDED_SEGMENTS ||
           (e->log.final_count &&
            e->log.observed.count - e->alignment.settled >= CROWDED_OBSERVATIONS);
}

/* The older half of the final segments, and any that go on with those. */
static size_t segments_to_settle(const action_log *log) {
    size_t count = (log->final_count + 1) / 2;
    while (count < log->final_count && log->segments.at[count].resumes)
        count++;
    return count;
}

/* The sibling after a node, or NULL. */
static const node *next_sibling(derivation d, size_t at) {
    size_t end = derivation_subtree_end(d, at);
    return end < d.count && d.at[end].depth == d.at[at].depth ? &d.at[end] : NULL;
}

/* The first and the last of each kind stay: of a step's actions, of a loop's rounds, and of
 * concurrent goals, of which those that are unfinished stay too. */
static bool is_spent(const plan_grammar *p, derivation d, size_t at) {
    const node *n = &d.at[at], *next = at ? next_sibling(d, at) : NULL;
    if (!next || d.at[at - 1].depth < n->depth)
        return false;
    if (n->kind >= NODE_IN_ORDER)
        return true;
    if (n->later_round)
        return next->later_round;
    return plan_kind(p, d.at[derivation_parent(d, at)].symbol) == KIND_CONCURRENT &&
           !derivation_pending(p, d, at, (size_t)(next - d.at)).required;
}

static bool drop_spent(const plan_grammar *p, derivation d, node_array *out) {
    out->count = 0;
    for (size_t at = 0; at < d.count;) {
        if (is_spent(p, d, at))
            at = derivation_subtree_end(d, at);
        else if (!array_push(out, d.at[at++]))
            return false;
    }
    return true;
}

static bool count_steps(aligned_episode *e, aligner *a, derivation d, int32_t sign) {
    if (!steps_list_unsorted(&a->lister, d, NULL, &a->steps))
        return false;
    for (const listed_step *step = a->steps.at; step < array_end(&a->steps); step++)
        e->forgotten.at[step->label] += step->added ? sign : 0;
    return true;
}

static bool count_forgotten(aligned_episode *e, const check_basis *basis, derivation whole) {
    while (e->forgotten.count < basis->model->labels.count)
        if (!array_push(&e->forgotten, 0))
            return false;
    if (!count_steps(e, basis->aligner, whole, 1) ||
        !count_steps(e, basis->aligner, derivation_in(&e->alignment.base), -1))
        return false;
    for (int32_t *count = e->forgotten.at; count < array_end(&e->forgotten); count++)
        *count = MIN(MAX(*count, 0), INT32_MAX / 4);
    return true;
}

/* Keeps, of the first `count` observations, those that the base refers to. */
static bool keep_referred(aligned_episode *e, size_t count) {
    node_array *base = &e->alignment.base;
    observed *all = e->log.observed.at;
    int32_t *renumbered = NEW(int32_t, count), kept = 0;
    if (!renumbered)
        return false;
    for (const node *n = base->at; n < array_end(base); n++) {
        if (n->kind >= NODE_IN_ORDER)
            renumbered[n->symbol] = 1;
        if (n->passed_by >= 0)
            renumbered[n->passed_by] = 1;
    }
    for (size_t i = 0; i < count; i++) {
        if (renumbered[i]) {
            all[kept] = all[i];
            renumbered[i] = kept++;
        }
    }
    for (node *n = base->at; n < array_end(base); n++) {
        if (n->kind >= NODE_IN_ORDER)
            n->symbol = renumbered[n->symbol];
        if (n->passed_by >= 0)
            n->passed_by = (int16_t)renumbered[n->passed_by];
    }
    e->log.observed.count = e->alignment.settled = (size_t)kept;
    free(renumbered);
    return true;
}

static bool settle_leaves(aligned_episode *e, const check_basis *basis, const beam *beginning) {
    alignments f = episode_alignments(e, basis, beginning, -INFINITY);
    step_array leaves = {0};
    if ((!e->given_up && !verdict_reach(&e->verdict, basis->aligner, &f)) ||
        !episode_leaves(e, basis, &leaves, &e->truncated)) {
        array_free(&leaves);
        return false;
    }
    array_free(&e->settled_leaves);
    e->settled_leaves = leaves;
    return true;
}

static void drop_settled(action_log *log, size_t segments, int64_t until) {
    actions_drop_corrections(log, until);
    array_drop_front(&log->segments, segments);
    log->final_count -= segments;
}

/* The older segments are observed once by themselves, and the others anew on top of them, so that
 * none of the later ones is part of an earlier action. */
static bool find_beginning(aligned_episode *e, const check_basis *basis, int64_t until, beam *out) {
    action_log *log = &e->log;
    size_t settled = e->alignment.settled;
    if (!actions_observe(log, settled, until, basis->model, basis->fps))
        return false;
    size_t count = log->observed.count;
    if (!actions_observe(log, settled, e->until, basis->model, basis->fps))
        return false;
    performance seen = episode_performance(e);
    assert(count <= seen.count);
    return alignment_beginning(&e->alignment, basis->aligner, &seen, count, out) &&
           actions_observe(log, settled, until, basis->model, basis->fps);
}

bool episode_settle(aligned_episode *e, const check_basis *basis) {
    size_t segments = segments_to_settle(&e->log);
    int64_t until = e->log.segments.at[segments - 1].end;
    beam beginning = {0};
    bool ok = e->given_up || find_beginning(e, basis, until, &beginning);
    if (aligner_is_spent(basis->aligner))
        episode_give_up(e);
    e->until = until;
    ok = ok && settle_leaves(e, basis, &beginning);
    if (ok && !e->given_up) {
        derivation whole = beam_derivation(&beginning, beginning.all.at);
        ok = drop_spent(&basis->aligner->plan, whole, &e->alignment.base) &&
             count_forgotten(e, basis, whole) && keep_referred(e, e->log.observed.count);
    }
    drop_settled(&e->log, segments, until);
    /* Only recursion that is no loop grows this far. */
    if (e->alignment.base.count > MAX_NODES / 2)
        episode_give_up(e);
    alignment_drop_checkpoints(&e->alignment);
    beam_free(&beginning);
    return ok;
}
