/* A weighted context-free grammar. Braces and goals are nonterminals with one rule each, so that
 * whatever ignores the order of actions can treat them like any other. */
#ifndef GRAMMAR_GRAMMAR_H
#define GRAMMAR_GRAMMAR_H

#include "base/graph.h"
#include "base/names.h"

/* A nonterminal's number, or the complement of a terminal's. */
typedef int32_t symbol;

enum { MAX_PARTS = 64, MAX_CONCURRENT = 8 };

typedef struct {
    uint32_t line, column;
} place;

typedef enum {
    KIND_PLAIN,
    KIND_HIDDEN,     /* a plain one that the user did not name, left out of trees */
    KIND_SHUFFLE,    /* braces: the symbols of its rule interleave */
    KIND_GOAL,       /* marks what its one symbol derives as serving `goal` */
    KIND_CONCURRENT, /* the root under %concurrent: copies of its one symbol interleave */
} nonterminal_kind;

/* How a hidden nonterminal H was written. An operator makes two rules, the first with its weight.
 */
typedef enum {
    NOTATION_NONE,
    NOTATION_OPTIONAL = '?', /* H -> X |      */
    NOTATION_REPEATED = '+', /* H -> X H | X  */
    NOTATION_ANY = '*',      /* H -> X H |    */
    NOTATION_PARENTHESES = '(',
    NOTATION_COUNTED = '{', /* H -> X X X, and then any rounds that may be left out */
} notation;

/* How many times something is done. */
typedef struct {
    int32_t least, most;
} round_count;

enum { MAX_COUNT = 256, ANY_COUNT = INT32_MAX };

/* The weight of an operator that states none. */
#define EVEN_CHANCE 0.5

typedef struct {
    nonterminal_kind kind;
    int32_t goal;
    place mention;
    notation notation;
    round_count count; /* under NOTATION_COUNTED */
} nonterminal;

typedef struct {
    int32_t left, first, length; /* `first` is a position */
    double weight;
    place place;
    int32_t origin; /* in a bound grammar, the written rule whose weight this has; or -1 */
} rule;

/* A step that cannot be seen. It is bound as the background. */
typedef struct {
    const char *name;
    int32_t label; /* under which it is listed */
    double seconds;
} wait_step;

/* One symbol on the right side of one rule. */
typedef struct {
    symbol symbol;
    int32_t rule;
    uint64_t before; /* in braces, all the parts that must finish first; they stand further left */
    const wait_step *wait; /* in a bound grammar, the wait that it stands for; or NULL */
} position;

typedef struct {
    names names, terminals, goals;
    ARRAY(nonterminal) nonterminals;
    ARRAY(place) terminal_mentions;
    ARRAY(rule) rules;
    ARRAY(position) positions;
    int32_t start;
    int32_t concurrent;
    double further; /* under %concurrent, the chance that a step starts another goal */
    int32_t *by_left, *first_rule; /* X's rules: by_left[first_rule[X] .. first_rule[X + 1]) */
} grammar;

/* A plain nonterminal is found by name if it exists. These return -1 when memory runs out. */
int32_t grammar_nonterminal(grammar *g, const char *name, nonterminal_kind kind, place mention);
int32_t grammar_terminal(grammar *g, const char *name, place mention);
/* Returns the new rule's number, or -1. */
int32_t grammar_add_rule(grammar *g, int32_t left, const symbol *right, size_t length,
                         double weight, place where);
/* The nonterminal for `operand` with an operator after it, or -1. `weight` is the chance of taking
 * the operand, or for `+` of taking it again. */
int32_t grammar_add_operator(grammar *g, symbol operand, notation kind, double weight, place where);
/* The nonterminal for so many rounds of `operand`, or -1. Each count is equally likely; with no
 * greatest, each further round has an even chance. */
int32_t grammar_add_count(grammar *g, symbol operand, round_count count, place where);
/* Braces in which each part waits for those in its `before`. Returns their nonterminal, or -1
 * without memory, or BRACES_CYCLE; then `placed` has the parts that wait for no cycle. */
enum { BRACES_CYCLE = -2 };
int32_t grammar_add_braces(grammar *g, const symbol *parts, const uint64_t *before, size_t count,
                           place where, uint64_t *placed);
/* Builds `by_left`; call it after the last rule is added. */
bool grammar_index(grammar *g);
/* Scales each nonterminal's weights to sum to 1. */
void grammar_normalize(grammar *g);
/* An edge from each nonterminal to those in its rules, weighted by their expected number. */
bool grammar_uses(const grammar *g, graph *out);
void grammar_free(grammar *g);

#define FOR_EACH_RULE(g, left, r)                                                                  \
    for (const int32_t *r##_number = (g)->by_left + (g)->first_rule[left];                         \
         r##_number < (g)->by_left + (g)->first_rule[(left) + 1]; r##_number++)                    \
        for (const rule *(r) = (g)->rules.at + *r##_number; (r); (r) = NULL)

static inline bool grammar_is_group(const grammar *g, symbol s) {
    return s >= 0 && g->nonterminals.at[s].kind >= KIND_SHUFFLE;
}

static inline bool grammar_is_goal(const grammar *g, int32_t x) {
    return g->nonterminals.at[x].kind == KIND_GOAL;
}

static inline const char *grammar_name(const grammar *g, symbol s) {
    return s < 0 ? g->terminals.at[~s] : g->names.at[s];
}

static inline bool grammar_is_operator(const grammar *g, symbol s) {
    return s >= 0 && g->nonterminals.at[s].notation != NOTATION_NONE &&
           g->nonterminals.at[s].notation != NOTATION_PARENTHESES;
}

/* What stands before an operator or a count; any other symbol is its own. */
static inline symbol grammar_operand(const grammar *g, symbol s) {
    if (!grammar_is_operator(g, s))
        return s;
    return g->positions.at[g->rules.at[g->by_left[g->first_rule[s]]].first].symbol;
}

/* Braces, parentheses and operators have no name of the user's. */
static inline bool grammar_is_named(const grammar *g, int32_t x) {
    return g->nonterminals.at[x].kind == KIND_PLAIN;
}

static inline const rule *grammar_only_rule(const grammar *g, int32_t group) {
    return &g->rules.at[g->by_left[g->first_rule[group]]];
}

/* The parts that must finish before this one, without those that the others imply. */
static inline uint64_t parts_directly_before(const position *parts, int32_t index) {
    uint64_t direct = parts[index].before;
    for (int32_t i = 0; i < index; i++)
        direct &= parts[index].before >> i & 1 ? ~parts[i].before : UINT64_MAX;
    return direct;
}

static inline symbol rule_symbol(const grammar *g, const rule *r, int32_t index) {
    return g->positions.at[r->first + index].symbol;
}

#endif
