#include "grammar/bind.h"

#include "base/label.h"
#include "base/text.h"

typedef struct {
    const grammar *source;
    const int32_t *label_of;
    const wait_step *wait_of;
    grammar *out;
    components parts;
    int32_t *wrapper; /* by nonterminal; 0 unless it is a goal */
    int_array right;
} binder;

static int32_t add_above(grammar *g, symbol body, const char *name, nonterminal_kind kind) {
    int32_t x = grammar_nonterminal(g, name, kind, (place){0});
    return x < 0 || grammar_add_rule(g, x, &body, 1, 1, (place){0}) < 0 ? -1 : x;
}

static int32_t wrap(binder *b, symbol body, const char *goal_name) {
    int32_t goal = names_add(&b->out->goals, goal_name);
    int32_t x = goal < 0 ? -1 : add_above(b->out, body, goal_name, KIND_GOAL);
    if (x < 0)
        return -1;
    b->out->nonterminals.at[x].goal = goal;
    return x;
}

/* A goal's use of itself stays unwrapped, or it would start itself without end. */
static bool copy_rule(binder *b, const rule *r, int32_t left, double weight) {
    b->right.count = 0;
    for (int32_t i = 0; i < r->length; i++) {
        symbol s = rule_symbol(b->source, r, i);
        if (s < 0)
            s = ~b->label_of[~s];
        else if (b->wrapper[s] && (left != r->left || b->parts.of[s] != b->parts.of[r->left]))
            s = b->wrapper[s];
        if (!array_push(&b->right, s))
            return false;
    }
    if (grammar_add_rule(b->out, left, b->right.at, b->right.count, weight, r->place) < 0)
        return false;
    if (left == r->left || b->out->nonterminals.at[left].kind != KIND_HIDDEN)
        array_last(&b->out->rules).origin = (int32_t)(r - b->source->rules.at);
    for (int32_t i = 0; i < r->length; i++) {
        const position *written = &b->source->positions.at[r->first + i];
        position *bound = &b->out->positions.at[array_last(&b->out->rules).first + i];
        bound->before = written->before;
        if (written->symbol < 0 && b->wait_of && b->wait_of[~written->symbol].name)
            bound->wait = &b->wait_of[~written->symbol];
    }
    return true;
}

/* The start's alternatives name the goals if each is one nonterminal, leaving aside a return to
 * the start, as in `Day -> Tea Day | Toast Day |`, and looking into `(Tea | Toast)*`. */
static bool list_named(const grammar *g, int32_t x, int_array *goals, bool *simple) {
    FOR_EACH_RULE (g, x, r) {
        int named = 0;
        int32_t length = g->nonterminals.at[x].notation == NOTATION_COUNTED ? 1 : r->length;
        for (int32_t i = 0; *simple && i < length; i++) {
            symbol s = rule_symbol(g, r, i);
            if (s == g->start || s == x)
                continue;
            *simple = s >= 0 && !grammar_is_group(g, s) && ++named == 1;
            if (*simple &&
                !(grammar_is_named(g, s) ? array_push(goals, s) : list_named(g, s, goals, simple)))
                return false;
        }
        if (grammar_is_operator(g, x))
            break;
    }
    return true;
}

static bool named_goals(const grammar *g, int_array *goals) {
    bool simple = true, ok = list_named(g, g->start, goals, &simple);
    if (!simple)
        goals->count = 0;
    return ok;
}

/* Otherwise each alternative is a goal, unless the start is a loop or only takes one step of an
 * automaton, `S -> 'a' AfterA | 'b' AfterB`, where the first action says nothing of a goal. */
static bool alternatives_are_goals(const binder *b, const graph *uses) {
    const grammar *g = b->source;
    int32_t part = b->parts.of[g->start], count = 0, steps = 0;
    if (b->parts.first[part + 1] - b->parts.first[part] > 1 ||
        graph_weight(uses, g->start, g->start) > 0)
        return false;
    FOR_EACH_RULE (g, g->start, r) {
        count += r->length > 0;
        steps += r->length == 2 && rule_symbol(g, r, 0) < 0 && rule_symbol(g, r, 1) >= 0;
    }
    return count > 1 && 2 * steps <= count;
}

static bool wrap_alternative(binder *b, const rule *r, int32_t left) {
    const grammar *g = b->source;
    text name = {0};
    for (int32_t i = 0; i < r->length && name.count < MAX_NAME; i++) {
        symbol s = rule_symbol(g, r, i);
        text_format(&name, "%s%s", i ? " " : "", grammar_name(g, s));
    }
    int32_t body = grammar_nonterminal(b->out, "", KIND_HIDDEN, r->place);
    symbol goal = body < 0 || name.failed ? -1 : wrap(b, body, name.at);
    text_free(&name);
    if (goal < 0 || !copy_rule(b, r, body, 1) ||
        grammar_add_rule(b->out, left, &goal, 1, r->weight, r->place) < 0)
        return false;
    array_last(&b->out->rules).origin = (int32_t)(r - g->rules.at);
    return true;
}

/* A copy of the start that no rule refers to, so that its goals are wrapped even if they lead back
 * to the start. */
static symbol copy_start(binder *b, bool by_alternative) {
    const grammar *g = b->source;
    if (b->wrapper[g->start])
        return b->wrapper[g->start];
    int32_t copy = grammar_nonterminal(b->out, g->names.at[g->start], KIND_HIDDEN, (place){0});
    if (copy < 0)
        return -1;
    b->out->nonterminals.at[copy].kind = KIND_PLAIN;
    FOR_EACH_RULE (g, g->start, r)
        if (!(by_alternative && r->length ? wrap_alternative(b, r, copy)
                                          : copy_rule(b, r, copy, r->weight)))
            return -1;
    return copy;
}

static bool wrap_goals(binder *b, const int_array *goals, bool implied) {
    const grammar *g = b->source;
    for (size_t i = 0; i < goals->count; i++)
        if (names_add(&b->out->goals, g->names.at[goals->at[i]]) < 0)
            return false;
    if (implied && b->out->goals.count == 1)
        return true;
    for (size_t i = 0; i < goals->count; i++) {
        int32_t x = goals->at[i];
        if (!b->wrapper[x] && (b->wrapper[x] = wrap(b, x, g->names.at[x])) < 0)
            return false;
    }
    return true;
}

static bool bind(binder *b, const graph *uses, const int_array *goals, bool implied) {
    const grammar *g = b->source;
    grammar *out = b->out;
    if (!names_copy(&out->names, &g->names))
        return false;
    for (size_t x = 0; x < g->nonterminals.count; x++)
        if (!array_push(&out->nonterminals, g->nonterminals.at[x]))
            return false;
    if (!wrap_goals(b, goals, implied))
        return false;
    for (size_t i = 0; i < g->rules.count; i++)
        if (!copy_rule(b, &g->rules.at[i], g->rules.at[i].left, g->rules.at[i].weight))
            return false;
    bool by_alternative = !goals->count && alternatives_are_goals(b, uses);
    symbol top = by_alternative || out->nonterminals.count > g->nonterminals.count
                     ? copy_start(b, by_alternative)
                     : g->start;
    if (top < 0 || (!out->goals.count && names_add(&out->goals, g->names.at[g->start]) < 0))
        return false;
    out->concurrent = g->concurrent;
    out->further = g->further;
    if (g->concurrent > 1)
        top = add_above(out, top, out->names.at[top], KIND_CONCURRENT);
    out->start = top < 0 ? -1 : add_above(out, top, "", KIND_HIDDEN);
    return out->start >= 0 && grammar_index(out);
}

bool grammar_bind(const grammar *source, const int32_t *label_of_terminal,
                  const wait_step *wait_of_terminal, const int_array *goals, grammar *out) {
    binder b = {source,
                label_of_terminal,
                wait_of_terminal,
                out,
                {0},
                NEW(int32_t, source->nonterminals.count),
                {0}};
    graph uses = {0};
    int_array implied = {0};
    bool ok = b.wrapper && grammar_uses(source, &uses) && graph_components(&uses, &b.parts) &&
              (goals->count || named_goals(source, &implied)) &&
              bind(&b, &uses, goals->count ? goals : &implied, !goals->count);
    array_free(&implied);
    graph_free(&uses);
    components_free(&b.parts);
    array_free(&b.right);
    free(b.wrapper);
    return ok;
}
