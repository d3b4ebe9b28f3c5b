/* The plan filter's hypotheses. A token is a place in a plan; a list merges the equal ones. */
#ifndef CHECK_TOKENS_H
#define CHECK_TOKENS_H

#include "base/array.h"

/* A tick's work grows with the square of the steps, and with the labels. */
enum { MAX_FILTERED_STEPS = 32, MAX_FILTERED_LABELS = 256 };
/* An action passes through stages. The more it has, the less its length varies. */
enum { MAX_STAGES = 8, STAGE_PAUSE = MAX_STAGES };

typedef struct {
    uint64_t behind; /* a bit for each step that was done or left out */
    int32_t last;    /* the label that was chosen last, or -1 */
    int16_t goal;
    int16_t stage; /* of that action, or STAGE_PAUSE once it is over */
} token;

/* A zeroed one is empty, and needs its `width`. */
typedef struct {
    ARRAY(token) tokens;
    /* For each token: its mass, and then for each step the part of that in which it was done. */
    ARRAY(float) masses;
    size_t width; /* how many such numbers a token has */
    /* A hash table of the tokens' indexes + 1, which only tokens_add() keeps. A `table` holds
     * pointers, and tokens move as the list grows. */
    ARRAY(uint32_t) indexes;
} token_list;

static inline float *token_masses(const token_list *list, size_t index) {
    return list->masses.at + index * list->width;
}

void tokens_clear(token_list *list, size_t width);
void tokens_free(token_list *list);

/* These add `share` of the masses, which must not lie in the list. They return the token's masses,
 * or NULL when memory runs out. A list is filled by only one of the two. */

/* For a token that the list does not have. */
float *tokens_append(token_list *list, token where, const float *masses, float share);
/* Merges it with an equal token. */
float *tokens_add(token_list *list, token where, const float *masses, float share);

#endif
