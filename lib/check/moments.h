/* How long each symbol of a plan takes, with the pause before each of its steps. */
#ifndef CHECK_MOMENTS_H
#define CHECK_MOMENTS_H

#include "check/plan_grammar.h"
#include "model/model.h"

/* Of a time in seconds. */
typedef struct {
    double mean, variance;
} moments;

static inline moments moments_add(moments a, moments b) {
    return (moments){a.mean + b.mean, a.variance + b.variance};
}

/* Of a time that is spent only with this chance. */
static inline moments moments_perhaps(moments m, double chance) {
    return (moments){chance * m.mean, chance * (m.variance + (1 - chance) * m.mean * m.mean)};
}

moments moments_of_action(const gep_model *model, int32_t label);
/* Of the pause between two actions, which may not be made at all. */
moments moments_of_pause(const gep_model *model);

/* One for each nonterminal, or NULL when memory runs out. free() frees them. */
moments *moments_new(const gep_model *model, const plan_grammar *p);
/* Of the symbol at a position of the plan's grammar. */
moments moments_at(const gep_model *model, const plan_grammar *p, const moments *all, int32_t at);

#endif
