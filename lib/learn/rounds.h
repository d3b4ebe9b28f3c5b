/* Finding the actions that are done in rounds, and cutting videos into those rounds. */
#ifndef LEARN_ROUNDS_H
#define LEARN_ROUNDS_H

#include "learn/claims.h"

/* Videos, or the rounds of a loop, each as its labels in order. It owns them. */
typedef ARRAY(int_array) sequences;

void sequences_free(sequences *all);

typedef struct {
    int_array labels;
    sequences rounds; /* of all the videos */
    int_array counts; /* by video: its number of rounds */
} loop;

typedef ARRAY(loop) loop_array;

/* Appends the outermost loops, which share no label. `slip` is the chance that a person leaves a
 * step out. The result needs loops_free() even when memory runs out, which returns false. */
bool loops_find(const sequences *videos, size_t labels, double slip, loop_array *out);
void loops_free(loop_array *loops);

/* The commonest count above 0, or 0 if there is none. `exactly` is the claim that it is fixed. */
int32_t usual_count(const int_array *counts, claim *exactly);

#endif
