/* The Viterbi chart: the likeliest derivations of one known sequence of labels. It maximises the
 * product of rule weights, and is built off the hot path. Scores are natural logarithms. */
#ifndef EARLEY_CHART_H
#define EARLEY_CHART_H

#include "base/heap.h"
#include "grammar/compile.h"

typedef struct dotted dotted;
typedef struct run run;

/* A nonterminal that some items of one column wait for. */
typedef struct want {
    int32_t symbol;
    bool tail; /* completing it completes all above it, and so lets nothing more be scanned */
    double forward;
    const dotted *parent; /* the likeliest of the waiters */
    dotted *waiters;
    struct want *next;
} want;

struct dotted {
    int32_t at, end;    /* positions; equal when the item is complete */
    int32_t left, leaf; /* `leaf` is the step last passed, or -1 */
    want *origin;       /* NULL for the root of a chart */
    double inner;
    const dotted *previous, *child; /* with neither child nor leaf, the symbol passed was empty */
    const run *run;                 /* for a complete group */
    dotted *next;
};

typedef struct column {
    dotted *scanners;
    want *wants;
    run *runs;
    const dotted *final, *tip; /* the likeliest complete root, and the likeliest last scan */
    const run *tip_run;        /* instead of `tip`, if that scan was inside a group */
    double score;
    int32_t first_step, scanned_step;
    struct column *scanned;
} column;

/* Interleaved parts under way, each with a chart of its own (NULL until it begins). */
struct run {
    want *origin;
    double inner, retired_score;
    uint64_t closed;
    const struct retired {
        const column *chart;
        const struct retired *next;
    } * retired; /* concurrent goals that are finished */
    run *next;
    size_t count;
    column *parts[];
};

typedef struct {
    const compiled *c;
    size_t budget;       /* candidates for one column; the likeliest come first */
    size_t moves;        /* runs that may still be made, at all depths; see chart_allow_step() */
    size_t work;         /* what is left for the whole chart, in candidates */
    bool pruned;         /* one of those three limits has cost a derivation */
    bool failed;         /* memory has run out */
    double *best_empty;  /* by nonterminal, as a probability */
    int32_t *empty_rule; /* by nonterminal: the rule that derivation begins with */
    column **beginnings; /* by position, for parts of groups */
    arena storage;
} chart;

bool chart_init(chart *ch, const compiled *c, size_t budget, size_t work);
void chart_free(chart *ch);
column *chart_begin(chart *ch, int32_t position);
/* Call before each step. Every run has charts with runs of their own, so a limit for each column
 * alone would grow exponentially with the depth of braces. Once a step has used its allowance, and
 * what earlier steps left of theirs, each column takes only the first way that fits. */
void chart_allow_step(chart *ch);
/* NULL if the label cannot follow, or if `work` has run out. Unless `finish`, the column may lack
 * its `final`. */
column *chart_scan(chart *ch, const column *from, int32_t label, int32_t step, bool finish);

#endif
