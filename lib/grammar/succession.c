/* Each symbol's first and last actions are found from those of its rules' symbols, callees first.
 * Wherever one symbol may directly follow another, their last and first actions make pairs. */
#include "grammar/succession.h"

#include <math.h>

/* Bounds the time and memory for a huge grammar, in entries that are written. */
enum { MAX_WORK = 1 << 20 };

typedef struct {
    int32_t label;
    double chance;
} weighted_label;

typedef ARRAY(weighted_label) label_list;

typedef struct {
    label_list first; /* with the chance that it begins with the label */
    label_list last;  /* with the chance that it ends, once the label has been done */
    double empty;
    int32_t depth;
} edges;

typedef struct {
    const grammar *g;
    int32_t silent;
    edges *of; /* by nonterminal */
    succession_list *out;
    size_t work;
    bool failed;
} finder;

/* A terminal's lists are `one`, which must outlast the result. */
static edges edges_of(const finder *f, symbol s, weighted_label *one) {
    if (s >= 0)
        return f->of[s];
    *one = (weighted_label){~s, 1};
    label_list only = {one, ~s != f->silent};
    return (edges){.first = only, .last = only, .empty = ~s == f->silent};
}

static void add_labels(finder *f, label_list *to, label_list from, double factor) {
    for (size_t i = 0; factor > 0 && i < from.count && f->work++ < MAX_WORK; i++)
        f->failed |=
            !array_push(to, (weighted_label){from.at[i].label, factor * from.at[i].chance});
}

static void add_pairs(finder *f, label_list from, label_list to, double factor, int32_t depth) {
    for (const weighted_label *a = from.at; factor > 0 && a < array_end(&from); a++)
        for (const weighted_label *b = to.at; b < array_end(&to) && f->work++ < MAX_WORK; b++)
            f->failed |= !array_push(
                f->out, (succession){a->label, b->label, factor * a->chance * b->chance, depth});
}

static double empty_of(const finder *f, symbol s) {
    return edges_of(f, s, &(weighted_label){0}).empty;
}

/* The chance that all the symbols of a rule are empty which must come after symbol `after` and
 * before symbol `before`. -1 and the rule's length stand for its two ends. */
static double gap_between(finder *f, const rule *r, int32_t after, int32_t before) {
    const position *parts = f->g->positions.at + r->first;
    bool braces = grammar_is_group(f->g, r->left);
    double empty = 1;
    for (int32_t i = after + 1; i < before && empty > 0; i++, f->work++) {
        bool follows = !braces || after < 0 || (parts[i].before >> after & 1);
        bool precedes = !braces || before == r->length || (parts[before].before >> i & 1);
        empty *= follows && precedes ? empty_of(f, parts[i].symbol) : 1;
    }
    return empty;
}

static void add_rule(finder *f, const rule *r) {
    const position *parts = f->g->positions.at + r->first;
    bool braces = grammar_is_group(f->g, r->left);
    edges *whole = &f->of[r->left];
    whole->empty += r->weight * gap_between(f, r, -1, r->length);
    for (int32_t i = 0; i < r->length && f->work < MAX_WORK; i++) {
        weighted_label one, other;
        edges part = edges_of(f, parts[i].symbol, &one);
        add_labels(f, &whole->first, part.first, r->weight * gap_between(f, r, -1, i));
        add_labels(f, &whole->last, part.last, gap_between(f, r, i, r->length));
        for (int32_t j = braces ? 0 : i + 1; j < r->length; j++) {
            double gap = gap_between(f, r, i, j);
            if (!braces && gap == 0)
                break;
            if (j != i && !(braces && (parts[i].before >> j & 1)))
                add_pairs(f, part.last, edges_of(f, parts[j].symbol, &other).first, gap,
                          whole->depth);
        }
    }
}

static bool is_loop(const grammar *g, int32_t x) {
    notation written = g->nonterminals.at[x].notation;
    return written == NOTATION_REPEATED || written == NOTATION_ANY;
}

static void add_loop(finder *f, int32_t x) {
    weighted_label one;
    symbol operand = grammar_operand(f->g, x);
    edges round = edges_of(f, operand, &one), *whole = &f->of[x];
    double again = grammar_only_rule(f->g, x)->weight;
    double begins = f->g->nonterminals.at[x].notation == NOTATION_ANY ? again : 1;
    whole->empty = 1 - begins * (1 - round.empty);
    add_labels(f, &whole->first, round.first, begins);
    add_labels(f, &whole->last, round.last, 1 - again);
    add_pairs(f, round.last, round.first, again, whole->depth);
    f->out->has_rounds |= operand >= 0;
}

static bool is_recursive(const grammar *g, const graph *uses, const components *parts) {
    for (int32_t x = 0; (size_t)x < g->nonterminals.count; x++)
        if (graph_weight(uses, x, x) > 0 && !is_loop(g, x))
            return true;
    return parts->count < g->nonterminals.count;
}

static void find(finder *f, const graph *uses, const components *parts) {
    const grammar *g = f->g;
    for (size_t i = parts->count; i-- > 0;) {
        int32_t x = parts->members[i];
        int32_t inner = f->of[x].depth + (g->nonterminals.at[x].kind == KIND_SHUFFLE);
        for (const edge *e = uses->at + uses->first[x]; e < uses->at + uses->first[x + 1]; e++)
            f->of[e->to].depth = MAX(f->of[e->to].depth, inner);
    }
    for (size_t i = 0; i < parts->count; i++) {
        int32_t x = parts->members[i];
        f->out->has_braces |= g->nonterminals.at[x].kind == KIND_SHUFFLE;
        f->out->has_rounds |= g->nonterminals.at[x].notation == NOTATION_COUNTED;
        if (is_loop(g, x)) {
            add_loop(f, x);
            continue;
        }
        FOR_EACH_RULE (g, x, r)
            if (r->weight > 0)
                add_rule(f, r);
    }
    label_list outside = {&(weighted_label){-1, 1}, 1};
    add_pairs(f, outside, f->of[g->start].first, 1, 0);
    add_pairs(f, f->of[g->start].last, outside, 1, 0);
    f->out->found = f->work < MAX_WORK;
}

bool successions_find(const grammar *g, int32_t silent, succession_list *out) {
    finder f = {.g = g, .silent = silent, .of = NEW(edges, g->nonterminals.count), .out = out};
    graph uses = {0};
    components parts = {0};
    f.failed = !f.of || !grammar_uses(g, &uses) || !graph_components(&uses, &parts);
    if (!f.failed && !is_recursive(g, &uses, &parts))
        find(&f, &uses, &parts);
    out->count = out->found ? out->count : 0;
    for (size_t x = 0; f.of && x < g->nonterminals.count; x++) {
        array_free(&f.of[x].first);
        array_free(&f.of[x].last);
    }
    free(f.of);
    components_free(&parts);
    graph_free(&uses);
    return !f.failed;
}
