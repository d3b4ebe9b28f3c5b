/* Left recursion goes by the left-corner transform (Rosenkrantz and Lewis 1970), within each cycle
 * of rules that begin with each other. A/B stands for what is left of A once a B has begun it:
 *
 *     B -> x y       gives  A   -> x y A/B
 *     B -> C y       gives  A/C -> y A/B      where C is in the cycle
 *                           A/A -> nothing
 */
#include "check/rewrite.h"

/* The transform makes a nonterminal for each pair in a cycle. A longer cycle than this shares one
 * set of them, which allows more sentences but never fewer. */
enum { MAX_EXACT_CYCLE = 32 };

typedef struct {
    const compiled *c;
    const grammar *g;
    grammar *out;
    components cycles; /* of rules that begin with each other */
    int_array right;
} rewriter;

static int32_t add_hidden(rewriter *w) {
    return grammar_nonterminal(w->out, "", KIND_HIDDEN, (place){0});
}

/* Adds the symbols of `r` from `first` on as a rule of `left`, followed by `then` unless that is
 * negative. */
static bool add_rule(rewriter *w, int32_t left, const rule *r, int32_t first, int32_t then) {
    w->right.count = 0;
    for (int32_t i = first; i < r->length; i++)
        if (!array_push(&w->right, rule_symbol(w->g, r, i)))
            return false;
    if (then >= 0 && !array_push(&w->right, then))
        return false;
    size_t added = w->out->positions.count;
    if (grammar_add_rule(w->out, left, w->right.at, w->right.count, r->weight, r->place) < 0)
        return false;
    for (int32_t i = first; i < r->length; i++, added++) {
        w->out->positions.at[added].before = w->g->positions.at[r->first + i].before;
        w->out->positions.at[added].wait = w->g->positions.at[r->first + i].wait;
    }
    return true;
}

static bool add_short_rule(rewriter *w, int32_t left, const symbol *right, size_t length,
                           double weight) {
    return grammar_add_rule(w->out, left, right, length, weight, (place){0}) >= 0;
}

static bool copy_nonterminal(rewriter *w, int32_t x) {
    const grammar *g = w->g;
    notation written = g->nonterminals.at[x].notation;
    if (is_repeated_action(g, x)) {
        const rule *loop = grammar_only_rule(g, x);
        symbol action = rule_symbol(g, loop, 0);
        w->out->nonterminals.at[x].notation = written;
        if (written == NOTATION_REPEATED)
            return add_short_rule(w, x, &action, 1, 1);
        return add_short_rule(w, x, &action, 1, loop->weight) &&
               add_short_rule(w, x, NULL, 0, 1 - loop->weight);
    }
    if (written == NOTATION_REPEATED) {
        const rule *loop = grammar_only_rule(g, x);
        symbol round[] = {rule_symbol(g, loop, 0), add_hidden(w)};
        return round[1] >= 0 && add_short_rule(w, x, round, 2, 1) &&
               (loop->weight == 0 || add_short_rule(w, round[1], &x, 1, loop->weight)) &&
               add_short_rule(w, round[1], NULL, 0, 1 - loop->weight);
    }
    FOR_EACH_RULE (g, x, r)
        if (r->weight > 0 && !add_rule(w, x, r, 0, -1))
            return false;
    return true;
}

static bool in_cycle(const rewriter *w, size_t cycle, symbol s) {
    return s >= 0 && (size_t)w->cycles.of[s] == cycle;
}

#define FOR_EACH_CORNER(c, x, k)                                                                   \
    for (const corner *(k) = (c)->corners + (c)->first_corner[x];                                  \
         (k) < (c)->corners + (c)->first_corner[(x) + 1]; (k)++)

/* A cycle in which nothing ever follows the corner is only a loop, and needs no transform. */
static bool is_left_recursive(const rewriter *w, size_t cycle) {
    for (size_t i = w->cycles.first[cycle]; i < w->cycles.first[cycle + 1]; i++)
        FOR_EACH_CORNER(w->c, w->cycles.members[i], k)
    if (in_cycle(w, cycle, k->symbol) && compiled_next(w->c, k->position) >= 0)
        return true;
    return false;
}

/* Adds the rules of `top`, or with -1 of one nonterminal that stands for the whole cycle. Returns
 * the nonterminal, or -1 when memory runs out. */
static int32_t transform(rewriter *w, size_t cycle, int32_t top) {
    const int32_t *members = w->cycles.members + w->cycles.first[cycle];
    int32_t count = (int32_t)(w->cycles.first[cycle + 1] - w->cycles.first[cycle]);
    int32_t left = top >= 0 ? top : add_hidden(w), rests = (int32_t)w->out->nonterminals.count;
    bool ok = left >= 0;
    for (int32_t i = 0; ok && i < count; i++)
        ok = add_hidden(w) >= 0 &&
             ((top >= 0 && members[i] != top) || add_short_rule(w, rests + i, NULL, 0, 1));
    for (int32_t i = 0; ok && i < count; i++) {
        FOR_EACH_RULE (w->g, members[i], r)
            if (r->weight > 0 && !(r->length && in_cycle(w, cycle, rule_symbol(w->g, r, 0))))
                ok = ok && add_rule(w, left, r, 0, rests + i);
        FOR_EACH_CORNER(w->c, members[i], k) {
            const rule *r = &w->g->rules.at[w->g->positions.at[k->position].rule];
            if (in_cycle(w, cycle, k->symbol))
                ok = ok && add_rule(w, rests + w->cycles.rank[k->symbol], r,
                                    k->position - r->first + 1, rests + i);
        }
    }
    return ok ? left : -1;
}

static bool rewrite_cycle(rewriter *w, size_t cycle) {
    size_t first = w->cycles.first[cycle], end = w->cycles.first[cycle + 1];
    bool left_recursive = is_left_recursive(w, cycle), ok = true;
    int32_t shared = -1;
    if (left_recursive && end - first > MAX_EXACT_CYCLE)
        ok = (shared = transform(w, cycle, -1)) >= 0;
    for (size_t i = first; ok && i < end; i++) {
        int32_t x = w->cycles.members[i];
        if (shared >= 0)
            ok = add_short_rule(w, x, &shared, 1, 1);
        else if (left_recursive)
            ok = transform(w, cycle, x) >= 0;
        else
            ok = copy_nonterminal(w, x);
    }
    return ok;
}

bool rewrite_top_down(const compiled *c, grammar *out) {
    const grammar *g = c->grammar;
    rewriter w = {.c = c, .g = g, .out = out};
    bool ok = names_copy(&out->names, &g->names) && graph_components(&c->left, &w.cycles);
    for (size_t x = 0; ok && x < g->nonterminals.count; x++) {
        nonterminal copy = g->nonterminals.at[x];
        copy.notation = NOTATION_NONE;
        ok = array_push(&out->nonterminals, copy);
    }
    for (size_t cycle = 0; ok && cycle < w.cycles.count; cycle++)
        ok = rewrite_cycle(&w, cycle);
    out->start = g->start;
    out->concurrent = g->concurrent;
    components_free(&w.cycles);
    array_free(&w.right);
    if (!ok || !grammar_index(out))
        return false;
    /* The transform deals a nonterminal's weights out to several, so they no longer sum to 1. */
    grammar_normalize(out);
    return true;
}
