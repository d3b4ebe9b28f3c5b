/* What has become final since a stream's last call: segments, and the reports of episodes. */
#ifndef CHECK_EVENTS_H
#define CHECK_EVENTS_H

#include "check/checklist.h"

/* Owns all that its `episode` points to. */
typedef struct {
    gep_episode episode;
    gep_tree *tree;
    int_array remaining;
    ARRAY(gep_correction) corrections;
    checklist checklist;
} episode_report;

void episode_report_free(episode_report *r);

typedef struct {
    const gep_model *model;
    int64_t index;
    gep_segment segment;
    double p;
    episode_report *report; /* NULL for a segment; it belongs to the queue */
} event;

/* A zeroed one is empty. */
typedef struct {
    ARRAY(event) all;
    size_t read;
    gep_event shown;
} event_queue;

/* The events in order, and then NULL. */
const gep_event *events_next(event_queue *q);
void events_clear(event_queue *q);
void events_free(event_queue *q);

#endif
