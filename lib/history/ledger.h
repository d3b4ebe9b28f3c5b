/* What is final in a stream: segments, the steps of the open episode, and events to report. */
#ifndef HISTORY_LEDGER_H
#define HISTORY_LEDGER_H

#include "earley/tree.h"
#include "history/bulletin.h"
#include "search/search.h"

#include <gep/stream.h>

enum { SHOWN_SEGMENTS = 64, SHOWN_SKIPS = 32 };

typedef struct {
    size_t count;
    gep_skip at[SHOWN_SKIPS];
} skip_list;

typedef struct {
    gep_episode episode;
    gep_tree *tree;
    skip_list skipped;
    int_array remaining;
    mistake_array mistakes;
} episode_report;

void episode_report_free(episode_report *r);

typedef struct {
    const gep_model *model;
    int64_t index;
    gep_segment segment;
    double p;
    episode_report *report; /* NULL for a segment */
} event;

typedef struct {
    const gep_model *model;
    size_t max_steps, tree_work;

    ARRAY(gep_segment) recent; /* its spare room holds the tentative segments of a prediction */
    int64_t covered;           /* final segments have covered the frames before this */
    int64_t segments, episodes;

    int64_t episode_start;
    step_array steps;
    bool truncated;
    skip_list skipped;

    ARRAY(event) events;
    size_t events_read;
    gep_event shown;
} ledger;

void skips_add(skip_list *list, gep_skip skip);
/* Notes a step that is passed over, or strikes off one that is made up for. */
void skips_apply(skip_list *list, const backpointer *b, int64_t start);
/* The step of a segment that is no pause. */
tree_step step_of(const backpointer *b, gep_segment segment);

/* Each of these changes nothing if it fails for want of memory. */
bool ledger_add_segment(ledger *l, const backpointer *b, gep_segment segment, double p);
/* Takes over a report that lacks only its place in the stream, unless it fails. */
bool ledger_end_episode(ledger *l, episode_report *r);

/* NULL when memory runs out. */
gep_tree *ledger_tree(const ledger *l, const step_array *steps);

/* The events in order, and then NULL. */
const gep_event *ledger_next_event(ledger *l);
void ledger_clear_events(ledger *l);
void ledger_free(ledger *l);

#endif
