/* The closed forms that make prediction and completion exact: empty rules, left corners and unit
 * rules (Stolcke 1995; Ivanov and Bobick, section 4). Groups are opaque here, like terminals. */
#ifndef GRAMMAR_COMPILE_H
#define GRAMMAR_COMPILE_H

#include "grammar/grammar.h"

/* A symbol that can yield the first action of its rule. */
typedef struct {
    symbol symbol;
    int32_t position;
    double weight; /* of the rule, times the chance that all before the symbol is empty */
} corner;

typedef struct {
    const grammar *grammar;
    size_t labels;
    int32_t silent;     /* a terminal that counts as empty, or -1 */
    bool has_goals;     /* false if the one goal is the whole sentence */
    double *empty;      /* by nonterminal: P(it derives nothing) */
    bool *speaks;       /* by nonterminal: it can derive a terminal */
    int32_t *cycle;     /* by nonterminal: equal for those that can derive each other */
    double *rest_empty; /* by position: P(the rule derives nothing from here on) */
    int32_t *shared;    /* by position: the first with the same remainder, or -1 if that is void */
    corner *corners;
    size_t *first_corner; /* by nonterminal, into `corners` */
    graph left;           /* R_L(Z, A): the expected number of As on Z's left edge */
    graph unit;           /* R_U(Z, A): the weight of all ways for Z to derive A alone */
} compiled;

/* `g` must be bound, and outlive the result. */
gep_status grammar_compile(const grammar *g, size_t labels, int32_t silent, const char *file,
                           compiled *out, gep_error *error);
void compiled_free(compiled *c);

static inline double compiled_empty(const compiled *c, symbol s) {
    return s >= 0 ? c->empty[s] : ~s == c->silent;
}

static inline bool compiled_speaks(const compiled *c, symbol s) {
    return s >= 0 ? c->speaks[s] : ~s != c->silent;
}

/* The position after this one, or -1. Each part of a group stands alone. */
static inline int32_t compiled_next(const compiled *c, int32_t at) {
    const rule *r = &c->grammar->rules.at[c->grammar->positions.at[at].rule];
    return at + 1 < r->first + r->length && !grammar_is_group(c->grammar, r->left) ? at + 1 : -1;
}

static inline double compiled_rest_empty(const compiled *c, int32_t at) {
    return at < 0 ? 1 : c->rest_empty[at];
}

#endif
