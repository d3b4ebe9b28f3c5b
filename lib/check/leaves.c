#include "check/leaves.h"

#include "check/mistakes.h"

typedef struct {
    const leaves_source *source;
    int_array
        unplaced;    /* the steps that no action takes in its turn, and that are not yet listed */
    size_t observed; /* the observations that have been listed */
    step_array *out;
} leaf_writer;

/* The observation that did a step which was seen or told. */
static int32_t doer_of(const verdict *v, const listed_step *step) {
    return v->best.at[step->node + 1].symbol;
}

/* The first observation that did the step or passed it, or BEFORE_STREAM. */
static int32_t first_cause(const verdict *v, const listed_step *step) {
    if (step->status != STEP_SEEN && step->status != STEP_TOLD)
        return step->passed_by;
    return step->passed_by == NOT_PASSED ? doer_of(v, step)
                                         : MIN(step->passed_by, doer_of(v, step));
}

/* A step that was told after its time takes no turn then. */
static bool takes_turn(const verdict *v, const judged_action *action) {
    if (action->step < 0 || action->continues)
        return false;
    const listed_step *step = &v->steps.at[action->step].listed;
    return action->kind == NODE_IN_ORDER ||
           (action->kind == NODE_TOLD && first_cause(v, step) == doer_of(v, step));
}

bool segment_is_in_order(const verdict *v, const action_segment *segment) {
    if (segment->observation < 0)
        return false;
    const judged_action *action = &v->actions.at[segment->observation];
    return action->step >= 0 && action->kind != NODE_MISPLACED;
}

static bool lacks_turn(const verdict *v, const listed_step *step) {
    if (step->status == STEP_SEEN || step->status == STEP_TOLD)
        return !takes_turn(v, &v->actions.at[doer_of(v, step)]);
    return step->needed && (step->status == STEP_PASSED || step->status == STEP_BEFORE_STREAM);
}

static bool find_unplaced(leaf_writer *w) {
    const verdict *v = w->source->verdict;
    for (size_t i = 0; i < v->steps.count; i++) {
        const listed_step *step = &v->steps.at[i].listed;
        if (lacks_turn(v, step) && MAX(first_cause(v, step), 0) >= (int32_t)w->source->settled &&
            !array_push(&w->unplaced, (int32_t)i))
            return false;
    }
    return true;
}

static bool write_unplaced(leaf_writer *w, const judged_step *step) {
    int64_t due = step_due_frame(step, &w->source->performance);
    bool missing = judged_is_missing(step);
    return array_push(
        w->out, (tree_step){due, due, step->listed.label, .skipped = missing, .hidden = !missing});
}

/* Lists the unplaced steps that must come before `node`, or all of them if that is -1. */
static bool write_unplaced_before(leaf_writer *w, int32_t node_index) {
    const verdict *v = w->source->verdict;
    size_t kept = 0;
    for (size_t i = 0; i < w->unplaced.count; i++) {
        const judged_step *step = &v->steps.at[w->unplaced.at[i]];
        if (node_index >= 0 && !derivation_precedes(w->source->plan, derivation_in(&v->best),
                                                    (size_t)step->listed.node, (size_t)node_index))
            w->unplaced.at[kept++] = w->unplaced.at[i];
        else if (!write_unplaced(w, step))
            return false;
    }
    w->unplaced.count = kept;
    return true;
}

static bool make_way_for(leaf_writer *w, const judged_action *action) {
    return write_unplaced_before(w, w->source->verdict->steps.at[action->step].listed.node);
}

/* Tells, and the further steps of a long action, take their turn without a segment. */
static bool write_hidden_up_to(leaf_writer *w, size_t end) {
    for (; w->observed < end; w->observed++) {
        const judged_action *action = &w->source->verdict->actions.at[w->observed];
        const observed *o = &w->source->performance.at[w->observed];
        if (takes_turn(w->source->verdict, action) &&
            (!make_way_for(w, action) ||
             !array_push(w->out, (tree_step){o->end, o->end, o->label, .hidden = true})))
            return false;
    }
    return true;
}

static bool write_segment(leaf_writer *w, const action_segment *segment) {
    const verdict *v = w->source->verdict;
    tree_step leaf = {segment->start, segment->end, segment->label,
                      .unexpected = !segment_is_in_order(v, segment)};
    leaf.continues = !leaf.unexpected;
    if (segment->observation >= 0) {
        const judged_action *action = &v->actions.at[segment->observation];
        if (!write_hidden_up_to(w, (size_t)segment->observation) ||
            (takes_turn(v, action) && !make_way_for(w, action)))
            return false;
        w->observed++;
        leaf.continues &= !takes_turn(v, action);
    }
    return array_push(w->out, leaf);
}

static bool list_as_parsed(const leaves_source *source, step_array *out) {
    for (size_t i = 0; i < source->segment_count; i++) {
        const action_segment *s = &source->segments[i];
        if (!array_push(out, (tree_step){s->start, s->end, s->label, .unexpected = s->inserted}))
            return false;
    }
    return true;
}

bool leaves_list(const leaves_source *source, step_array *out) {
    if (source->as_parsed)
        return list_as_parsed(source, out);
    leaf_writer w = {.source = source, .observed = source->settled, .out = out};
    bool ok = find_unplaced(&w);
    for (size_t i = 0; ok && i < source->segment_count; i++)
        ok = write_segment(&w, &source->segments[i]);
    ok = ok && write_hidden_up_to(&w, source->performance.count) && write_unplaced_before(&w, -1);
    array_free(&w.unplaced);
    return ok;
}
