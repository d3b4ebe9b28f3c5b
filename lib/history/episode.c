#include "history/episode.h"

#include "history/goals.h"

/* The search for an episode's remaining steps gets this part of a frame's budget. */
enum { REMAINING_BUDGET_PART = 3 };

static const pursuit *pursuit_of(const checker *c, const deed *d) {
    return d->found.pursuit < 0 ? NULL : &c->review.pursuits.at[d->found.pursuit];
}

void episode_skips(const checker *c, size_t count, skip_list *out) {
    out->count = 0;
    for (size_t i = c->shown_from; i < count; i++) {
        const deed *d = &c->deeds.at[i];
        const pursuit *p = pursuit_of(c, d);
        /* A stream that begins in the middle of an activity has not skipped what came before it. */
        if (p && d->start > 0)
            FOR_EACH_STEP (step, steps_without(d->found.passes, p->done))
                skips_add(out, (gep_skip){.frame = d->start, .label = p->plan->at[step].label});
    }
}

/* A deed becomes the steps that it passes, and then itself. One that resumes only lengthens. */
static bool add_steps(const checker *c, const deed *d, step_array *steps) {
    const pursuit *p = pursuit_of(c, d);
    bool ok = true;
    if (p)
        FOR_EACH_STEP (passed, d->found.passes)
            ok = ok && array_push(steps, (tree_step){.start = d->start,
                                                     .end = d->start,
                                                     .label = p->plan->at[passed].label,
                                                     .skipped = true});
    if (!ok || d->move == MOVE_SKIP)
        return ok;
    bool placeless = d->found.step < 0 && d->resumes;
    if (placeless && steps->count && array_last(steps).label == d->label) {
        array_last(steps).end = d->end;
        return true;
    }
    return array_push(steps, (tree_step){.start = d->start,
                                         .end = d->end,
                                         .label = d->label,
                                         .unexpected = !d->found.fits || placeless});
}

gep_tree *episode_tree(const ledger *l, const checker *c, size_t count) {
    step_array steps = {0};
    bool ok = true;
    for (size_t i = c->shown_from; ok && i < count && steps.count < l->max_steps; i++)
        ok = add_steps(c, &c->deeds.at[i], &steps);
    gep_tree *tree = ok ? ledger_tree(l, &steps) : NULL;
    array_free(&steps);
    return tree;
}

static bool report_by_grammar(const ledger *l, checker *c, network *n, grammar_state *last,
                              episode_report *r) {
    bool begun = false;
    for (size_t i = 0; i < l->steps.count; i++)
        begun |= !l->steps.at[i].unexpected;
    engine_allow(n->engine, n->budget / REMAINING_BUDGET_PART);
    if (begun && !steps_to_end(n->engine, last, n->labels, &r->remaining))
        return false;
    int32_t goal = begun ? goal_of_episode(last) : -1;
    r->tree = ledger_tree(l, &l->steps);
    r->skipped = l->skipped;
    r->episode = (gep_episode){.complete = begun && state_end(last) > 0,
                               .goal = begun && goal < 0 ? c->told_goal : goal,
                               .truncated = l->truncated,
                               .pruned = engine_over_budget(n->engine)};
    return checker_conclude(c, &r->remaining, goal);
}

static bool report_by_review(const ledger *l, checker *c, episode_report *r) {
    /* The states are no witness that nothing remains, so the plan is heard. */
    c->rejoined = true;
    if (!checker_conclude(c, &r->remaining, -1))
        return false;
    const pursuit *p = &c->review.pursuits.at[c->review.latest];
    bool begun = steps_count(p->done) > 0, ok = true;
    if (begun)
        FOR_EACH_STEP (step, steps_without(p->owed, steps_or(p->done, p->passed)))
            ok = ok && array_push(&r->remaining, p->plan->at[step].label);
    r->tree = episode_tree(l, c, c->final_count);
    episode_skips(c, c->final_count, &r->skipped);
    r->episode = (gep_episode){.complete = begun && !r->remaining.count,
                               .goal = begun && c->review.decided ? p->goal : -1,
                               .truncated = l->truncated || c->forgetful};
    return ok;
}

bool episode_end(ledger *l, checker *c, network *n, grammar_state *last, gep_reason reason) {
    episode_report *r = NEW(episode_report, 1);
    c->shown_rejoined = c->rejoined;
    bool ok =
        r && (checker_leads(c) ? report_by_review(l, c, r) : report_by_grammar(l, c, n, last, r));
    if (ok) {
        r->episode.reason = reason;
        r->mistakes = bulletin_end_episode(&c->bulletin);
        checker_next_episode(c);
    }
    if (ok && ledger_end_episode(l, r))
        return true;
    episode_report_free(r);
    return false;
}
