/* What truly happened in some videos. */
#ifndef FORMATS_TRUTH_H
#define FORMATS_TRUTH_H

#include "base/names.h"

#include <gep/error.h>

typedef struct {
    int64_t start, end; /* frames; in a transcript, each action counts as one */
    int32_t label;
} span;

typedef ARRAY(span) span_array;

typedef struct {
    const char *name;
    span_array spans; /* in order; frames between them have no label */
} video;

typedef enum { UNITS_UNSTATED, UNITS_FRAMES, UNITS_SECONDS } time_units;

typedef struct {
    /* Set these, and zero the rest. */
    names *labels;
    bool grow;              /* add the labels that are not there yet */
    const char *background; /* fills a table's gaps; may be NULL */
    double fps;             /* 0 if unknown */
    time_units units;

    ARRAY(video) videos;
    names video_names;
    bool timed, from_table;
    bool guessed_frames; /* a table had whole numbers and did not say of what */
} truth;

void truth_free(truth *t);

/* For the readers. truth_video() adds the video if it is new, and is NULL without memory. */
video *truth_video(truth *t, const char *name);
gep_status truth_label(truth *t, const char *name, int32_t *out, gep_error *error);
/* Appends, or lengthens the last span if this one continues it. */
bool spans_extend(span_array *spans, span added);

#endif
