/* The model's grammar in the form that an alignment expands. It derives the same sentences, but
 * it has no left recursion, and its weights only rank the alternatives of a rule: a plan says what
 * is allowed, so a rare alternative must never look like a mistake. */
#ifndef CHECK_PLAN_GRAMMAR_H
#define CHECK_PLAN_GRAMMAR_H

#include "grammar/compile.h"

/* What is known of a nonterminal. Weights are logarithms. */
typedef struct {
    double unseen;         /* the weight of passing over it with no step seen */
    double again;          /* if it is one action with + or *: the weight of each repeat */
    int32_t shortest_rule; /* begins the likeliest of its shortest sentences */
    int32_t least_steps;   /* the length of that sentence */
    bool repeats;          /* it is one action with + or * */
    bool recursive;
    bool has_goal; /* it is a goal, or can derive one */
} nonterminal_facts;

typedef struct {
    grammar grammar;          /* each rule's weight is its probability */
    double *preferences;      /* by rule: the logarithm of its weight in an alignment */
    nonterminal_facts *facts; /* by nonterminal */
    components cycles;        /* of nonterminals that derive each other */
    int32_t silent;           /* the label that is no step, or -1 */
    double unseen_step;       /* the logarithm of the weight of passing over one step */
} plan_grammar;

/* `unseen` is the weight of a step that is passed over unseen. The result needs
 * plan_grammar_free() even if memory runs out, which returns false. */
bool plan_grammar_init(plan_grammar *p, const compiled *c, int32_t silent, double unseen);
void plan_grammar_free(plan_grammar *p);

/* Appends the labels of a symbol's likeliest shortest sentence, until `out` has `most`. */
bool plan_shortest_sentence(const plan_grammar *p, symbol s, size_t most, int_array *out);

static inline double plan_unseen(const plan_grammar *p, symbol s) {
    if (s >= 0)
        return p->facts[s].unseen;
    return ~s == p->silent ? 0 : p->unseen_step;
}

/* Whether every sentence of the symbol has a step. */
static inline bool plan_requires(const plan_grammar *p, symbol s) {
    return s >= 0 ? p->facts[s].least_steps > 0 : ~s != p->silent;
}

static inline const rule *plan_rule_at(const plan_grammar *p, int32_t at) {
    return &p->grammar.rules.at[p->grammar.positions.at[at].rule];
}

static inline nonterminal_kind plan_kind(const plan_grammar *p, symbol s) {
    return s >= 0 ? p->grammar.nonterminals.at[s].kind : KIND_PLAIN;
}

static inline bool plan_same_cycle(const plan_grammar *p, int32_t x, symbol s) {
    return s >= 0 && p->cycles.of[x] == p->cycles.of[s];
}

/* Whether the symbol at one position must be over before that at a later one of the same rule
 * begins. A position precedes itself, for the rounds of a loop, but concurrent goals do not. */
static inline bool plan_precedes(const plan_grammar *p, int32_t earlier, int32_t later) {
    const rule *r = plan_rule_at(p, later);
    nonterminal_kind kind = plan_kind(p, r->left);
    if (kind == KIND_SHUFFLE && earlier != later)
        return p->grammar.positions.at[later].before >> (earlier - r->first) & 1;
    return kind != KIND_CONCURRENT;
}

#endif
