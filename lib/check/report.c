#include "check/report.h"

#include "check/follow.h"
#include "history/goals.h"
#include "model/limits.h"

/* These get parts of a frame's budget, beside the search's whole one. */
enum { TREE_BUDGET_PART = 4, REMAINING_BUDGET_PART = 3 };

static gep_tree *tree_of(const aligned_episode *e, const check_basis *basis, bool *truncated) {
    const gep_model *model = basis->model;
    step_array steps = {0};
    bool listed = episode_leaves(e, basis, &steps, truncated);
    for (tree_step *step = steps.at; step < array_end(&steps); step++) {
        step->start = basis_undelay(basis, step->start);
        step->end = basis_undelay(basis, step->end);
    }
    gep_tree *tree = listed
                         ? tree_build(model_grammar(model), &model->labels, steps.at, steps.count,
                                      frame_budget(model, &model->settings) / TREE_BUDGET_PART)
                         : NULL;
    array_free(&steps);
    return tree;
}

/* The verdict may be a few frames old, so the tentative segments get their ends from the parse. */
static void move_ends(segment_array *segments, size_t final_count, const open_parse *open) {
    size_t index = segments->count;
    for (size_t i = open->segments.count; i-- > 0 && index > final_count;) {
        const parsed_segment *p = &open->segments.at[i];
        if (!parsed_is_action(p))
            continue;
        if (segments->at[--index].label != p->segment.label)
            return;
        segments->at[index].start = p->segment.start;
        segments->at[index].end = p->segment.end;
    }
}

gep_tree *check_tree(const check *c, const open_parse *open) {
    const action_log *log = &check_shown(c)->log;
    aligned_episode view = *check_shown(c);
    view.log.segments = (segment_array){0};
    bool ok = true, truncated = false;
    for (const action_segment *s = log->segments.at; ok && s < array_end(&log->segments); s++)
        ok = array_push(&view.log.segments, *s);
    if (ok)
        move_ends(&view.log.segments, log->final_count, open);
    gep_tree *tree = ok ? tree_of(&view, &c->basis, &truncated) : NULL;
    array_free(&view.log.segments);
    return tree;
}

/* For an episode that is as parsed. Under --plain, this is exact. */
static bool end_by_state(network *n, grammar_state *last, episode_report *r) {
    engine_allow(n->engine, n->budget / REMAINING_BUDGET_PART);
    if (!steps_to_end(n->engine, last, n->labels, &r->remaining))
        return false;
    r->episode.complete = state_end(last) > 0;
    r->episode.pruned = engine_over_budget(n->engine);
    return true;
}

static bool end_by_verdict(const verdict *v, episode_report *r) {
    for (const judged_step *step = v->steps.at; step < array_end(&v->steps); step++)
        if (judged_remains(step) && !array_push(&r->remaining, step->listed.label))
            return false;
    r->episode.complete = !r->remaining.count;
    return true;
}

static int32_t goal_served(const check *c, const grammar_state *last) {
    const verdict *v = &c->open.verdict;
    int32_t goal = v->goal_decided ? v->goal : -1;
    if (last && !model_is_loose(c->basis.model) && !c->diverged)
        goal = goal_of_episode(last);
    return goal < 0 ? c->open.told_goal : goal;
}

static bool describe_end(const check *c, network *n, grammar_state *last, episode_report *r) {
    bool plain = episode_is_as_parsed(&c->open, &c->basis) && last;
    r->episode.goal = -1;
    if (plain ? c->last_action == NO_FRAME : !c->open.verdict.begun)
        return true;
    r->episode.goal = goal_served(c, last);
    return plain ? end_by_state(n, last, r) : end_by_verdict(&c->open.verdict, r);
}

static bool list_steps(check *c, episode_report *r) {
    mistake_list mistakes = tracker_end_episode(&c->tracker);
    checklist_source source = {.model = c->basis.model,
                               .basis = &c->basis,
                               .verdict = &c->open.verdict,
                               .actions = c->open.log.observed.at,
                               .whole = true,
                               .mistakes = &mistakes,
                               .judge = &c->open.verdict};
    r->checklist.shown.revision = c->checklist.shown.revision;
    bool ok = checklist_fill(&r->checklist, &source);
    array_free(&mistakes);
    return ok;
}

static bool list_corrections(const aligned_episode *e, episode_report *r) {
    for (const correction *t = e->log.corrections.at; t < array_end(&e->log.corrections); t++)
        if (t->frame <= e->until &&
            !array_push(&r->corrections, (gep_correction){t->frame, t->label, t->done}))
            return false;
    r->episode.corrections = r->corrections.at;
    r->episode.correction_count = r->corrections.count;
    return true;
}

episode_report *report_episode(check *c, network *n, grammar_state *last) {
    episode_report *r = NEW(episode_report, 1);
    if (!r || !describe_end(c, n, last, r) ||
        !(r->tree = tree_of(&c->open, &c->basis, &r->episode.truncated)) || !list_steps(c, r) ||
        !list_corrections(&c->open, r)) {
        episode_report_free(r);
        return NULL;
    }
    gep_episode *e = &r->episode;
    e->tree = r->tree;
    e->pruned |= r->tree->pruned || c->open.given_up;
    e->skipped = r->checklist.skipped.at;
    e->skipped_p = r->checklist.skipped.p;
    e->skipped_count = r->checklist.skipped.count;
    e->remaining = r->remaining.at;
    e->remaining_count = r->remaining.count;
    e->checklist = &r->checklist.shown;
    e->mistakes = e->checklist->mistakes;
    e->mistake_count = e->checklist->mistake_count;
    return r;
}
