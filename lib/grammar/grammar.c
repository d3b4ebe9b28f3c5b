#include "grammar/grammar.h"

#include "base/text.h"

#include <assert.h>

int32_t grammar_nonterminal(grammar *g, const char *name, nonterminal_kind kind, place mention) {
    if (!array_reserve(&g->nonterminals, g->nonterminals.count + 1))
        return -1;
    int32_t number =
        kind == KIND_PLAIN ? names_add(&g->names, name) : names_append(&g->names, name);
    if ((size_t)number == g->nonterminals.count)
        g->nonterminals.at[g->nonterminals.count++] =
            (nonterminal){.kind = kind, .goal = -1, .mention = mention};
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

int32_t grammar_add_operator(grammar *g, symbol operand, notation kind, double weight,
                             place where) {
    text name = {0};
    text_format(&name, "%s%c", grammar_name(g, operand), kind);
    int32_t x = name.failed ? -1 : grammar_nonterminal(g, name.at, KIND_HIDDEN, where);
    text_free(&name);
    symbol again[] = {operand, x};
    if (x < 0 ||
        grammar_add_rule(g, x, again, kind == NOTATION_OPTIONAL ? 1 : 2, weight, where) < 0 ||
        grammar_add_rule(g, x, again, kind == NOTATION_REPEATED, 1 - weight, where) < 0)
        return -1;
    g->nonterminals.at[x].notation = kind;
    return x;
}

/* The nonterminal for up to `most` rounds, each of which may be the first that is left out. */
static int32_t add_further_rounds(grammar *g, symbol operand, int32_t most, place where) {
    int32_t rest = -1;
    for (int32_t left = 1; left <= most; left++) {
        symbol round[] = {operand, rest};
        rest = grammar_nonterminal(g, "again", KIND_HIDDEN, where);
        if (rest < 0 || grammar_add_rule(g, rest, round, left > 1 ? 2 : 1, left, where) < 0 ||
            grammar_add_rule(g, rest, NULL, 0, 1, where) < 0)
            return -1;
    }
    return rest;
}

int32_t grammar_add_count(grammar *g, symbol operand, round_count count, place where) {
    assert(count.least >= 0 && count.least <= MAX_COUNT && count.most >= MAX(count.least, 1));
    symbol rounds[MAX_COUNT + 1];
    size_t length = 0;
    while (length < (size_t)MAX(count.least, 1))
        rounds[length++] = operand;
    int32_t further = count.most - (int32_t)length;
    if (further > 0) {
        rounds[length] = count.most == ANY_COUNT
                             ? grammar_add_operator(g, operand, NOTATION_ANY, EVEN_CHANCE, where)
                             : add_further_rounds(g, operand, further, where);
        if (rounds[length++] < 0)
            return -1;
    }
    int32_t x = grammar_nonterminal(g, "rounds", KIND_HIDDEN, where);
    double counts_above_none = count.most == ANY_COUNT ? 1 : count.most;
    if (x < 0 || grammar_add_rule(g, x, rounds, length, counts_above_none, where) < 0 ||
        (count.least == 0 && grammar_add_rule(g, x, NULL, 0, 1, where) < 0))
        return -1;
    g->nonterminals.at[x].notation = NOTATION_COUNTED;
    g->nonterminals.at[x].count = count;
    return x;
}

int32_t grammar_add_braces(grammar *g, const symbol *parts, const uint64_t *before, size_t count,
                           place where, uint64_t *placed) {
    symbol sorted[MAX_PARTS] = {0};
    uint64_t waits[MAX_PARTS] = {0};
    size_t rank[MAX_PARTS] = {0};
    *placed = 0;
    for (size_t next = 0; next < count; next++) {
        size_t i = 0;
        while (i < count && ((*placed >> i & 1) || (before[i] & ~*placed)))
            i++;
        if (i == count)
            return BRACES_CYCLE;
        *placed |= (uint64_t)1 << i;
        rank[i] = next;
        sorted[next] = parts[i];
        for (size_t j = 0; j < count; j++)
            if (before[i] >> j & 1)
                waits[next] |= (uint64_t)1 << rank[j] | waits[rank[j]];
    }
    int32_t x = grammar_nonterminal(g, "{}", KIND_SHUFFLE, where);
    if (x < 0 || grammar_add_rule(g, x, sorted, count, 1, where) < 0)
        return -1;
    for (size_t i = 0; i < count; i++)
        g->positions.at[g->positions.count - count + i].before = waits[i];
    return x;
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
