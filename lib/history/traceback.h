/* Following backpointers: one parse from the root on, how far all parses agree with it, and making
 * its beginning the past of them all. */
#ifndef HISTORY_TRACEBACK_H
#define HISTORY_TRACEBACK_H

#include "search/search.h"

/* What is known of the parse that ends at one backpointer. */
typedef struct {
    int32_t depth;  /* its segments after the root */
    int32_t shared; /* how many of those, from the first on, are the followed parse's too */
    int32_t actions;
    int32_t number; /* its new one */
    bool agrees;    /* it took the committed actions, wherever it put boundaries and pauses */
    bool past;      /* the new root stands for it */
    bool live;
} comparison;

/* A zeroed one is empty. */
typedef struct {
    ARRAY(backpointer) steps;      /* of the parse, the root first */
    ARRAY(comparison) comparisons; /* by backpointer, while they are being compared with it */
} traceback;

/* Fills in `steps`. False when memory runs out. */
bool traceback_follow(traceback *t, const search *s, parse p);

/* Makes room for the two functions below. */
bool traceback_prepare(traceback *t, const search *s);
/* The index of the last step that every parse has. */
size_t traceback_agreement(traceback *t, const search *s);
/* Makes step `index` the root. Drops the parses that took other steps up to there, or that have a
 * segment of their own from before `oldest`, and frees the backpointers that nothing leads to. */
void traceback_commit(traceback *t, search *s, size_t index, int64_t oldest);

void traceback_free(traceback *t);

#endif
