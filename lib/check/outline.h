/* A nonterminal's outline: the steps that the checklist shows for it while none has been seen.
 * Alternatives share the steps that they have in common, and a loop shows one round. */
#ifndef CHECK_OUTLINE_H
#define CHECK_OUTLINE_H

#include "check/plan_grammar.h"

enum { MAX_OUTLINE = 256 };

typedef struct {
    int32_t label;
    int32_t nth;           /* how many earlier steps of the outline have this label */
    float chance;          /* that a sentence has it */
    bool required;         /* every sentence has it */
    bool needed;           /* the shortest sentence has it, so it is missing if nothing is done */
    bool first;            /* a sentence can begin with it */
    const wait_step *wait; /* NULL for an action */
} outline_step;

typedef struct {
    outline_step *at;
    size_t count, capacity;
    bool too_large; /* then it has no steps */
} outline;

/* One for each nonterminal, or NULL when memory runs out. */
outline *outlines_new(const plan_grammar *p);
void outlines_free(outline *all, const plan_grammar *p);

static inline outline_step outline_of_wait(const wait_step *wait) {
    return (outline_step){.label = wait->label, .chance = 1, .required = true, .wait = wait};
}

#endif
