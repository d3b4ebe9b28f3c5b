#include "learn/structure.h"

#include "base/fail.h"
#include "base/file.h"
#include "base/quote.h"
#include "learn/habits.h"
#include "learn/induce.h"
#include "learn/plan.h"
#include "learn/reestimate.h"

#include <math.h>
#include <string.h>

enum { LINE_WIDTH = 90, INDUCED_ROUNDS = 5 };
/* The default restart is low, as written rules may end where people go on. A learned plan knows how
 * its videos end, so what comes after an end is a new activity. */
static const double learned_restart = 1;
/* A context grammar for each goal needs so many videos of each. */
enum { LEAST_GROUP = 3 };

/* Writes the labels that are `chosen`, or with NULL all, on as many lines of a directive as they
 * need. */
static void write_list(const char *directive, const names *labels, const bool *chosen, text *out) {
    size_t line = 0, written = 0;
    for (size_t k = 0; k < labels->count; k++) {
        if (chosen && !chosen[k])
            continue;
        if (written++ == 0 || out->count - line + strlen(labels->at[k]) > LINE_WIDTH) {
            line = out->count;
            text_format(out, "%s%%%s", written > 1 ? "\n" : "", directive);
        }
        text_put(out, " ");
        quote_word(out, labels->at[k]);
    }
    text_put(out, "\n");
}

void write_labels(const names *labels, text *out) {
    write_list("labels", labels, NULL, out);
}

/* Starts a grammar whose terminals are the labels. */
static bool begin(grammar *g, const dataset *d, const char *root) {
    for (size_t k = 0; k < d->labels->count; k++)
        if (grammar_terminal(g, d->labels->at[k], (place){0}) < 0)
            return false;
    return (g->start = grammar_fresh_title(g, root)) >= 0;
}

static bool finish(grammar *g, text *out) {
    if (!grammar_index(g))
        return false;
    grammar_normalize(g);
    grammar_write(g, out);
    return !out->failed;
}

static symbol add_branch(grammar *g, int32_t root, const char *prefix, const char *kind,
                         double weight) {
    text name = {0};
    text_format(&name, "%s%s", prefix, kind);
    symbol branch = name.failed ? -1 : grammar_fresh(g, name.at);
    text_free(&name);
    return branch >= 0 && grammar_add_rule(g, root, &branch, 1, weight, (place){0}) >= 0 ? branch
                                                                                         : -1;
}

static bool add_plan(grammar *g, int32_t root, const char *prefix, const dataset *d, structure s) {
    if (s.method == METHOD_ORDER) {
        symbol usual = add_branch(g, root, prefix, "Usual", s.mixture);
        if (usual < 0 || !induce_order(g, usual, prefix, d) ||
            (root = add_branch(g, root, prefix, "Unusual", 1 - s.mixture)) < 0)
            return false;
    }
    return induce_context(g, root, prefix, d, s.length, s.smoothing);
}

static bool add_goal(grammar *g, const dataset *d, structure s, const grouping *groups,
                     int32_t group) {
    dataset own = {d->labels, d->background, d->fps, d->timed, NULL, 0, 0};
    text name = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < d->count; i++)
        ok = groups->of.at[i] != group || array_push(&own, d->at[i]);
    symbol goal = ok ? grammar_fresh_title(g, groups->names.at[group]) : -1;
    text_format(&name, "%s_", goal < 0 ? "" : g->names.at[goal]);
    ok = goal >= 0 && !name.failed &&
         grammar_add_rule(g, g->start, &goal, 1, (double)own.count, (place){0}) >= 0 &&
         add_plan(g, goal, name.at, &own, s);
    array_free(&own);
    text_free(&name);
    return ok;
}

static bool add_goals(grammar *g, const dataset *d, structure s, text *out) {
    grouping groups = {0};
    bool ok = s.method < METHOD_GOALS || (s.groups ? group_by_actions(d, s.groups, &groups)
                                                   : group_by_name(d, LEAST_GROUP, &groups));
    text_put(out, groups.names.count < 2 ? "%goals Activity\n\n" : "\n");
    if (ok && groups.names.count < 2)
        ok = add_plan(g, g->start, "", d, s);
    else
        for (int32_t group = 0; ok && (size_t)group < groups.names.count; group++)
            ok = add_goal(g, d, s, &groups, group);
    grouping_free(&groups);
    return ok;
}

gep_status reweigh(const char *name, const text *source, const gep_options *options,
                   const dataset *d, int rounds, gep_model **model, size_t *left_out,
                   gep_error *error) {
    if (source->failed)
        return FAIL_MEMORY(error);
    TRY(gep_model_read(name, source->at, source->count, options, model, error));
    return reestimate(*model, d, rounds, left_out, error);
}

/* A grammar that generalises little is mixed with a context grammar, which allows any order. */
static gep_status write_mixture(const dataset *d, structure s, text *out, gep_error *error) {
    grammar induced = {0}, fallback = {0};
    gep_model *model = NULL;
    text source = {0};
    size_t left_out = 0;
    write_labels(d->labels, &source);
    gep_status status =
        begin(&induced, d, "Usual") && induce_adios(&induced, induced.start, d) &&
                finish(&induced, &source)
            ? reweigh("induced grammar", &source, NULL, d, INDUCED_ROUNDS, &model, &left_out, error)
            : FAIL_MEMORY(error);
    if (!status) {
        text_format(out, "%%goals Activity\n\nActivity -> Usual [%g] | Unusual [%g]\n\n", s.mixture,
                    1 - s.mixture);
        grammar_write(&model->source, out);
        text_put(out, "\n");
        if (!begin(&fallback, d, "Unusual") ||
            !induce_context(&fallback, fallback.start, "", d, s.length, s.smoothing) ||
            !finish(&fallback, out))
            status = FAIL_MEMORY(error);
    }
    gep_model_free(model);
    grammar_free(&induced);
    grammar_free(&fallback);
    text_free(&source);
    return status;
}

gep_status add_habits(const text *source, const dataset *d, const int_array *goals, bool parsed,
                      text *out, gep_error *error) {
    gep_model *model = NULL;
    if (source->failed)
        return FAIL_MEMORY(error);
    TRY(gep_model_read("learned model", source->at, source->count, NULL, &model, error));
    gep_status status = write_habits(model, d, goals, parsed, out, error);
    gep_model_free(model);
    return status;
}

void write_background(const dataset *d, text *out) {
    if (d->background >= 0) {
        text_put(out, "%background ");
        quote_word(out, d->labels->at[d->background]);
        text_put(out, "\n");
    }
}

/* Starts the grammar, and gives each group of videos a nonterminal in `goals`. */
static bool begin_goals(grammar *g, const dataset *d, const grouping *groups, int_array *goals) {
    if (groups->names.count == 1)
        return begin(g, d, groups->names.at[0]) && array_push(goals, g->start);
    bool ok = begin(g, d, "Activity");
    for (int32_t group = 0; ok && (size_t)group < groups->names.count; group++) {
        double videos = 0;
        for (size_t v = 0; v < d->count; v++)
            videos += groups->of.at[v] == group;
        symbol goal = grammar_fresh_title(g, groups->names.at[group]);
        ok = goal >= 0 && grammar_add_rule(g, g->start, &goal, 1, videos, (place){0}) >= 0 &&
             array_push(goals, goal);
    }
    return ok;
}

/* Habits alone follow people best, but they cannot count rounds. The rules can, so decoding
 * follows them if most videos have counted rounds, and people keep to the rules. */
static bool write_draft(const plan_draft *p, const dataset *d, bool single, draft *result) {
    const names *labels = d->labels;
    text *out = &result->rules;
    bool any_anytime = memchr(p->anytime, true, labels->count) != NULL;
    text_put(out, "\n# The plan. Parts in braces come in any order, but for those that `<` "
                  "relates. A step with ?\n"
                  "# is optional, one with + may be repeated, and one with * both; the number is "
                  "its chance.\n");
    if (single)
        text_format(out, "%%goals %s\n", p->rules->names.at[p->rules->start]);
    bool strict = 2 * p->counting > dataset_performances(d) && !any_anytime;
    text_format(out, "%%restart %g\n%s\n", learned_restart, strict ? "" : "%loose\n");
    if (!finish(p->rules, out))
        return false;
    if (any_anytime) {
        text_put(out, "\n# These actions are no mistake where the plan has no step for them.\n");
        write_list("anytime", labels, p->anytime, out);
    }
    result->format = any_anytime ? 3 : grammar_format(p->rules);
    return !out->failed;
}

static bool write_plans(const dataset *d, double slip, const grouping *groups, draft *result) {
    grammar g = {0};
    int_array goals = {0};
    plan_draft p = {.rules = &g, .anytime = NEW(bool, d->labels->count)};
    bool ok = p.anytime && begin_goals(&g, d, groups, &goals) &&
              induce_plans(d, &groups->of, &goals, slip, &p) &&
              write_draft(&p, d, goals.count == 1, result);
    free(p.anytime);
    array_free(&goals);
    grammar_free(&g);
    return ok;
}

static gep_status write_plans_and_habits(const dataset *d, double slip, draft *result,
                                         gep_error *error) {
    grouping groups = {0};
    text source = {0};
    source.failed = !group_by_activity(d, &groups) || !write_plans(d, slip, &groups, result);
    text_put(&source, "%habit same 1\n");
    write_labels(d->labels, &source);
    write_background(d, &source);
    text_put(&source, text_string(&result->rules));
    gep_status status = add_habits(&source, d, &groups.of, false, &result->habits, error);
    grouping_free(&groups);
    text_free(&source);
    return status;
}

gep_status write_structure(const dataset *d, structure s, draft *result, gep_error *error) {
    text *out = &result->rules;
    if (s.method == METHOD_PLAN)
        return write_plans_and_habits(d, s.slip, result, error);
    if (s.method == METHOD_ADIOS)
        return write_mixture(d, s, out, error);
    grammar g = {0};
    bool ok = begin(&g, d, "Activity") && add_goals(&g, d, s, out) && finish(&g, out);
    grammar_free(&g);
    return ok ? GEP_OK : FAIL_MEMORY(error);
}
