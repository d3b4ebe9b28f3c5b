#include "earley/predict.h"

/* Below this depth a finished rule is kept for paths; above it, only real work piles up. */
enum { PATH_DEPTH = 24 };

static int32_t shared_next(const compiled *c, int32_t at) {
    int32_t next = compiled_next(c, at);
    return next < 0 ? -1 : c->shared[next];
}

/* The complete corner climbs by unit rules to some B, and a rule C -> B ... with more to come goes
 * on. Dividing by R_L(Z, A) makes these weights and the chance of no more sum to 1. */
static bool find_openings(engine *e, item *it) {
    const compiled *c = e->c;
    double all = graph_weight(&c->left, it->a, it->b);
    it->empty = graph_weight(&c->unit, it->a, it->b) / all;
    it->openings.count = 0;
    for (size_t i = c->left.first[it->a]; i < c->left.first[it->a + 1]; i++) {
        edge to_owner = c->left.at[i];
        spend(e, 1 + (c->first_corner[to_owner.to + 1] - c->first_corner[to_owner.to]) / 4);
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

item *corner_item(engine *e, int32_t whole, int32_t first) {
    bool is_new = false;
    item *it = item_intern(e, ITEM_CORNER, whole, first, NULL, 0, &is_new);
    if (it && is_new) {
        it->ready = checked(e, find_openings(e, it));
        e->bytes += it->openings.capacity * sizeof(opening);
    }
    return it;
}

static void push_corner(engine *e, stack *s, int32_t whole, int32_t first) {
    item *it = corner_item(e, whole, first);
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

stack stack_after(engine *e, const predicted_item *w) {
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

typedef struct {
    engine *e;
    int32_t label;
    predicted_array *out;
} predictor;

static void add_head(const predictor *p, predicted_item w, symbol head) {
    w.head = head;
    if ((head >= 0 || p->label < 0 || p->label == ~head) && spend(p->e, 1))
        checked(p->e, array_push(p->out, w));
}

/* Every rule on the left edge of `whole` at once, through the left-corner matrix R_L. */
static void add_left_corners(const predictor *p, predicted_item w, int32_t whole) {
    const compiled *c = p->e->c;
    double weight = w.weight;
    for (size_t i = c->left.first[whole]; i < c->left.first[whole + 1]; i++) {
        edge to_owner = c->left.at[i];
        size_t begin = c->first_corner[to_owner.to], end = c->first_corner[to_owner.to + 1];
        if (!spend(p->e, 1 + (end - begin) / LIGHT_STEPS))
            return;
        for (const corner *first = c->corners + begin; first < c->corners + end; first++) {
            if (first->symbol >= 0 && !grammar_is_group(c->grammar, first->symbol))
                continue;
            w.inner = first->position;
            w.weight = weight * to_owner.weight * first->weight;
            add_head(p, w, first->symbol);
        }
    }
}

/* The symbol at `at` comes next, or a later one if all before it are empty. */
static void add_rule(const predictor *p, predicted_item w, int32_t at) {
    const compiled *c = p->e->c;
    for (w.outer = at; w.outer >= 0 && w.weight > 0 && spend(p->e, 1);
         w.outer = compiled_next(c, w.outer)) {
        symbol s = c->grammar->positions.at[w.outer].symbol;
        if (compiled_speaks(c, s) && s >= 0 && !grammar_is_group(c->grammar, s))
            add_left_corners(p, w, s);
        else if (compiled_speaks(c, s))
            add_head(p, w, s);
        w.weight *= compiled_empty(c, s);
    }
}

void earley_predict(engine *e, entry from, int32_t label, predicted_array *out) {
    const predictor p = {.e = e, .label = label, .out = out};
    const item *top = from.top;
    predicted_item w = {
        .weight = from.weight, .rest = from.rest, .corner_of = -1, .outer = -1, .inner = -1};
    if (top->kind == ITEM_GROUP) {
        w.group = from.top;
        checked(e, array_push(out, w));
    } else if (top->kind == ITEM_REST) {
        add_rule(&p, w, top->a);
    } else if (top->kind == ITEM_PAST) {
        add_rule(&p, w, compiled_next(e->c, top->a));
    }
    for (size_t i = 0; i < top->openings.count && !e->stopped; i++) {
        w.weight = from.weight * top->openings.at[i].weight;
        w.corner_of = top->a;
        w.owner = top->openings.at[i].owner;
        add_rule(&p, w, top->openings.at[i].position);
    }
}
