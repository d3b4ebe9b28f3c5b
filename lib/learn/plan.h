/* Plans from transcripts, by the criterion of learn/claims.h. */
#ifndef LEARN_PLAN_H
#define LEARN_PLAN_H

#include "eval/dataset.h"
#include "grammar/grammar.h"

typedef struct {
    grammar *rules; /* its terminals are the labels, in their order */
    bool *anytime;  /* by label: see %anytime */
    /* The videos of goals that have a count past two, which is as far as %loose can count. */
    size_t counting;
} plan_draft;

/* Adds the rules of each nonterminal in `goals`, and of its sub-plans. `goal_of` gives each video's
 * place in `goals`, and `slip` is the chance that a person leaves a step out. False when memory
 * runs out. */
bool induce_plans(const dataset *d, const int_array *goal_of, const int_array *goals, double slip,
                  plan_draft *out);

#endif
