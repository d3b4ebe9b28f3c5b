/* The units of one activity, which a plan puts in order: single steps, choices of steps that stand
 * in for each other, and rounds. A round is an activity too, with units of its own. */
#ifndef LEARN_UNITS_H
#define LEARN_UNITS_H

#include "grammar/grammar.h"
#include "learn/rounds.h"

/* An activity keeps the commonest so many actions. */
enum { MAX_UNITS = 192 };

/* A set of the first MAX_PARTS units, which are the commonest. Only they are put in order. */
typedef uint64_t unit_set;

#define UNIT(u) ((unit_set)1 << (u))
#define FOR_EACH_UNIT(u, set)                                                                      \
    for (int(u) = 0; (u) < MAX_PARTS; (u)++)                                                       \
        if ((set)&UNIT(u))

typedef enum { UNIT_STEP, UNIT_ROUNDS, UNIT_CHOICE } unit_kind;

/* How often something is done, and how often it is then done again. */
typedef struct {
    double videos;    /* that have it */
    double repeating; /* those that have it more than once */
    double times;
} frequency;

typedef struct activity activity;

typedef struct {
    unit_kind kind;
    int_array labels;
    frequency whole;           /* each round counts as a time */
    int32_t nth;               /* of an action that is done a fixed number of times */
    bool last;                 /* it takes any further times too */
    ARRAY(frequency) of_label; /* of a choice */
    activity *round;           /* of rounds: each of them counts as a video there */
    int_array counts;          /* of rounds: their number in each video */
} unit;

struct activity {
    const names *labels;
    ARRAY(unit) units; /* the commonest first */
    sequences videos;  /* each as its units, leaving out those past MAX_PARTS */
};

/* `slip` is the chance that a person leaves a step out. The result needs activity_free() even when
 * memory runs out, which returns false. */
bool activity_of(const sequences *videos, const names *labels, double slip, activity *out);
/* Drops all but the first `count` units. */
void activity_keep(activity *a, size_t count);
void activity_free(activity *a);

/* The claims that something is required in so many videos, and that it is done only once. */
static inline claim claim_required(frequency f, double videos) {
    return (claim){f.videos, videos - f.videos};
}

static inline claim claim_once(frequency f) {
    return (claim){f.videos - f.repeating, f.repeating};
}

/* Whether it is the only step of its label. */
static inline bool unit_is_lone_step(const unit *u) {
    return u->kind == UNIT_STEP && u->nth == 0 && u->last;
}

static inline unit_set activity_units(const activity *a) {
    return a->units.count >= MAX_PARTS ? UINT64_MAX : UNIT(a->units.count) - 1;
}

unit_set video_units(const int_array *sequence);

#endif
