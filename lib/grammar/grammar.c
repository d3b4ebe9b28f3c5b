#include "grammar/grammar.h"

int32_t grammar_nonterminal(grammar *g, const char *name, nonterminal_kind kind, place mention) {
    if (!array_reserve(&g->nonterminals, g->nonterminals.count + 1))
        return -1;
    int32_t number =
        kind == KIND_PLAIN ? names_add(&g->names, name) : names_append(&g->names, name);
    if ((size_t)number == g->nonterminals.count)
        g->nonterminals.at[g->nonterminals.count++] = (nonterminal){kind, -1, mention};
    return number;
}

int32_t grammar_terminal(grammar *g, const char *name, place mention) {
    int32_t number = names_add(&g->terminals, name);
    if ((size_t)number == g->terminal_mentions.count && !array_push(&g->terminal_mentions, mention))
        return -1;
    return number;
}

int32_t grammar_add_rule(grammar *g, int32_t left, const symbol *right, size_t length,
                         double weight, place where) {
    int32_t number = (int32_t)g->rules.count;
    rule added = {left, (int32_t)g->positions.count, (int32_t)length, weight, where, -1};
    for (size_t i = 0; i < length; i++)
        if (!array_push(&g->positions, (position){right[i], number, 0}))
            return -1;
    return array_push(&g->rules, added) ? number : -1;
}

bool grammar_index(grammar *g) {
    free(g->by_left);
    free(g->first_rule);
    g->by_left = NEW(int32_t, g->rules.count);
    g->first_rule = NEW(int32_t, g->nonterminals.count + 2);
    if (!g->by_left || !g->first_rule)
        return false;
    for (size_t i = 0; i < g->rules.count; i++)
        g->first_rule[g->rules.at[i].left + 2]++;
    for (size_t x = 2; x < g->nonterminals.count + 2; x++)
        g->first_rule[x] += g->first_rule[x - 1];
    for (size_t i = 0; i < g->rules.count; i++)
        g->by_left[g->first_rule[g->rules.at[i].left + 1]++] = (int32_t)i;
    return true;
}

void grammar_normalize(grammar *g) {
    for (size_t x = 0; x < g->nonterminals.count; x++) {
        double sum = 0;
        FOR_EACH_RULE (g, x, r)
            sum += r->weight;
        for (int32_t i = g->first_rule[x]; sum > 0 && i < g->first_rule[x + 1]; i++)
            g->rules.at[g->by_left[i]].weight /= sum;
    }
}

bool grammar_uses(const grammar *g, graph *out) {
    for (size_t i = 0; i < g->positions.count; i++) {
        const position *p = &g->positions.at[i];
        const rule *r = &g->rules.at[p->rule];
        if (p->symbol >= 0 && r->weight > 0 &&
            !array_push(out, (edge){r->left, p->symbol, r->weight}))
            return false;
    }
    return graph_index(out, g->nonterminals.count);
}

void grammar_free(grammar *g) {
    names_free(&g->names);
    names_free(&g->terminals);
    names_free(&g->goals);
    array_free(&g->nonterminals);
    array_free(&g->terminal_mentions);
    array_free(&g->rules);
    array_free(&g->positions);
    free(g->by_left);
    free(g->first_rule);
    *g = (grammar){0};
}
