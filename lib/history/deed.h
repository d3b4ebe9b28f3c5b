/* A deed is an action in a parse, with how far it can be trusted. An episode's deeds, and what the
 * stream was told, are all that its checklist and mistakes rest on. */
#ifndef HISTORY_DEED_H
#define HISTORY_DEED_H

#include "grammar/plan.h"
#include "search/network.h"

/* A deed or a mistake counts once it has this probability. */
#define LIKELY 0.5

/* What a review finds of a deed. */
typedef struct {
    int32_t pursuit; /* or -1 */
    int32_t step;    /* in that pursuit's plan; -1 if it takes none */
    step_set passes; /* the steps that it leaves behind undone */
    bool first;      /* no earlier deed took its step */
    bool several;    /* it did further steps of the same label too */
    bool fits;       /* the plan allows it here, perhaps after those that it passes */
    bool reversed;   /* it has been named in a mistake of order */
    bool paired;     /* a skip and an insertion of one label make up for each other */
    bool superseded; /* it came too early, and the step was done again in its place */
} finding;

typedef struct {
    int64_t start, end;
    int64_t overtime; /* the frame in which it became unusually long, or -1 */
    float p;          /* that it happened; for a skip, that the action after it did */
    int32_t label;
    int32_t goal;   /* by the grammar's states, or -1 */
    int32_t times;  /* how many usual deeds of its label it is as long as; 1 at least */
    move_kind move; /* never a pause */
    bool restart;   /* the search took it for the beginning of a new activity */
    bool after_end; /* the grammar allowed the activity to end before it */
    bool ongoing;
    bool resumes; /* it goes on with the deed before it, after an interruption */
    finding found;
} deed;

typedef ARRAY(deed) deed_array;

/* The latest that the stream was told of a label in this episode. */
typedef struct {
    int64_t frame;
    int32_t label;
    bool done;
} told_step;

typedef ARRAY(told_step) told_array;

static inline const told_step *told_find(const told_array *told, int32_t label) {
    for (size_t i = 0; i < told->count; i++)
        if (told->at[i].label == label)
            return &told->at[i];
    return NULL;
}

#endif
