/* A model's plans: steps as nodes, and an arrow where one comes before another. */
#include "base/fail.h"
#include "base/quote.h"
#include "model/model.h"

#include <gep/draw.h>

/* A step's text is broken at the first space or underscore past this many bytes of a line. */
enum { LINE_BYTES = 16 };

bool gep_model_is_plan(const gep_model *model) {
    const grammar *g = &model->source;
    bool braces = true;
    for (size_t goal = 0; braces && goal < model->bound.goals.count; goal++) {
        int32_t x = names_find(&g->names, model->bound.goals.at[goal]);
        braces = x >= 0 && g->first_rule[x + 1] - g->first_rule[x] == 1 &&
                 grammar_only_rule(g, x)->length == 1 &&
                 grammar_is_group(g, rule_symbol(g, grammar_only_rule(g, x), 0)) &&
                 !model->plans.at[goal].too_large;
    }
    return model->habits.loose || braces;
}

static void put_wrapped(const char *words, text *out) {
    text line = {0};
    for (bool first = true; *words; first = false) {
        size_t length = MIN(strlen(words), (size_t)LINE_BYTES);
        length += strcspn(words + length, " _");
        length += words[length] != '\0';
        text_clear(&line);
        text_add(&line, words, length);
        text_put(out, first ? "" : " + \"\\n\" + ");
        quote_dot(out, text_string(&line));
        words += length;
    }
    out->failed |= line.failed;
    text_free(&line);
}

/* The named rule just below the goal that holds a step, or -1. */
static int32_t subplan_of(const gep_model *model, const plan_step *step, const char *goal) {
    const trail *trails = model->plans.trails.at;
    int32_t at = step->trail;
    while (at >= 0 && strcmp(model->bound.names.at[trails[at].nonterminal], goal) != 0)
        at = trails[at].below;
    at = at >= 0 ? trails[at].below : step->trail;
    return at < 0 ? -1 : trails[at].nonterminal;
}

static void put_step(const gep_model *model, int32_t goal, int32_t step, text *out) {
    const plan *p = &model->plans.at[goal];
    text_format(out, "    g%ds%d [label=", goal, step);
    put_wrapped(model->labels.at[p->at[step].label], out);
    if (!steps_have(&p->required, step))
        text_put(out, ", style=\"filled,rounded,dashed\", fillcolor=white");
    text_put(out, plan_repeats(p, step) ? ", peripheries=2];\n" : "];\n");
}

/* A sub-plan of several steps is a box around them. */
static void put_steps(const gep_model *model, int32_t goal, text *out) {
    const plan *p = &model->plans.at[goal];
    const char *name = model->bound.goals.at[goal];
    step_set drawn = {0};
    for (int32_t first = 0; (size_t)first < p->count; first++) {
        int32_t subplan = subplan_of(model, &p->at[first], name);
        step_set members = {0};
        for (int32_t i = first; (size_t)i < p->count && !steps_have(&drawn, first); i++)
            if (i == first || (subplan >= 0 && subplan_of(model, &p->at[i], name) == subplan))
                steps_add(&members, i);
        bool boxed = steps_count(members) > 1;
        if (boxed) {
            text_format(out,
                        "    subgraph cluster_g%ds%d { style=\"filled,rounded\"; "
                        "fillcolor=\"#e9f0fa\"; fontsize=14; label=",
                        goal, first);
            quote_dot(out, model->bound.names.at[subplan]);
            text_put(out, ";\n");
        }
        FOR_EACH_STEP (step, members)
            put_step(model, goal, step, out);
        text_put(out, boxed ? "    }\n" : "");
        drawn = steps_or(drawn, members);
    }
}

static step_set steps_before(const plan *p, int32_t step) {
    return steps_or(p->at[step].needs, p->at[step].closes);
}

static void put_order(const plan *p, int32_t goal, text *out) {
    for (int32_t later = 0; (size_t)later < p->count; later++) {
        step_set direct = steps_before(p, later);
        FOR_EACH_STEP (between, steps_before(p, later))
            direct = steps_without(direct, steps_before(p, between));
        FOR_EACH_STEP (earlier, direct)
            text_format(out, "    g%ds%d -> g%ds%d;\n", goal, earlier, goal, later);
    }
}

static void plan_graph_write(const gep_model *model, int32_t goal, text *out) {
    text_put(out, "digraph {\n"
                  "  size=\"7.5,10\"; pack=16; packmode=\"array_t\"; nodesep=0.2; ranksep=0.35;\n"
                  "  fontname=\"sans-serif\"; color=\"#9aa5b1\";\n"
                  "  label=\"An arrow is an order. Dashed steps are optional; doubled ones may be "
                  "repeated.\";\n"
                  "  node [shape=box, style=\"filled,rounded\", fillcolor=\"#c9e7c4\", "
                  "fontname=\"sans-serif\"];\n");
    for (int32_t g = 0; (size_t)g < model->plans.count; g++) {
        if (goal >= 0 && g != goal)
            continue;
        text_format(out, "  subgraph cluster_g%d { fontsize=20; label=", g);
        quote_dot(out, model->bound.goals.at[g]);
        text_put(out, ";\n");
        put_steps(model, g, out);
        put_order(&model->plans.at[g], g, out);
        text_put(out, "  }\n");
    }
    text_put(out, "}\n");
}

gep_status gep_draw_plan(const gep_model *model, const char *goal, gep_bytes *out,
                         gep_error *error) {
    const names *goals = &model->bound.goals;
    if (goal && names_find(goals, goal) < 0)
        return FAIL(error, GEP_ERROR_USAGE, "there is no goal '%s' (did you mean %s?)", goal,
                    names_nearest(goals, goal));
    plan_graph_write(model, goal ? names_find(goals, goal) : -1, out);
    return out->failed ? FAIL_MEMORY(error) : GEP_OK;
}
