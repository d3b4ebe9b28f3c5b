#include "grammar/compile.h"

#include "grammar/empty.h"
#include "grammar/lexer.h"

typedef struct {
    symbol first;
    int32_t then;
} remainder_key;

static bool same_remainder(const void *object, const void *key) {
    const remainder_key *a = object, *b = key;
    return a->first == b->first && a->then == b->then;
}

/* Rules that end alike share their positions, which lets states with one future be one state. */
static bool share_remainders(compiled *c) {
    const grammar *g = c->grammar;
    remainder_key *keys = NEW(remainder_key, g->positions.count);
    table seen = {0};
    bool ok = keys != NULL;
    for (int32_t at = (int32_t)g->positions.count - 1; ok && at >= 0; at--) {
        symbol s = g->positions.at[at].symbol;
        int32_t next = compiled_next(c, at);
        c->rest_empty[at] = compiled_empty(c, s) * compiled_rest_empty(c, next);
        keys[at] = (remainder_key){s, next < 0 ? -1 : c->shared[next]};
        uint64_t hash = hash_bytes(&keys[at], sizeof *keys);
        const remainder_key *twin = table_find(&seen, hash, same_remainder, &keys[at]);
        if (!compiled_speaks(c, s))
            c->shared[at] = keys[at].then;
        else
            c->shared[at] = twin ? (int32_t)(twin - keys) : at;
        ok = c->shared[at] != at || table_add(&seen, hash, &keys[at]);
    }
    table_free(&seen);
    free(keys);
    return ok;
}

static bool find_corners(compiled *c, graph *left, graph *unit) {
    const grammar *g = c->grammar;
    size_t count = 0;
    for (int32_t x = 0; (size_t)x < g->nonterminals.count; x++) {
        FOR_EACH_RULE (g, x, r) {
            double weight = grammar_is_group(g, x) ? 0 : r->weight;
            for (int32_t at = r->first; weight > 0 && at < r->first + r->length; at++) {
                symbol s = g->positions.at[at].symbol;
                if (compiled_speaks(c, s))
                    c->corners[count++] = (corner){s, at, weight};
                double alone = weight * compiled_rest_empty(c, compiled_next(c, at));
                if (s >= 0 && c->speaks[s] && !grammar_is_group(g, s) &&
                    !(array_push(left, (edge){x, s, weight}) &&
                      (alone == 0 || array_push(unit, (edge){x, s, alone}))))
                    return false;
                weight *= compiled_empty(c, s);
            }
        }
        c->first_corner[x + 1] = count;
    }
    return graph_index(left, g->nonterminals.count) && graph_index(unit, g->nonterminals.count);
}

static bool add_openers(const compiled *c, const rule *r, graph *opens) {
    const grammar *g = c->grammar;
    bool shuffle = g->nonterminals.at[r->left].kind == KIND_SHUFFLE;
    uint64_t solid = 0;
    for (int32_t i = 0; r->weight > 0 && i < r->length && (shuffle || !solid); i++) {
        position p = g->positions.at[r->first + i];
        if (p.symbol >= 0 && !(p.before & solid) &&
            !array_push(opens, (edge){r->left, p.symbol, 1}))
            return false;
        if (compiled_empty(c, p.symbol) == 0)
            solid |= (uint64_t)1 << (i % MAX_PARTS);
    }
    return true;
}

/* Braces that can begin with themselves would have no bound on their pending actions. */
static gep_status check_braces(const compiled *c, const char *file, gep_error *error) {
    const grammar *g = c->grammar;
    graph opens = {0};
    components parts = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < g->rules.count; i++)
        ok = add_openers(c, &g->rules.at[i], &opens);
    ok = ok && graph_index(&opens, g->nonterminals.count) && graph_components(&opens, &parts);
    gep_status status = ok ? GEP_OK : FAIL_MEMORY(error);
    for (int32_t x = 0; !status && (size_t)x < g->nonterminals.count; x++)
        if (grammar_is_group(g, x) && parts.first[parts.of[x] + 1] - parts.first[parts.of[x]] > 1)
            status = FAIL_AT(error, file, g->nonterminals.at[x].mention,
                             "these braces can begin with themselves, so any number of actions "
                             "could be pending; put an action before the recursive part");
    components_free(&parts);
    graph_free(&opens);
    return status;
}

static bool find_cycles(compiled *c) {
    graph uses = {0};
    components parts = {0};
    bool ok = grammar_uses(c->grammar, &uses) && graph_components(&uses, &parts);
    c->cycle = parts.of;
    parts.of = NULL;
    components_free(&parts);
    graph_free(&uses);
    return ok;
}

static gep_status close_relations(compiled *c, int32_t *culprit) {
    TRY(grammar_empty(c->grammar, c->silent, c->empty, c->speaks, culprit));
    graph left = {0}, unit = {0};
    gep_status status = share_remainders(c) && find_corners(c, &left, &unit) && find_cycles(c)
                            ? graph_closure(&left, &c->left, culprit)
                            : GEP_ERROR_MEMORY;
    if (!status)
        status = graph_closure(&unit, &c->unit, culprit);
    graph_free(&left);
    graph_free(&unit);
    return status;
}

gep_status grammar_compile(const grammar *g, size_t labels, int32_t silent, const char *file,
                           compiled *out, gep_error *error) {
    size_t n = g->nonterminals.count, positions = g->positions.count;
    *out = (compiled){.grammar = g,
                      .labels = labels,
                      .silent = silent,
                      .empty = NEW(double, n),
                      .speaks = NEW(bool, n),
                      .rest_empty = NEW(double, positions),
                      .shared = NEW(int32_t, positions),
                      .corners = NEW(corner, positions),
                      .first_corner = NEW(size_t, n + 1)};
    if (!out->empty || !out->speaks || !out->rest_empty || !out->shared || !out->corners ||
        !out->first_corner)
        return FAIL_MEMORY(error);
    for (size_t x = 0; x < n; x++)
        out->has_goals |= g->nonterminals.at[x].kind == KIND_GOAL;
    int32_t x = 0;
    gep_status status = close_relations(out, &x);
    if (status == GEP_ERROR_MEMORY)
        return FAIL_MEMORY(error);
    if (status == GEP_ERROR_LIMIT)
        return FAIL_AT(error, file, g->nonterminals.at[x].mention,
                       "too many rules around %s begin with each other (over %d in a cycle, or %d "
                       "pairs); begin some with an action",
                       g->names.at[x], GRAPH_MAX_CYCLE, GRAPH_MAX_CLOSURE);
    if (status)
        return FAIL_AT(error, file, g->nonterminals.at[x].mention,
                       "%s may never finish: it begins with itself almost surely; lower that "
                       "weight",
                       g->names.at[x]);
    return check_braces(out, file, error);
}

void compiled_free(compiled *c) {
    free(c->empty);
    free(c->speaks);
    free(c->cycle);
    free(c->rest_empty);
    free(c->shared);
    free(c->corners);
    free(c->first_corner);
    graph_free(&c->left);
    graph_free(&c->unit);
    *c = (compiled){0};
}
