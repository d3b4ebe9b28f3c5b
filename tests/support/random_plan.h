/* Small random plans, each as the text of its rules and as a tree of all its derivations. Loops and
 * concurrent goals are unrolled in the tree, as far as a short performance can reach. */
#ifndef TESTS_RANDOM_PLAN_H
#define TESTS_RANDOM_PLAN_H

#include "base/text.h"

/* The labels are a, b, c and d, and no plan has d. */
enum { PLAN_LABELS = 4, MOST_OBSERVED = 5, MOST_PARTS = 512 };

/* A sequence is a group in which each child comes after all those before it. An optional part is a
 * choice whose second alternative is an empty group. */
typedef enum { PART_STEP, PART_GROUP, PART_CHOICE } part_kind;

typedef struct part {
    part_kind kind;
    int id;
    int label;          /* of a step */
    double again;       /* the chance that a step repeats, or 0 */
    double chance;      /* of an alternative */
    unsigned after;     /* a bit for each sibling that must be over before it begins */
    int goal;           /* that it is the whole of, or -1 */
    bool above_goals;   /* there are goals below it */
    bool further_round; /* the choice of going round again, after the sibling before it */
    bool further_goal;  /* a concurrent goal other than the first */
    int count;
    struct part *parent, *children[MOST_OBSERVED];
} part;

/* What a plan may have besides sequences, counts, choices, options and repeated actions. */
enum { WITH_BRACES = 1, WITH_ROUNDS = 2, WITH_GOALS = 4, WITH_CONCURRENCY = 8 };
/* A crowded plan has 9 to 16 steps, all of one label. Any other has 2 to 8, so that the library's
 * search finds every route to a label. */
enum { CROWDED = 16 };

typedef struct {
    part parts[MOST_PARTS];
    int count;
    part *root;
    int concurrent; /* the goals that may be unfinished at once */
    text source;    /* the model file */
} random_plan;

/* Replaces the content of `plan`, which must be zeroed before the first call. */
void random_plan_draw(random_plan *plan, unsigned features, uint64_t *seed);
void random_plan_free(random_plan *plan);
/* Writes at most `most` labels of a random sentence, and returns how many. */
int random_plan_sentence(const random_plan *plan, uint64_t *seed, int *labels, int most);

#endif
