/* The units of one activity, which a plan puts in order: single steps, loops of two steps that take
 * turns, and choices of steps that stand in for each other. */
#ifndef LEARN_UNITS_H
#define LEARN_UNITS_H

#include "eval/dataset.h"
#include "grammar/grammar.h"

/* A step is required if this share of the videos have it. The rest may have forgotten it. */
#define REQUIRED_SHARE 0.75

enum { MAX_UNIT_LABELS = 6, MAX_UNITS = 192 };

/* A set of the first MAX_PARTS units, which are the commonest. Only they are put in order. */
typedef uint64_t unit_set;

#define UNIT(u) ((unit_set)1 << (u))
#define FOR_EACH_UNIT(u, set)                                                                      \
    for (int(u) = 0; (u) < MAX_PARTS; (u)++)                                                       \
        if ((set)&UNIT(u))

typedef enum { UNIT_STEP, UNIT_LOOP, UNIT_CHOICE } unit_kind;

/* How often something is done, and how often it is then done again. */
typedef struct {
    double videos;    /* that have it */
    double repeating; /* those that have it more than once */
    double times;
} frequency;

typedef struct {
    unit_kind kind;
    size_t count;
    int32_t labels[MAX_UNIT_LABELS];
    frequency of_label[MAX_UNIT_LABELS]; /* in a loop, each round counts as a video */
    frequency whole;                     /* in a loop, each round counts as a time */
    int32_t nth;                         /* of an action that is done a fixed number of times */
    bool last;                           /* it takes any further times too */
} unit;

typedef struct {
    const names *labels;
    ARRAY(unit) units;
    ARRAY(int_array) videos; /* each as its units, leaving out rare actions */
} activity;

/* Needs activity_free() even when memory runs out. */
bool activity_of(const dataset *d, activity *out);
void activity_free(activity *a);

/* Whether it is done again often enough for that to be no mistake. */
bool frequency_repeats(frequency f);

static inline unit_set activity_units(const activity *a) {
    return a->units.count >= MAX_PARTS ? UINT64_MAX : UNIT(a->units.count) - 1;
}

unit_set video_units(const int_array *sequence);

#endif
