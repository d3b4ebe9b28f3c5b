/* The mistakes that a verdict finds likely. */
#ifndef CHECK_MISTAKES_H
#define CHECK_MISTAKES_H

#include "check/verdict.h"

typedef struct {
    gep_mistake mistake;
    int32_t ordinal; /* of its step; 0 if it is about none */
} found_mistake;

typedef ARRAY(found_mistake) mistake_list;

/* Replaces the content of `out`, in the order of their frames. An action is never extra if its
 * label is set in `anytime`. False when memory runs out. */
bool mistakes_find(const verdict *v, const plan_grammar *p, const performance *seen,
                   const bool *anytime, mistake_list *out);
void mistakes_sort(mistake_list *list);

/* The frame at which a step that was not seen was due. */
int64_t step_due_frame(const judged_step *step, const performance *seen);

#endif
