/* The moves that explain an action. They are all weighed first, and only the heaviest are made. */
#include "check/extend.h"

#include "base/numeric.h"

/* Of two steps that could both take an action, the one that is written first is twice as likely. */
static const double shadowed = -0.6931471805599453;
/* An action that is under way in a stream's first frame may be any step: ln 0.04. */
static const double joined_late = -3.2188758248682006;
/* Under %concurrent, an action begins another goal: ln 0.7. */
static const double further_goal = -0.35667494393873245;

/* Moves merge, so this many are made for each alignment that a beam keeps. Moves that are as good
 * as the best, such as the same first step of many goals, widen the beam up to MAX_WIDTH. */
enum { MOVES_FOR_EACH = 3, MAX_WIDTH = 256 };
static const double as_good = -0.8;
/* Large derivations narrow the beam, which has room for this many nodes for each of its width. */
enum { NODES_FOR_EACH = 128, LEAST_WIDTH = 2 };

/* What a move costs to sort, and a node to copy and merge, in visits of a node. */
enum { MOVE_WORK = 12, COPY_WORK = 2 };

typedef struct {
    aligner *a;
    const performance *p;
    const observed *action;
    derivation d;
    move base; /* what the moves of the alignment and the node at hand have in common */
    bool failed;
} mover;

static void propose(mover *m, const route *way, node_kind kind, double weight, bool due) {
    if (m->action->kind == OBSERVED_REPEAT && !due)
        return;
    move one = m->base;
    one.way = way;
    one.kind = (uint8_t)kind;
    one.weight += weight + way->preference + m->action->odds;
    one.due = due;
    m->a->work += MOVE_WORK;
    m->failed |= !array_push(&m->a->moves, one);
}

/* For a step that has not been passed: in order, passing what is pending before it, or early. */
static void propose_ahead(mover *m, const route *way, pending before, double weight) {
    bool blocked = before.required || way->blocked;
    propose(m, way, NODE_IN_ORDER, weight + before.unseen + way->preceding, !blocked);
    if (!blocked)
        return;
    propose(m, way, NODE_MISPLACED, weight + m->a->misplaced, false);
    m->base.joins = true;
    if (m->action->start == 0 && m->action == m->p->at)
        propose(m, way, NODE_IN_ORDER, weight + joined_late, false);
    m->base.joins = false;
}

static bool serves_told_goal(const mover *m, const route *way) {
    return m->p->goal < 0 || way->goal < 0 || way->goal == m->p->goal;
}

static const route_list *routes_from(mover *m, symbol s) {
    static const route_list none = {0};
    if (aligner_is_spent(m->a))
        return &none;
    const route_list *found = routes_find(&m->a->routes, s, m->action->label);
    m->failed |= !found;
    return found ? found : &none;
}

/* `rivalled` says that a node further left has a step due for the action. */
static void propose_in_open_node(mover *m, size_t at, bool rivalled) {
    const node *n = &m->d.at[at];
    const route_list *routes = routes_from(m, n->symbol);
    if (!routes->count)
        return;
    pending before = derivation_pending_before(&m->a->plan, m->d, at);
    m->a->work += at;
    for (const route *way = routes->at; way < array_end(routes); way++) {
        if (!serves_told_goal(m, way))
            continue;
        if (n->passed_by == NOT_PASSED)
            propose_ahead(m, way, before, rivalled || way->shadowed ? shadowed : 0);
        else if (n->passed_by == BEFORE_STREAM)
            propose(m, way, NODE_MISPLACED, m->a->misplaced, false);
        else
            propose(m, way, NODE_MISPLACED,
                    m->a->misplaced + way->others - plan_unseen(&m->a->plan, n->symbol), false);
    }
}

/* A step that is done takes another action if it may repeat, or if it was only told. */
static void propose_at_done_step(mover *m, size_t at) {
    static const route here = {.goal = -1};
    const plan_grammar *p = &m->a->plan;
    const node *n = &m->d.at[at];
    const nonterminal_facts *above = &p->facts[m->d.at[derivation_parent(m->d, at)].symbol];
    if (m->action->kind == OBSERVED_REPEAT)
        return;
    if (above->repeats && n->passed_by == NOT_PASSED)
        propose_ahead(m, &here, derivation_pending_before(p, m->d, at), above->again);
    else if (n[1].kind == NODE_TOLD && derivation_subtree_end(m->d, at) == at + 2)
        propose(m, &here, NODE_AFTER_TELL, m->a->misplaced, false);
    else if (above->repeats)
        propose(m, &here, NODE_MISPLACED, above->again + m->a->misplaced, false);
}

/* The oldest of the concurrent goals below a node, if as many as may be are unfinished; else 0. */
static size_t goal_to_give_up(const plan_grammar *p, derivation d, size_t at) {
    size_t oldest = 0, end = derivation_subtree_end(d, at);
    int32_t unfinished = 0;
    for (size_t goal = at + 1, next; goal < end; goal = next) {
        next = derivation_subtree_end(d, goal);
        if (derivation_pending(p, d, goal, next).required && unfinished++ == 0)
            oldest = goal;
    }
    return unfinished >= p->grammar.concurrent ? oldest : 0;
}

static void propose_further_goal(mover *m, size_t at) {
    const plan_grammar *p = &m->a->plan;
    const route_list *routes = routes_from(m, m->d.at[at + 1].symbol);
    size_t old = goal_to_give_up(p, m->d, at);
    pending lost = {0};
    if (old)
        lost = derivation_pending(p, m->d, old, derivation_subtree_end(m->d, old));
    m->base.further = true;
    for (const route *way = routes->at; way < array_end(routes); way++)
        if (serves_told_goal(m, way))
            propose(m, way, NODE_IN_ORDER, further_goal + lost.unseen + way->preceding,
                    !old && !way->blocked);
    m->base.further = false;
}

static bool any_due(const aligner *a, size_t first) {
    for (size_t i = first; i < a->moves.count; i++)
        if (a->moves.at[i].due)
            return true;
    return false;
}

static void propose_all(mover *m) {
    aligner *a = m->a;
    size_t first = a->moves.count;
    for (size_t at = 0; at < m->d.count && m->d.count < MAX_NODES; at++) {
        const node *n = &m->d.at[at];
        m->base.at = (uint32_t)at;
        if (n->kind == NODE_OPEN)
            propose_in_open_node(m, at, any_due(a, first));
        else if (node_is_step(n) && ~n->symbol == m->action->label)
            propose_at_done_step(m, at);
    }
    for (size_t at = 0; at < MIN(m->d.count, 2) && m->d.count < MAX_NODES; at++) {
        const node *n = &m->d.at[at];
        m->base.at = (uint32_t)at;
        if (n->kind == NODE_EXPANDED && plan_kind(&a->plan, n->symbol) == KIND_CONCURRENT)
            propose_further_goal(m, at);
    }
    move unplaced = m->base;
    unplaced.due = any_due(a, first);
    for (size_t i = first; unplaced.due && i < a->moves.count; i++)
        a->moves.at[i].weight += a->moves.at[i].due ? 0 : NOT_AS_DUE;
    /* It was a phantom, which weighs 1, or else it was extra. */
    if (m->action->kind == OBSERVED_ACTION)
        unplaced.weight +=
            log_add(0, aligner_extra_weight(a, m->action->label, unplaced.due) + m->action->odds);
    m->failed |= !array_push(&a->moves, unplaced);
}

/* Copies a derivation with one more concurrent goal below `at`, and returns that goal's node. */
static size_t open_further_goal(const plan_grammar *p, derivation d, size_t at, int16_t by,
                                node *out) {
    size_t end = derivation_subtree_end(d, at), old = goal_to_give_up(p, d, at);
    memcpy(out, d.at, end * sizeof *out);
    memcpy(out + end + 1, d.at + end, (d.count - end) * sizeof *out);
    out[end] = d.at[at + 1];
    out[end].kind = NODE_OPEN;
    out[end].passed_by = NOT_PASSED;
    if (old)
        derivation_pass(out, old, derivation_subtree_end(d, old), by);
    return end;
}

static bool make_move(aligner *a, const beam *from, const move *m, size_t index) {
    beam *out = &a->candidates;
    aligned made = from->all.at[m->from];
    derivation d = beam_derivation(from, &made);
    made.best += m->weight - made.weight;
    made.weight = m->weight;
    made.first = (uint32_t)out->nodes.count;
    if (!m->way) {
        if (m->due)
            aligned_set_due(&made, index);
        return derivation_copy(d, &out->nodes) && beam_add(out, made);
    }
    size_t at = m->at;
    if (m->further) {
        if (!array_reserve(&a->widened, d.count + 1))
            return false;
        at = open_further_goal(&a->plan, d, at, (int16_t)index, a->widened.at);
        d = (derivation){a->widened.at, d.count + 1};
    }
    node action = {(int32_t)index, .position = -1, .passed_by = NOT_PASSED, .kind = m->kind};
    int32_t step = derivation_attach(&a->plan, d, at, m->way, action, &out->nodes);
    if (step < 0)
        return false;
    if (m->kind == NODE_IN_ORDER)
        derivation_pass_before(&a->plan, out->nodes.at + made.first, out->nodes.count - made.first,
                               (size_t)step, (int16_t)(m->joins ? BEFORE_STREAM : (int)index));
    return beam_add(out, made);
}

/* Queues the moves that are worth making, and sets the width of the beam. */
static bool rank_moves(aligner *a, size_t nodes, size_t *width) {
    double top = -INFINITY;
    size_t ties = 0;
    for (const move *m = a->moves.at; m < array_end(&a->moves); m++)
        top = MAX(top, m->weight);
    a->ranked.count = 0;
    for (move *m = a->moves.at; m < array_end(&a->moves); m++) {
        ties += m->weight >= top + as_good;
        if (m->weight >= top + a->floor && !heap_push(&a->ranked, m->weight, a->ranked.count, m))
            return false;
    }
    size_t room = MAX(a->width * NODES_FOR_EACH / nodes, LEAST_WIDTH);
    *width = aligner_is_hurried(a) ? 1 : MIN(MAX(a->width, MIN(ties, MAX_WIDTH)), room);
    return true;
}

bool extend_by_action(aligner *a, const beam *from, const performance *p, size_t index, beam *out) {
    mover m = {.a = a, .p = p, .action = &p->at[index]};
    if (aligner_is_spent(a))
        return from == out || beam_copy(from, out);
    routes_tidy(&a->routes);
    a->moves.count = a->candidates.all.count = a->candidates.nodes.count = 0;
    for (uint32_t i = 0; i < from->all.count && (i == 0 || !aligner_is_hurried(a)); i++) {
        m.d = beam_derivation(from, &from->all.at[i]);
        m.base = (move){.weight = from->all.at[i].weight, .from = i};
        a->work += m.d.count;
        propose_all(&m);
    }
    size_t width = 0;
    if (m.failed || !rank_moves(a, from->all.at[0].count, &width))
        return false;
    size_t wanted = width + (MOVES_FOR_EACH - 1) * MIN(width, a->width);
    for (; wanted && a->ranked.count; wanted--)
        if (!make_move(a, from, heap_pop(&a->ranked).object, index))
            return false;
    a->work += COPY_WORK * a->candidates.nodes.count;
    return beam_select(&a->candidates, width, a->floor, out);
}

bool may_have_hidden_step(aligner *a, derivation d, int32_t label) {
    for (const node *n = d.at; n < d.at + d.count; n++) {
        const route_list *routes = n->kind == NODE_OPEN && !aligner_is_spent(a)
                                       ? routes_find(&a->routes, n->symbol, label)
                                       : NULL;
        if (routes && routes->cut)
            return true;
    }
    return d.count >= MAX_NODES;
}
