/* What the streams of one model share. */
#ifndef STREAM_DECODER_H
#define STREAM_DECODER_H

#include "check/aligner.h"
#include "predict/forecast.h"
#include "search/frame_search.h"

#include <gep/stream.h>

/* A timing, and how many streams have it. */
typedef struct {
    timing *timing;
    size_t users;
} shared_timing;

struct gep_decoder {
    const gep_model *model;
    settings settings;
    size_t beam;
    network network;
    engine *paths;
    aligner *aligner;
    frames_workspace *frames_workspace;
    forecast_workspace *forecast_workspace;
    ARRAY(shared_timing) timings; /* the first is for the model's own rate, and is always kept */
    gep_stream *streams;
    const gep_stream *latest; /* whose frame had the budget last, or NULL */
    size_t stream_count;
};

/* A decoder with other settings than the model's own; `plain` must be the same. */
gep_status decoder_new(const gep_model *model, const settings *s, gep_decoder **out,
                       gep_error *error);

/* NULL when memory runs out. */
const timing *decoder_take_timing(gep_decoder *d, double fps, double step_seconds);
void decoder_drop_timing(gep_decoder *d, const timing *t);

#endif
