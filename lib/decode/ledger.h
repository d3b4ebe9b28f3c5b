/* What is final in a stream: segments, the steps of the open episode, and events to report. */
#ifndef DECODE_LEDGER_H
#define DECODE_LEDGER_H

#include "decode/trail.h"
#include "earley/tree.h"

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
} episode_report;

typedef struct {
    const gep_model *model;
    int64_t index;
    gep_segment segment;
    episode_report *report; /* NULL for a segment */
} event;

typedef struct {
    ARRAY(gep_segment) recent; /* its spare room holds the tentative segments of a prediction */
    int64_t segments, episodes;

    int64_t episode_start;
    step_array steps;
    bool truncated;
    skip_list skipped;

    ARRAY(event) events;
    size_t events_read;
    gep_event shown;
} ledger;

/* Notes what a step passes over, and strikes off what it makes up for. */
void skips_apply(skip_list *list, const mark *m, int64_t start);
gep_segment segment_of(const mark *m, int64_t start, int64_t end, const double *goals);
/* Appends the mark's steps, those skipped first. There must be room for them. */
void steps_append(step_array *steps, const mark *m, int64_t start, int64_t end);

/* Each of these changes nothing if it fails for want of memory. */
bool ledger_end_segment(const gep_decoder *d, ledger *l, const mark *m, int64_t start, int64_t end,
                        const double *goals);
bool ledger_end_episode(gep_decoder *d, ledger *l, const mark *last, int64_t end,
                        gep_reason reason);

gep_tree *steps_tree(const gep_decoder *d, const step_array *steps);
void ledger_clear_events(ledger *l);
void ledger_free(ledger *l);

#endif
