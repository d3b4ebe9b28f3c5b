/* A tell is a constraint: it keeps the alignments in which its step is, or is not, done. */
#include "check/extend.h"

/* An alignment that cannot agree with a tell keeps this much of its weight, so that one is left
 * whatever the stream is told: ln 1e-6. */
static const double contradicted = -13.815510557964274;

typedef struct {
    aligner *a;
    const performance *p;
    const observed *tell;
    node mark; /* that hangs below a step that was told */
    aligned from;
    derivation d;
} constraint;

/* Finds the tell's step in a derivation, or sets `step` to NULL. */
static bool find_step(const constraint *c, derivation d, const listed_step **step) {
    aligner *a = c->a;
    if (!steps_list_unsorted(&a->lister, d, c->p->forgotten, &a->steps))
        return false;
    *step = steps_find(&a->steps, c->tell->label, c->tell->ordinal);
    return true;
}

static aligned reweighed(const constraint *c, double weight) {
    aligned made = c->from;
    made.weight += weight;
    made.best += weight;
    made.first = (uint32_t)c->a->candidates.nodes.count;
    return made;
}

static bool keep(const constraint *c, double weight) {
    aligned made = reweighed(c, weight);
    return derivation_copy(c->d, &c->a->candidates.nodes) && beam_add(&c->a->candidates, made);
}

/* Marks the step at the end of a route, if that is the one meant. It passes over nothing, since a
 * tell says that a step is done and not when. */
static bool mark_along(const constraint *c, size_t at, const route *way, bool *marked) {
    const node *n = &c->d.at[at];
    beam *out = &c->a->candidates;
    double weight = way->preference;
    if (n->passed_by >= 0)
        weight += way->others - plan_unseen(&c->a->plan, n->symbol);
    aligned made = reweighed(c, weight);
    int32_t reached = derivation_attach(&c->a->plan, c->d, at, way, c->mark, &out->nodes);
    derivation d = {out->nodes.at + made.first, out->nodes.count - made.first};
    const listed_step *step = NULL;
    if (reached < 0 || !find_step(c, d, &step))
        return false;
    if (!step || step->node != reached) {
        out->nodes.count = made.first;
        return true;
    }
    *marked = true;
    return beam_add(out, made);
}

static bool require_done(const constraint *c, const listed_step *step) {
    static const route here = {.goal = -1};
    if (step && step->told)
        return keep(c, 0);
    if (step && step->status == STEP_SEEN) {
        aligned made = reweighed(c, 0);
        beam *out = &c->a->candidates;
        return derivation_attach(&c->a->plan, c->d, (size_t)step->node, &here, c->mark,
                                 &out->nodes) >= 0 &&
               beam_add(out, made);
    }
    bool marked = false;
    for (size_t at = 0; at < c->d.count && c->d.count < MAX_NODES; at++) {
        if (c->d.at[at].kind != NODE_OPEN)
            continue;
        const route_list *routes = routes_find(&c->a->routes, c->d.at[at].symbol, c->tell->label);
        if (!routes)
            return false;
        for (const route *way = routes->at; way < array_end(routes); way++) {
            bool other_goal = c->p->goal >= 0 && way->goal >= 0 && way->goal != c->p->goal;
            if (!other_goal && !mark_along(c, at, way, &marked))
                return false;
        }
    }
    return marked || keep(c, contradicted);
}

/* A step that was done is opened again. If its time is past, it now counts as passed over. */
static bool require_not_done(const constraint *c, const listed_step *step) {
    if (!step || (step->status != STEP_SEEN && step->status != STEP_TOLD))
        return keep(c, 0);
    double passed = step->passed_by >= 0 ? plan_unseen(&c->a->plan, ~step->label) : 0;
    aligned made = reweighed(c, contradicted + passed);
    beam *out = &c->a->candidates;
    size_t at = (size_t)step->node, end = derivation_subtree_end(c->d, at);
    if (!derivation_copy((derivation){c->d.at, at + 1}, &out->nodes))
        return false;
    array_last(&out->nodes).kind = NODE_OPEN;
    return derivation_copy((derivation){c->d.at + end, c->d.count - end}, &out->nodes) &&
           beam_add(out, made);
}

bool extend_by_tell(aligner *a, const beam *from, const performance *p, size_t index, beam *out) {
    constraint c = {
        .a = a,
        .p = p,
        .tell = &p->at[index],
        .mark = {(int32_t)index, .position = -1, .passed_by = NOT_PASSED, .kind = NODE_TOLD}};
    a->candidates.all.count = a->candidates.nodes.count = 0;
    for (size_t i = 0; i < from->all.count; i++) {
        c.from = from->all.at[i];
        c.d = beam_derivation(from, &c.from);
        const listed_step *step = NULL;
        if (!find_step(&c, c.d, &step) ||
            !(c.tell->kind == TOLD_DONE ? require_done(&c, step) : require_not_done(&c, step)))
            return false;
    }
    return beam_select(&a->candidates, MAX(a->width, from->all.count), a->floor, out);
}
