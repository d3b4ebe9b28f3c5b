#include "grammar/empty.h"

#include "base/numeric.h"
#include "grammar/check.h"

#include <string.h>

typedef struct {
    const grammar *g;
    int32_t silent;
    double *empty;
    const bool *nullable;
    components parts;
} solver;

static bool mark_speakers(const grammar *g, int32_t silent, bool *speaks) {
    graph used_by = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < g->positions.count; i++) {
        symbol s = g->positions.at[i].symbol;
        const rule *r = &g->rules.at[g->positions.at[i].rule];
        if (r->weight > 0 && s >= 0)
            ok = array_push(&used_by, (edge){s, r->left, 1});
        else if (r->weight > 0 && ~s != silent)
            speaks[r->left] = true;
    }
    ok = ok && graph_index(&used_by, g->nonterminals.count) && graph_reach(&used_by, speaks);
    graph_free(&used_by);
    return ok;
}

static bool may_vanish(const solver *s, const rule *r) {
    for (int32_t i = 0; i < r->length; i++) {
        symbol x = rule_symbol(s->g, r, i);
        if (x < 0 ? ~x != s->silent : !s->nullable[x])
            return false;
    }
    return r->weight > 0;
}

/* The chance that a rule is chosen and all its symbols but the one at `except` vanish. */
static double vanishing(const solver *s, const rule *r, int32_t except) {
    double product = r->weight;
    for (int32_t i = 0; i < r->length; i++) {
        symbol x = rule_symbol(s->g, r, i);
        if (i != except && x >= 0)
            product *= s->empty[x];
    }
    return product;
}

/* One step of Newton's method on e = f(e), which rises to the least solution from 0 (Etessami and
 * Yannakakis). Plain iteration crawls where a cycle's weight is near 1. Returns the change. */
static double newton_step(solver *s, const int32_t *members, size_t n, double *slope,
                          double *residual) {
    memset(slope, 0, n * n * sizeof *slope);
    for (size_t m = 0; m < n; m++) {
        residual[m] = -s->empty[members[m]];
        FOR_EACH_RULE (s->g, members[m], r) {
            if (!may_vanish(s, r))
                continue;
            residual[m] += vanishing(s, r, -1);
            for (int32_t i = 0; i < r->length; i++) {
                symbol x = rule_symbol(s->g, r, i);
                if (x >= 0 && s->parts.of[x] == s->parts.of[members[m]])
                    slope[m * n + (size_t)s->parts.rank[x]] += vanishing(s, r, i);
            }
        }
    }
    if (!matrix_closure(slope, n))
        return 0;
    double change = 0;
    for (size_t m = 0; m < n; m++) {
        double step = 0, *e = &s->empty[members[m]];
        for (size_t j = 0; j < n; j++)
            step += slope[m * n + j] * residual[j];
        *e = fmin(*e + step, 1);
        change = fmax(change, *e > 0 ? step / *e : 1);
    }
    return change;
}

static gep_status solve(solver *s, size_t part, const bool *speaks, int32_t *culprit) {
    const int32_t *members = s->parts.members + s->parts.first[part];
    size_t n = s->parts.first[part + 1] - s->parts.first[part];
    *culprit = members[0];
    if (!s->nullable[members[0]] || !speaks[members[0]]) {
        for (size_t m = 0; m < n; m++)
            s->empty[members[m]] = !speaks[members[m]];
        return GEP_OK;
    }
    if (n > GRAPH_MAX_CYCLE)
        return GEP_ERROR_LIMIT;
    double *scratch = NEW(double, (n + 1) * n);
    if (!scratch)
        return GEP_ERROR_MEMORY;
    size_t rounds = n > 100 ? 12 : 200;
    while (rounds-- && newton_step(s, members, n, scratch + n, scratch) > 1e-14)
        continue;
    free(scratch);
    return GEP_OK;
}

gep_status grammar_empty(const grammar *g, int32_t silent, double *empty, bool *speaks,
                         int32_t *culprit) {
    bool *nullable = NEW(bool, g->nonterminals.count);
    solver s = {g, silent, empty, nullable, {0}};
    graph needs = {0};
    bool ok =
        nullable && grammar_derivers(g, true, silent, nullable) && mark_speakers(g, silent, speaks);
    for (size_t i = 0; ok && i < g->rules.count; i++) {
        const rule *r = &g->rules.at[i];
        for (int32_t j = may_vanish(&s, r) ? 0 : r->length; ok && j < r->length; j++)
            ok = rule_symbol(g, r, j) < 0 ||
                 array_push(&needs, (edge){r->left, rule_symbol(g, r, j), 1});
    }
    ok = ok && graph_index(&needs, g->nonterminals.count) && graph_components(&needs, &s.parts);
    gep_status status = ok ? GEP_OK : GEP_ERROR_MEMORY;
    for (size_t part = 0; !status && part < s.parts.count; part++)
        status = solve(&s, part, speaks, culprit);
    components_free(&s.parts);
    graph_free(&needs);
    free(nullable);
    return status;
}
