/* A recipe's own words for its steps. */
#ifndef MODEL_STEP_WORDS_H
#define MODEL_STEP_WORDS_H

#include "base/array.h"
#include "base/names.h"

typedef struct {
    int32_t goal, label;
    const char *words;
} step_words;

/* Those of one label in one goal stand in the order of its steps. */
typedef ARRAY(step_words) word_list;

/* The words for a label's step after `earlier` others in a goal, or NULL. Further rounds go through
 * them again. */
const char *words_find(const word_list *all, int32_t goal, int32_t label, size_t earlier);

#endif
