/* Each nonterminal's plan is made from those of its symbols, callees first. `follow` only ever
 * grows, and `needs` and `required` only shrink, so each stays true of every sentence. */
#include "grammar/plan.h"

/* Bounds the time and memory of loading a huge grammar, in pairs of steps and in table entries. */
enum { MAX_WORK = 30000000, MAX_TABLES = 1 << 23 };

typedef struct {
    const grammar *g;
    int32_t silent;
    components parts;
    plan *of; /* by component */
    plan_set *out;
    size_t work;
    bool failed;
} planner;

/* Where the steps of one plan lie in another. */
typedef struct {
    int32_t to[MAX_PLAN_STEPS];
    step_set all, fresh; /* those that they became, and those that had to be added */
} placement;

static step_set moved(const placement *m, step_set steps) {
    step_set result = {0};
    FOR_EACH_STEP (i, steps)
        steps_add(&result, m->to[i]);
    return result;
}

/* An alternative's step is the step of the same number with that label. In a sequence a step is
 * new, unless it is only any number of further repeats of an earlier one. */
static bool place_steps(planner *p, plan *into, const plan *part, bool alternative, placement *m) {
    p->work += (part->count + 1) * (into->count + part->count);
    into->too_large |= part->too_large || p->work > MAX_WORK;
    m->all = m->fresh = (step_set){0};
    for (int32_t i = 0; !into->too_large && (size_t)i < part->count; i++) {
        const plan_step *s = &part->at[i];
        bool repeats = plan_repeats(part, i) && !steps_have(&part->required, i);
        int32_t same = -1, nth = 0;
        for (int32_t j = 0; (size_t)j < into->count; j++)
            if (into->at[j].label == s->label && (alternative ? nth++ == s->nth : ++nth && repeats))
                same = j;
        if (same < 0 && into->count == MAX_PLAN_STEPS) {
            into->too_large = true;
        } else if (same < 0) {
            same = (int32_t)into->count;
            p->failed |=
                !array_push(into, (plan_step){.label = s->label, .nth = nth, .trail = s->trail});
            steps_add(&m->fresh, same);
        }
        if (p->failed || into->too_large)
            return false;
        steps_add(&m->all, m->to[i] = same);
    }
    return !into->too_large;
}

/* Adds what a part says of its steps, with what the context adds to each. */
static void relate(plan *into, const plan *part, placement *m, const plan_step *context) {
    for (size_t i = 0; i < part->count; i++) {
        plan_step *s = &into->at[m->to[i]];
        step_set needs = steps_or(moved(m, part->at[i].needs), context->needs);
        bool fresh = steps_have(&m->fresh, m->to[i]);
        steps_remove(&m->fresh, m->to[i]);
        s->follow = steps_or(s->follow, steps_or(moved(m, part->at[i].follow), context->follow));
        s->needs = fresh ? needs : steps_and(s->needs, needs);
    }
}

/* The plan of a rule's right side. Its own recursion is left out, for the caller to make a loop. */
static void plan_rule(planner *p, const rule *r, plan *out) {
    const position *symbols = p->g->positions.at + r->first;
    bool braces = p->g->nonterminals.at[r->left].kind == KIND_SHUFFLE;
    step_set all[MAX_PARTS], required[MAX_PARTS];
    placement m;
    for (int32_t i = 0; i < r->length; i++) {
        symbol s = symbols[i].symbol;
        plan_step action = {.label = ~s, .trail = -1};
        plan part = {.at = &action, .count = s < 0 && ~s != p->silent};
        part.required.words[0] = part.count;
        if (s >= 0 && p->parts.of[s] != p->parts.of[r->left])
            part = p->of[p->parts.of[s]];
        size_t earlier = out->count;
        if (!place_steps(p, out, &part, false, &m))
            return;
        plan_step context = {.trail = -1};
        if (!braces)
            context.needs = out->required;
        for (int32_t j = 0; braces && j < i; j++)
            if (symbols[i].before >> j & 1)
                context.needs = steps_or(context.needs, required[j]);
            else
                context.follow = steps_or(context.follow, all[j]);
        for (size_t j = 0; j < earlier; j++)
            out->at[j].follow = steps_or(out->at[j].follow, m.all);
        relate(out, &part, &m, &context);
        out->required = steps_or(out->required, moved(&m, part.required));
        if (braces) {
            all[i] = m.all;
            required[i] = moved(&m, part.required);
        }
    }
}

static void add_alternative(planner *p, plan *into, const rule *r, bool first) {
    plan part = {0};
    placement m;
    plan_rule(p, r, &part);
    if (!p->failed && place_steps(p, into, &part, true, &m)) {
        step_set required = moved(&m, part.required);
        relate(into, &part, &m, &(plan_step){0});
        into->required = first ? required : steps_and(into->required, required);
    }
    array_free(&part);
}

static bool is_recursive(const planner *p, size_t part) {
    int32_t x = p->parts.members[p->parts.first[part]];
    FOR_EACH_RULE (p->g, x, r)
        for (int32_t i = 0; r->weight > 0 && i < r->length; i++)
            if (rule_symbol(p->g, r, i) >= 0 &&
                (size_t)p->parts.of[rule_symbol(p->g, r, i)] == part)
                return true;
    return false;
}

/* Rules that lead back to each other count as one loop, with each of their alternatives a round. */
static void plan_component(planner *p, size_t part) {
    plan *out = &p->of[part];
    bool first = true;
    for (size_t i = p->parts.first[part]; i < p->parts.first[part + 1]; i++)
        FOR_EACH_RULE (p->g, p->parts.members[i], r)
            if (r->weight > 0 && !out->too_large && !p->failed) {
                add_alternative(p, out, r, first);
                first = false;
            }
    if (out->too_large) {
        array_free(out);
        out->required = (step_set){0};
    }
    step_set all = {0};
    for (int32_t i = 0; (size_t)i < out->count; i++)
        steps_add(&all, i);
    int32_t x = p->parts.members[p->parts.first[part]];
    bool loop = is_recursive(p, part);
    for (plan_step *s = out->at; s < array_end(out); s++) {
        s->follow = loop ? all : s->follow;
        if (!grammar_is_named(p->g, x))
            continue;
        p->failed |= !array_push(&p->out->trails, (trail){.nonterminal = x, .below = s->trail});
        s->trail = (int32_t)p->out->trails.count - 1;
    }
}

static void compare_steps(plan *p) {
    for (int32_t i = 0; (size_t)i < p->count; i++) {
        plan_step *s = &p->at[i];
        steps_remove(&s->needs, i);
        for (int32_t j = 0; (size_t)j < p->count; j++) {
            bool after = steps_have(&s->follow, j), before = steps_have(&p->at[j].follow, i);
            if (j == i || (after && before))
                continue;
            steps_add(after ? &s->closed_by : before ? &s->closes : &s->rivals, j);
        }
    }
}

static bool finish_plan(const plan *found, size_t labels, plan *out) {
    *out = (plan){.required = found->required, .too_large = found->too_large};
    if (out->too_large)
        return true;
    if (!(out->first_step = NEW(int16_t, labels)) || !array_reserve(out, found->count))
        return false;
    memset(out->first_step, -1, labels * sizeof *out->first_step);
    out->count = found->count;
    for (size_t i = out->count; i-- > 0;) {
        out->at[i] = found->at[i];
        int16_t *first = &out->first_step[out->at[i].label];
        out->at[i].last_twin = *first < 0 ? (int32_t)i : out->at[*first].last_twin;
        *first = (int16_t)i;
    }
    compare_steps(out);
    return true;
}

/* Whether the start can derive two goals that are not inside each other. */
static bool has_several_goals(const planner *p, int *most) {
    const grammar *g = p->g;
    for (size_t part = 0; part < p->parts.count; part++) {
        for (size_t i = p->parts.first[part]; i < p->parts.first[part + 1]; i++)
            FOR_EACH_RULE (g, p->parts.members[i], r) {
                int goals = grammar_is_goal(g, r->left);
                for (int32_t j = 0; !grammar_is_goal(g, r->left) && j < r->length; j++)
                    goals += rule_symbol(g, r, j) < 0 ? 0 : most[p->parts.of[rule_symbol(g, r, j)]];
                most[part] = MIN(MAX(most[part], goals), 2);
            }
        most[part] = most[part] && is_recursive(p, part) ? 2 : most[part];
    }
    return g->concurrent > 1 || most[p->parts.of[g->start]] > 1;
}

/* With one goal in a sentence, its chance is the expected number of times that its rule is used. */
static bool find_priors(const planner *p, const graph *uses, const int32_t *roots) {
    double *expected = NEW(double, p->g->nonterminals.count), total = 0;
    if (!expected)
        return false;
    expected[p->g->start] = 1;
    for (size_t i = p->g->nonterminals.count; i-- > 0;) {
        int32_t x = p->parts.members[i];
        for (const edge *e = uses->at + uses->first[x]; e < uses->at + uses->first[x + 1]; e++)
            expected[e->to] += e->to == x ? 0 : expected[x] * e->weight;
    }
    for (size_t goal = 0; goal < p->out->count; goal++)
        total += expected[roots[goal]];
    for (size_t goal = 0; goal < p->out->count; goal++)
        p->out->at[goal].prior =
            total > 0 ? expected[roots[goal]] / total : 1 / (double)p->out->count;
    free(expected);
    return true;
}

static bool find(planner *p, const graph *uses, size_t labels, int32_t *roots, bool *needed) {
    const grammar *g = p->g;
    for (size_t goal = 0; goal < g->goals.count; goal++)
        roots[goal] = g->start;
    for (int32_t x = 0; (size_t)x < g->nonterminals.count; x++)
        if (grammar_is_goal(g, x))
            roots[g->nonterminals.at[x].goal] = x;
    for (size_t goal = 0; goal < g->goals.count; goal++)
        needed[roots[goal]] = true;
    if (!graph_reach(uses, needed))
        return false;
    p->work = g->goals.count * labels > MAX_TABLES ? MAX_WORK : 0;
    for (size_t part = 0; !p->failed && part < p->parts.count; part++)
        if (needed[p->parts.members[p->parts.first[part]]])
            plan_component(p, part);
    for (size_t goal = 0; !p->failed && goal < g->goals.count; goal++)
        p->failed = !finish_plan(&p->of[p->parts.of[roots[goal]]], labels, &p->out->at[goal]);
    return !p->failed && find_priors(p, uses, roots);
}

bool plans_find(const grammar *g, size_t labels, int32_t silent, plan_set *out) {
    planner p = {.g = g, .silent = silent, .of = NEW(plan, g->nonterminals.count), .out = out};
    graph uses = {0};
    int32_t *roots = NEW(int32_t, g->goals.count);
    int *most = NEW(int, g->nonterminals.count);
    bool *needed = NEW(bool, g->nonterminals.count);
    out->at = NEW(plan, g->goals.count);
    out->count = out->at ? g->goals.count : 0;
    bool ok = p.of && roots && most && needed && out->at && grammar_uses(g, &uses) &&
              graph_components(&uses, &p.parts) && find(&p, &uses, labels, roots, needed);
    out->several = ok && has_several_goals(&p, most);
    for (size_t part = 0; p.of && part < p.parts.count; part++)
        array_free(&p.of[part]);
    components_free(&p.parts);
    graph_free(&uses);
    free(p.of);
    free(roots);
    free(most);
    free(needed);
    return ok;
}

void plans_free(plan_set *plans) {
    for (size_t i = 0; i < plans->count; i++) {
        array_free(&plans->at[i]);
        free(plans->at[i].first_step);
    }
    free(plans->at);
    array_free(&plans->trails);
}
