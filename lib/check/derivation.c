/* Walking and growing a derivation. */
#include "check/derivation.h"

#include <assert.h>

size_t derivation_subtree_end(derivation d, size_t at) {
    size_t end = at + 1;
    while (end < d.count && d.at[end].depth > d.at[at].depth)
        end++;
    return end;
}

size_t derivation_parent(derivation d, size_t at) {
    assert(d.at[at].depth > 0);
    size_t parent = at - 1;
    while (d.at[parent].depth >= d.at[at].depth)
        parent--;
    return parent;
}

/* Goes through the subtrees that precede a node, the nearest first. They are those siblings of the
 * node and of its ancestors that their rules put before them. */
typedef struct {
    size_t ancestor;   /* whose siblings are being looked at */
    size_t first, end; /* the subtree that was found last */
} predecessors;

static predecessors predecessors_of(size_t at) {
    return (predecessors){.ancestor = at, .first = at};
}

static bool next_predecessor(const plan_grammar *p, derivation d, predecessors *walk) {
    walk->end = walk->first;
    while (walk->first > 0) {
        const node *n = &d.at[--walk->first], *ancestor = &d.at[walk->ancestor];
        if (n->depth > ancestor->depth)
            continue;
        if (n->depth < ancestor->depth)
            walk->ancestor = walk->first;
        else if (n->position >= 0 && plan_precedes(p, n->position, ancestor->position))
            return true;
        walk->end = walk->first;
    }
    return false;
}

bool derivation_precedes(const plan_grammar *p, derivation d, size_t earlier, size_t later) {
    for (predecessors walk = predecessors_of(later); next_predecessor(p, d, &walk);)
        if (walk.first <= earlier)
            return earlier < walk.end;
    return false;
}

pending derivation_pending(const plan_grammar *p, derivation d, size_t first, size_t end) {
    pending all = {0};
    for (const node *n = d.at + first; n < d.at + end; n++)
        if (n->kind == NODE_OPEN && n->passed_by == NOT_PASSED) {
            all.unseen += plan_unseen(p, n->symbol);
            all.required |= plan_requires(p, n->symbol);
        }
    return all;
}

pending derivation_pending_before(const plan_grammar *p, derivation d, size_t at) {
    pending all = {0};
    for (predecessors walk = predecessors_of(at); next_predecessor(p, d, &walk);) {
        pending part = derivation_pending(p, d, walk.first, walk.end);
        all.unseen += part.unseen;
        all.required |= part.required;
    }
    return all;
}

void derivation_pass(node *nodes, size_t first, size_t end, int16_t by) {
    for (node *n = nodes + first; n < nodes + end; n++)
        if ((n->kind == NODE_OPEN || node_is_step(n)) && n->passed_by == NOT_PASSED)
            n->passed_by = by;
}

void derivation_pass_before(const plan_grammar *p, node *nodes, size_t count, size_t at,
                            int16_t by) {
    for (predecessors walk = predecessors_of(at);
         next_predecessor(p, (derivation){nodes, count}, &walk);)
        derivation_pass(nodes, walk.first, walk.end, by);
}

/* If the last node of `nodes` ends its rule by going round a loop, it moves up beside its parent.
 */
static void begin_round(const plan_grammar *p, node *nodes, size_t count) {
    node *last = &nodes[count - 1];
    if (last->position < 0)
        return;
    const rule *r = plan_rule_at(p, last->position);
    if (last->position != r->first + r->length - 1 || grammar_is_group(&p->grammar, r->left) ||
        !plan_same_cycle(p, r->left, last->symbol))
        return;
    const node *parent = &nodes[derivation_parent((derivation){nodes, count}, count - 1)];
    /* Beside a concurrent goal it would be another goal. */
    if (!plan_precedes(p, parent->position, parent->position))
        return;
    last->depth = parent->depth;
    last->position = parent->position;
    last->later_round = true;
}

typedef struct {
    const plan_grammar *p;
    const route *way;
    node action;
    node_array *out;
    size_t first; /* of the copy */
    size_t step;  /* once it has been reached */
} expansion;

/* Appends `n` and what lies below it, from rule `level` of the route on. There must be room. */
static void expand(expansion *e, node n, int32_t level) {
    node_array *out = e->out;
    size_t at = out->count++;
    out->at[at] = n;
    out->at[at].kind = NODE_EXPANDED;
    if (level == e->way->length) {
        e->step = at - e->first;
        e->action.depth = (uint16_t)(n.depth + 1);
        out->at[out->count++] = e->action;
        return;
    }
    out->at[at].passed_by = NOT_PASSED;
    begin_round(e->p, out->at + e->first, out->count - e->first);
    const rule *r = plan_rule_at(e->p, e->way->positions[level]);
    for (int32_t i = 0; i < r->length; i++) {
        node child = {.symbol = rule_symbol(&e->p->grammar, r, i),
                      .position = r->first + i,
                      .depth = (uint16_t)(out->at[at].depth + 1),
                      .passed_by = n.passed_by};
        if (child.position == e->way->positions[level])
            expand(e, child, level + 1);
        else
            out->at[out->count++] = child;
    }
}

static void append(node_array *out, const node *nodes, size_t count) {
    memcpy(out->at + out->count, nodes, count * sizeof *nodes);
    out->count += count;
}

bool derivation_copy(derivation d, node_array *out) {
    if (!array_reserve(out, out->count + d.count))
        return false;
    append(out, d.at, d.count);
    return true;
}

int32_t derivation_attach(const plan_grammar *p, derivation d, size_t at, const route *way,
                          node action, node_array *out) {
    size_t added = 1;
    for (int32_t level = 0; level < way->length; level++)
        added += (size_t)plan_rule_at(p, way->positions[level])->length;
    if (!array_reserve(out, out->count + d.count + added))
        return -1;
    size_t end = derivation_subtree_end(d, at);
    expansion e = {.p = p, .way = way, .action = action, .out = out, .first = out->count};
    if (d.at[at].kind == NODE_OPEN) {
        append(out, d.at, at);
        expand(&e, d.at[at], 0);
    } else {
        assert(node_is_step(&d.at[at]));
        append(out, d.at, end);
        action.depth = (uint16_t)(d.at[at].depth + 1);
        append(out, &action, 1);
        e.step = at;
    }
    append(out, d.at + end, d.count - end);
    return (int32_t)e.step;
}

uint64_t derivation_signature(derivation d) {
    uint64_t hash = 0;
    for (const node *n = d.at; n < d.at + d.count; n++) {
        /* Of what hangs below a step, only a tell that is there alone bears on the future. */
        bool alone = n + 1 == d.at + d.count || n[1].kind < NODE_IN_ORDER;
        if (n->kind >= NODE_IN_ORDER && !(n->kind == NODE_TOLD && alone && node_is_step(n - 1)))
            continue;
        uint64_t passed = (uint64_t)(MIN(n->passed_by, 0) - BEFORE_STREAM);
        hash = hash_mix(hash, (uint64_t)(uint32_t)n->position << 32 | (uint64_t)n->depth << 8 |
                                  (uint64_t)n->kind << 2 | passed);
    }
    return hash;
}

static bool fits_parent(const plan_grammar *p, const node *n, const node *parent,
                        size_t observations) {
    if (parent->kind != NODE_EXPANDED)
        return false;
    if (parent->symbol < 0)
        return n->kind >= NODE_IN_ORDER && n->symbol >= 0 && (size_t)n->symbol < observations;
    if (n->kind >= NODE_IN_ORDER || n->position < 0)
        return false;
    const rule *r = plan_rule_at(p, n->position);
    if (r->left != parent->symbol || n->position >= r->first + r->length)
        return false;
    symbol written = p->grammar.positions.at[n->position].symbol;
    if (!n->later_round)
        return n->symbol == written;
    return n->kind == NODE_EXPANDED && n > parent + 1 && written >= 0 && n->symbol >= 0 &&
           (size_t)n->symbol < p->grammar.nonterminals.count &&
           plan_same_cycle(p, written, n->symbol);
}

bool derivation_is_sound(const plan_grammar *p, derivation d, size_t observations) {
    const node *root = d.at;
    if (root->symbol != p->grammar.start || root->depth != 0 || root->position != -1 ||
        root->kind > NODE_EXPANDED || root->later_round)
        return false;
    for (size_t at = 1; at < d.count; at++) {
        const node *n = &d.at[at];
        bool has_child = at + 1 < d.count && n[1].depth > n->depth;
        if (n->depth == 0 || n->depth > n[-1].depth + 1 ||
            !fits_parent(p, n, &d.at[derivation_parent(d, at)], observations) ||
            (node_is_step(n) && n->kind == NODE_EXPANDED && !has_child))
            return false;
    }
    return true;
}
