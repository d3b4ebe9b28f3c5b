/* Grammars from transcripts. Each function adds rules to a grammar whose terminals are the labels,
 * in their order, and fails only when memory runs out. */
#ifndef LEARN_INDUCE_H
#define LEARN_INDUCE_H

#include "eval/dataset.h"
#include "grammar/writer.h"

enum { MAX_CONTEXT = 3 };

/* A smoothed n-gram with `length` actions of memory, as the rules of `root` and of new
 * nonterminals whose names start with `prefix`. Every order of every action stays possible. */
bool induce_context(grammar *g, int32_t root, const char *prefix, const dataset *d, int length,
                    double smoothing);

/* ADIOS (Solan et al. 2005; section 6.1 of Qi et al.): significant patterns and equivalence
 * classes, as the rules of `root`. Weights are rough, to be re-estimated. */
bool induce_adios(grammar *g, int32_t root, const dataset *d);

/* One pair of braces: the steps that the videos share, in the order that they all keep. */
bool induce_order(grammar *g, int32_t root, const char *prefix, const dataset *d);

typedef struct {
    int_array of; /* by example */
    names names;
} grouping;

/* Groups by the last word of each video's name. No groups if those words look like no goals, or if
 * the groups would have under `least_size` videos on average. */
bool group_by_name(const dataset *d, size_t least_size, grouping *out);
/* At most `count` groups of videos with much the same actions. */
bool group_by_actions(const dataset *d, size_t count, grouping *out);
/* One group for each activity, and so at least one. */
bool group_by_activity(const dataset *d, grouping *out);
void grouping_free(grouping *groups);

#endif
