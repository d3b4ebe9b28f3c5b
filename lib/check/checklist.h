/* A verdict and the standing mistakes, in the form in which they are published. */
#ifndef CHECK_CHECKLIST_H
#define CHECK_CHECKLIST_H

#include "base/text.h"
#include "check/schedule.h"

enum { SHOWN_SKIPS = 32 };

/* The latest steps that were left out and whose time is past. */
typedef struct {
    size_t count;
    gep_skip at[SHOWN_SKIPS];
    double p[SHOWN_SKIPS];
} skip_list;

/* What a step was when the revision last rose. */
typedef struct {
    gep_step step;
    int32_t ordinal;
} announced_step;

typedef ARRAY(announced_step) announced_array;

/* A zeroed one is empty. */
typedef struct {
    gep_checklist shown;
    skip_list skipped;
    announced_array announced;
    uint64_t mistake_changes; /* of the tracker, when the revision last rose */

    ARRAY(gep_step) steps;
    ARRAY(gep_step_detail) details;
    ARRAY(const gep_step_detail *) detail_pointers;
    int_array ordinals;
    step_start_list starts; /* by listed step, as of the filling */
    ARRAY(gep_mistake) mistakes;
    ARRAY(const char *) mistake_steps;
    text ids;
    uint64_t
        timing_hash; /* changes when a step is overdue, or much nearer or further than it was */
} checklist;

typedef struct {
    const gep_model *model;
    const check_basis *basis;
    const schedule *schedule; /* NULL once the episode is over */
    bool stalled;             /* the person has been idle for unusually long */
    bool resumed;             /* the checklist was announced before it was saved */
    const verdict *verdict;
    const observed *actions; /* that it is about */
    bool whole;              /* list every goal's steps, and not only the latest one's */
    const mistake_list *mistakes;
    const verdict *judge; /* which found those; it differs while a new activity is tentative */
    uint64_t mistake_changes;
} checklist_source;

/* Raises the revision if the change is worth showing. False when memory runs out. */
bool checklist_fill(checklist *c, const checklist_source *source);
/* Makes each step's `when` so much less than it was when the list was filled with a schedule. */
void checklist_count_down(checklist *c, double seconds);
void checklist_free(checklist *c);

#endif
