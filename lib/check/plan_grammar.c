/* Ranks each nonterminal's rules, and finds the shortest sentence of each. */
#include "check/plan_grammar.h"

#include "check/rewrite.h"

#include <math.h>

/* A sentence that has not been found yet is this long, and no sum of lengths gets past it. */
enum { NO_SENTENCE = 1 << 29 };

/* The likeliest alternative weighs 1, and one that is almost never taken weighs a half. */
static double preference(double chance, double greatest) {
    return log((1 + chance / greatest) / 2);
}

static void rank_rules(plan_grammar *p, const grammar *written, int32_t x) {
    const grammar *g = &p->grammar;
    double greatest = 0;
    FOR_EACH_RULE (g, x, r)
        greatest = fmax(greatest, r->weight);
    FOR_EACH_RULE (g, x, r)
        p->preferences[r - g->rules.at] = preference(r->weight, greatest);
    p->facts[x] = (nonterminal_facts){.least_steps = NO_SENTENCE,
                                      .shortest_rule = -1,
                                      .repeats = g->nonterminals.at[x].notation != NOTATION_NONE,
                                      .has_goal = grammar_is_goal(g, x)};
    if (p->facts[x].repeats) {
        double again = grammar_only_rule(written, x)->weight;
        p->facts[x].again = preference(again, fmax(again, 1 - again));
    }
}

/* Returns whether the rule has taught anything new about its left side. */
static bool learn_from_rule(plan_grammar *p, const rule *r) {
    const grammar *g = &p->grammar;
    nonterminal_facts *facts = &p->facts[r->left];
    int32_t number = (int32_t)(r - g->rules.at), steps = 0;
    double unseen = p->preferences[number];
    bool had_goal = facts->has_goal, complete = true;
    for (int32_t i = 0; i < r->length; i++) {
        symbol s = rule_symbol(g, r, i);
        complete &= s < 0 || p->facts[s].shortest_rule >= 0;
        steps =
            MIN(steps + (s < 0 ? plan_requires(p, s) : p->facts[s].least_steps), NO_SENTENCE - 1);
        unseen += plan_unseen(p, s);
        facts->recursive |= plan_same_cycle(p, r->left, s);
        facts->has_goal |= s >= 0 && p->facts[s].has_goal;
    }
    bool better = complete && (steps < facts->least_steps ||
                               (steps == facts->least_steps && unseen > facts->unseen));
    if (better) {
        facts->shortest_rule = number;
        facts->least_steps = steps;
        facts->unseen = unseen;
    }
    return better || had_goal != facts->has_goal;
}

static void find_shortest_sentences(plan_grammar *p, size_t cycle) {
    for (bool changed = true; changed;) {
        changed = false;
        for (size_t i = p->cycles.first[cycle]; i < p->cycles.first[cycle + 1]; i++)
            FOR_EACH_RULE (&p->grammar, p->cycles.members[i], r)
                changed |= learn_from_rule(p, r);
    }
}

bool plan_grammar_init(plan_grammar *p, const compiled *c, int32_t silent, double unseen) {
    *p = (plan_grammar){.silent = silent, .unseen_step = log(unseen)};
    graph uses = {0};
    bool ok = rewrite_top_down(c, &p->grammar) && grammar_uses(&p->grammar, &uses) &&
              graph_components(&uses, &p->cycles);
    graph_free(&uses);
    p->preferences = NEW(double, p->grammar.rules.count);
    p->facts = NEW(nonterminal_facts, p->grammar.nonterminals.count);
    if (!ok || !p->preferences || !p->facts)
        return false;
    for (int32_t x = 0; (size_t)x < p->grammar.nonterminals.count; x++)
        rank_rules(p, c->grammar, x);
    for (size_t cycle = 0; cycle < p->cycles.count; cycle++)
        find_shortest_sentences(p, cycle);
    return true;
}

void plan_grammar_free(plan_grammar *p) {
    grammar_free(&p->grammar);
    components_free(&p->cycles);
    free(p->preferences);
    free(p->facts);
}

/* A grammar can be as deep as it has rules, so this keeps a stack of its own. */
bool plan_shortest_sentence(const plan_grammar *p, symbol s, size_t most, int_array *out) {
    int_array stack = {0};
    bool ok = array_push(&stack, s);
    while (ok && stack.count && out->count < most) {
        symbol top = stack.at[--stack.count];
        if (!plan_requires(p, top))
            continue;
        if (top < 0) {
            ok = array_push(out, ~top);
        } else if (p->facts[top].shortest_rule >= 0) {
            const rule *r = &p->grammar.rules.at[p->facts[top].shortest_rule];
            for (int32_t i = r->length; ok && i-- > 0;)
                ok = array_push(&stack, rule_symbol(&p->grammar, r, i));
        }
    }
    array_free(&stack);
    return ok;
}
