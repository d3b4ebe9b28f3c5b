/* Everything about a model that depends on the frame rate, or on the pace of a stream. */
#ifndef MODEL_TIMING_H
#define MODEL_TIMING_H

#include "model/duration.h"
#include "model/model.h"

/* The label of a stretch in which nothing was seen, where the model has no background. */
enum { NO_LABEL = -1 };

enum { PAUSE_LENGTHS = 8 };

typedef struct {
    double fps;
    double step_seconds; /* the duration of the actions that have none stated */
    size_t horizon;      /* in frames */
    forecast_grid grid;
    float pause_lengths[PAUSE_LENGTHS]; /* in frames; each stands for an equal share of pauses */
    ARRAY(duration_table *) tables;     /* one for each different distribution */
    const duration_table *by_label[];   /* NO_LABEL's comes first */
} timing;

/* NULL when memory runs out. */
timing *timing_new(const gep_model *model, const settings *s, double fps, double step_seconds);
void timing_free(timing *t);

static inline const duration_table *timing_durations(const timing *t, int32_t label) {
    return t->by_label[label + 1];
}

/* What is left after some frames of something that fades over `memory` seconds. */
float timing_decay(const timing *t, double frames, double memory);

#endif
