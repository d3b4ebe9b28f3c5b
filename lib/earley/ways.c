#include "earley/ways.h"

#include "base/heap.h"
#include "earley/groups.h"

/* Below this depth a finished rule is kept for paths; above it, only real work piles up. */
enum { PATH_DEPTH = 24 };

static item *rule_item(engine *e, item_kind kind, int32_t at) {
    bool is_new = false;
    item *it = item_intern(e, kind, at, 0, NULL, 0, &is_new);
    if (it && is_new) {
        it->empty = compiled_rest_empty(e->c, kind == ITEM_REST ? at : compiled_next(e->c, at));
        it->ready = true;
    }
    return it;
}

static int32_t shared_next(const compiled *c, int32_t at) {
    int32_t next = compiled_next(c, at);
    return next < 0 ? -1 : c->shared[next];
}

/* The complete corner climbs by unit rules to some B, and a rule C -> B ... with more to come goes
 * on. Dividing by R_L(Z, A) makes these weights and the chance of no more sum to 1. */
static bool find_openings(const compiled *c, item *it) {
    double all = graph_weight(&c->left, it->a, it->b);
    it->empty = graph_weight(&c->unit, it->a, it->b) / all;
    it->openings.count = 0;
    for (size_t i = c->left.first[it->a]; i < c->left.first[it->a + 1]; i++) {
        edge to_owner = c->left.at[i];
        for (size_t j = c->first_corner[to_owner.to]; j < c->first_corner[to_owner.to + 1]; j++) {
            corner first = c->corners[j];
            if (first.symbol < 0 || shared_next(c, first.position) < 0)
                continue;
            double weight =
                to_owner.weight * first.weight * graph_weight(&c->unit, first.symbol, it->b);
            if (weight > 0 && !array_push(&it->openings,
                                          (opening){weight / all, first.position + 1, to_owner.to}))
                return false;
        }
    }
    return true;
}

static void push_corner(engine *e, stack *s, int32_t whole, int32_t first) {
    bool is_new = false;
    item *it = item_intern(e, ITEM_CORNER, whole, first, NULL, 0, &is_new);
    if (it && is_new) {
        it->ready = checked(e, find_openings(e->c, it));
        e->bytes += it->openings.capacity * sizeof(opening);
    }
    if (it && it->openings.count)
        s->items[s->height++] = it;
}

static int32_t owner_of(const grammar *g, int32_t at) {
    return g->rules.at[g->positions.at[at].rule].left;
}

static void push_past(engine *e, stack *s, int32_t at) {
    const compiled *c = e->c;
    symbol passed = c->grammar->positions.at[at].symbol;
    int32_t next = shared_next(c, at);
    bool on_path = e->limits.paths && passed >= 0 && s->rest->depth < PATH_DEPTH &&
                   c->cycle[passed] != c->cycle[owner_of(c->grammar, at)];
    if (next < 0 && !on_path)
        return;
    item *it = e->limits.paths ? rule_item(e, ITEM_PAST, at) : rule_item(e, ITEM_REST, next);
    if (it)
        s->items[s->height++] = it;
}

stack way_stack(engine *e, const way *w) {
    const grammar *g = e->c->grammar;
    stack s = {.weight = w->weight, .goal = -1, .rest = w->rest};
    if (w->corner_of >= 0)
        push_corner(e, &s, w->corner_of, w->owner);
    if (w->outer >= 0)
        push_past(e, &s, w->outer);
    if (w->inner >= 0) {
        push_corner(e, &s, g->positions.at[w->outer].symbol, owner_of(g, w->inner));
        push_past(e, &s, w->inner);
    }
    return s;
}

set *set_of_position(engine *e, int32_t at) {
    if (e->c->shared[at] < 0)
        return e->bottom;
    stack s = {
        1, -1, 1, {rule_item(e, ITEM_REST, e->limits.paths ? at : e->c->shared[at])}, e->bottom};
    double total = 0;
    return s.items[0] ? set_build(e, &s, 1, &total) : NULL;
}

typedef struct {
    engine *e;
    int32_t label;
    way_array *out;
} lister;

static void add_head(const lister *l, way w, symbol head) {
    if (head < 0) {
        w.label = ~head;
        if (l->label < 0 || l->label == w.label)
            checked(l->e, array_push(l->out, w));
        return;
    }
    const set *beginnings = group_open(l->e, head);
    double weight = w.weight;
    for (size_t i = 0; beginnings && i < beginnings->count; i++) {
        w.group = beginnings->entries[i].top;
        w.weight = weight * beginnings->entries[i].weight;
        if (w.group->kind == ITEM_GROUP)
            checked(l->e, array_push(l->out, w));
    }
}

static void add_predicted(const lister *l, way w, int32_t whole) {
    const compiled *c = l->e->c;
    double weight = w.weight;
    for (size_t i = c->left.first[whole]; i < c->left.first[whole + 1]; i++) {
        edge to_owner = c->left.at[i];
        for (size_t j = c->first_corner[to_owner.to]; j < c->first_corner[to_owner.to + 1]; j++) {
            corner first = c->corners[j];
            if (first.symbol >= 0 ? !grammar_is_group(c->grammar, first.symbol)
                                  : l->label >= 0 && l->label != ~first.symbol)
                continue;
            w.inner = first.position;
            w.weight = weight * to_owner.weight * first.weight;
            add_head(l, w, first.symbol);
        }
    }
}

static void add_rule(const lister *l, way w, int32_t at) {
    const compiled *c = l->e->c;
    for (w.outer = at; w.outer >= 0 && w.weight > 0; w.outer = compiled_next(c, w.outer)) {
        symbol s = c->grammar->positions.at[w.outer].symbol;
        if (compiled_speaks(c, s) && s >= 0 && !grammar_is_group(c->grammar, s))
            add_predicted(l, w, s);
        else if (compiled_speaks(c, s))
            add_head(l, w, s);
        w.weight *= compiled_empty(c, s);
    }
}

static void add_entry(const lister *l, entry en) {
    way w = {en.weight, -1, NULL, en.rest, -1, -1, -1, -1};
    if (en.top->kind == ITEM_GROUP) {
        w.group = en.top;
        checked(l->e, array_push(l->out, w));
    } else if (en.top->kind == ITEM_REST || en.top->kind == ITEM_PAST) {
        add_rule(l, w, en.top->kind == ITEM_REST ? en.top->a : compiled_next(l->e->c, en.top->a));
    }
    for (size_t i = 0; i < en.top->openings.count; i++) {
        opening o = en.top->openings.at[i];
        w.weight = en.weight * o.weight;
        w.corner_of = en.top->a;
        w.owner = o.owner;
        add_rule(l, w, o.position);
    }
}

/* Completion: an item that may be empty uncovers the set beneath. Taking the deepest first visits
 * each set once, with all the weight that reaches it. */
void ways_list(engine *e, set *from, int32_t label, way_array *out) {
    entry_array uncovered = {0};
    heap queue = {0};
    from->flow = 1;
    for (set *s = from; s; s = queue.count ? heap_pop(&queue).object : NULL) {
        for (size_t i = 0; i < s->count; i++) {
            entry en = s->entries[i];
            en.weight *= s->flow;
            double through = en.weight * en.top->empty;
            checked(e, array_push(&uncovered, en));
            if (through > negligible_share(e) && en.rest && en.rest != e->bottom &&
                (en.rest->flow > 0 ||
                 checked(e, heap_push(&queue, en.rest->depth, en.rest->hash, en.rest))))
                en.rest->flow += through;
        }
        s->flow = 0;
    }
    if (!e->limits.exact && uncovered.count > e->limits.width) {
        array_sort(&uncovered, entry_by_falling_weight);
        uncovered.count = e->limits.width;
        e->pruned = true;
    }
    for (size_t i = 0; i < uncovered.count; i++)
        add_entry(&(lister){e, label, out}, uncovered.at[i]);
    array_free(&uncovered);
    array_free(&queue);
}
