/* Performances of the past, each as its actions with their seconds. The time left in one that is
 * under way is estimated from those that it resembles. docs/algorithm.md has the method. */
#ifndef MODEL_PRECEDENTS_H
#define MODEL_PRECEDENTS_H

#include "base/array.h"

enum { MAX_PRECEDENTS = 64, MAX_PRECEDENT_ACTIONS = 4096 };

typedef struct {
    int32_t label;
    bool first; /* of its precedent */
    float seconds;
    /* Found by precedents_prepare(): */
    float before;    /* the seconds that its precedent had spent in its label earlier */
    float after;     /* from its end to that of the precedent's last action */
    float extent[2]; /* how much of its label had been done at its start and at its end */
} past_action;

/* A zeroed one has none. */
typedef struct {
    ARRAY(past_action) actions; /* one precedent after another; with pauses until it is prepared */
    float *usual;               /* by label: its mean seconds in the precedents that have it */
    float mean_usual;           /* over the labels that have any */
} precedents;

/* False when memory runs out. */
bool precedents_prepare(precedents *p, size_t labels, int32_t background);
void precedents_free(precedents *p);

/* How far a performance has got. */
typedef struct {
    const float *spent; /* by label, in seconds */
    int32_t latest;     /* the label of its latest action */
    float age;          /* the seconds of that action so far, or infinity if it is over */
} headway;

/* In seconds. */
typedef struct {
    double within, after; /* the latest action */
} time_to_go;

/* What was left of the precedents where they were most like this. There must be some. */
time_to_go precedents_match(const precedents *p, headway now);

#endif
