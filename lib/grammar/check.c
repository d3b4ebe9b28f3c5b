#include "grammar/check.h"

#include "base/text.h"
#include "grammar/lexer.h"

#include <math.h>

static place definition(const grammar *g, int32_t x) {
    return grammar_only_rule(g, x)->place;
}

static gep_status refuse_undefined(const grammar *g, int32_t x, const char *file,
                                   gep_error *error) {
    names defined = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < g->rules.count; i++)
        if (grammar_is_named(g, g->rules.at[i].left))
            ok = names_add(&defined, g->names.at[g->rules.at[i].left]) >= 0;
    const char *name = g->names.at[x];
    gep_status status =
        ok ? FAIL_AT(error, file, g->nonterminals.at[x].mention,
                     "%s is undefined: it has no rule (did you mean %s, or the label '%s' in "
                     "quotes?)",
                     name, names_nearest(&defined, name), name)
           : FAIL_MEMORY(error);
    names_free(&defined);
    return status;
}

static gep_status check_defined(const grammar *g, const char *file, gep_error *error) {
    for (int32_t x = 0; (size_t)x < g->nonterminals.count; x++) {
        if (g->first_rule[x] == g->first_rule[x + 1])
            return refuse_undefined(g, x, file, error);
        double sum = 0;
        FOR_EACH_RULE (g, x, r)
            sum += r->weight;
        if (sum == 0)
            return FAIL_AT(error, file, definition(g, x),
                           "every weight of %s is zero; make one positive", g->names.at[x]);
    }
    return GEP_OK;
}

bool grammar_derivers(const grammar *g, bool only_empty, int32_t silent, bool *marked) {
    double *waiting = NEW(double, g->rules.count); /* symbols not yet known to qualify */
    graph occurs = {0};                            /* from a nonterminal to the rules it is in */
    int_array ready = {0};
    bool ok = waiting != NULL;
    for (size_t i = 0; ok && i < g->positions.count; i++) {
        position p = g->positions.at[i];
        waiting[p.rule] += p.symbol >= 0 || (only_empty && ~p.symbol != silent);
        ok = p.symbol < 0 || array_push(&occurs, (edge){p.symbol, p.rule, 1});
    }
    ok = ok && graph_index(&occurs, g->nonterminals.count);
    for (size_t i = 0; ok && i < g->rules.count; i++)
        ok = waiting[i] > 0 || array_push(&ready, (int32_t)i);
    while (ok && ready.count) {
        const rule *r = &g->rules.at[ready.at[--ready.count]];
        if (marked[r->left] || r->weight == 0)
            continue;
        marked[r->left] = true;
        for (size_t i = occurs.first[r->left]; ok && i < occurs.first[r->left + 1]; i++) {
            waiting[occurs.at[i].to] -= occurs.at[i].weight;
            ok = waiting[occurs.at[i].to] > 0 || array_push(&ready, occurs.at[i].to);
        }
    }
    array_free(&ready);
    graph_free(&occurs);
    free(waiting);
    return ok;
}

/* Components come callees first, so the symbol named is a cause and not a consequence. */
static gep_status check_productive(const grammar *g, const components *parts, const char *file,
                                   gep_error *error) {
    bool *productive = NEW(bool, g->nonterminals.count);
    gep_status status =
        productive && grammar_derivers(g, false, -1, productive) ? GEP_OK : FAIL_MEMORY(error);
    for (size_t i = 0; !status && i < g->nonterminals.count; i++) {
        int32_t x = parts->members[i];
        if (!productive[x] && grammar_is_named(g, x))
            status = FAIL_AT(error, file, definition(g, x),
                             "%s is unproductive: it can never finish; give it an alternative "
                             "that does not lead back to it",
                             g->names.at[x]);
    }
    free(productive);
    return status;
}

/* Derivations end with probability 1 exactly when, in each component, the matrix of expected
 * offspring has spectral radius at most 1 (Booth and Thompson). For a positive vector v, the
 * radius lies between the least and the greatest (Mv)_i / v_i; power iteration closes the gap. */
static bool explodes(const graph *uses, const components *parts, size_t part, double *v,
                     double *grown) {
    const int32_t *members = parts->members + parts->first[part];
    size_t n = parts->first[part + 1] - parts->first[part];
    for (size_t m = 0; m < n; m++)
        v[members[m]] = 1;
    double growth = 1;
    for (size_t work = 0; work < 20000000;) {
        double least = INFINITY, most = 0, old_sum = 0, new_sum = 0;
        for (size_t m = 0; m < n; m++) {
            int32_t x = members[m];
            grown[x] = 0;
            for (size_t i = uses->first[x]; i < uses->first[x + 1]; i++, work++)
                if ((size_t)parts->of[uses->at[i].to] == part)
                    grown[x] += uses->at[i].weight * v[uses->at[i].to];
            least = fmin(least, grown[x] / v[x]);
            most = fmax(most, grown[x] / v[x]);
            old_sum += v[x];
            new_sum += grown[x];
        }
        if (most <= 1 + 1e-9 || least > 1 + 1e-9)
            return least > 1 + 1e-9;
        growth = new_sum / old_sum;
        for (size_t m = 0; m < n; m++)
            v[members[m]] = (v[members[m]] + grown[members[m]]) / (old_sum + new_sum);
    }
    return growth > 1 + 1e-6;
}

static gep_status check_finishes(const grammar *g, const graph *uses, const components *parts,
                                 const char *file, gep_error *error) {
    size_t n = g->nonterminals.count;
    double *scratch = NEW(double, 2 * n);
    gep_status status = scratch ? GEP_OK : FAIL_MEMORY(error);
    for (size_t part = 0; !status && part < parts->count; part++) {
        if (!explodes(uses, parts, part, scratch, scratch + n))
            continue;
        int32_t x = INT32_MAX;
        for (size_t m = parts->first[part]; m < parts->first[part + 1]; m++)
            x = MIN(x, parts->members[m]);
        status = FAIL_AT(error, file, definition(g, x),
                         "%s may never finish: on average it yields more than one copy of itself; "
                         "lower the weights of its recursive alternatives",
                         g->names.at[x]);
    }
    free(scratch);
    return status;
}

static bool warn_unreachable(const grammar *g, const graph *uses, const char *file,
                             names *warnings) {
    bool *seen = NEW(bool, g->nonterminals.count);
    if (!seen)
        return false;
    seen[g->start] = true;
    bool ok = graph_reach(uses, seen);
    for (int32_t x = 0; ok && (size_t)x < g->nonterminals.count; x++) {
        if (seen[x] || !grammar_is_named(g, x))
            continue;
        text line = {0};
        text_format(&line, "%s:%u:%u: %s is unreachable from %s; use it or remove it", file,
                    definition(g, x).line, definition(g, x).column, g->names.at[x],
                    g->names.at[g->start]);
        ok = !line.failed && names_append(warnings, line.at) >= 0;
        text_free(&line);
    }
    free(seen);
    return ok;
}

gep_status grammar_check(grammar *g, const char *file, names *warnings, gep_error *error) {
    TRY(check_defined(g, file, error));
    grammar_normalize(g);
    graph uses = {0};
    components parts = {0};
    gep_status status = grammar_uses(g, &uses) && graph_components(&uses, &parts)
                            ? check_productive(g, &parts, file, error)
                            : FAIL_MEMORY(error);
    if (!status)
        status = check_finishes(g, &uses, &parts, file, error);
    if (!status && !warn_unreachable(g, &uses, file, warnings))
        status = FAIL_MEMORY(error);
    components_free(&parts);
    graph_free(&uses);
    return status;
}
