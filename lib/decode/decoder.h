/* What the streams of one model share. */
#ifndef DECODE_DECODER_H
#define DECODE_DECODER_H

#include "base/numeric.h"
#include "decode/beam.h"
#include "decode/timing.h"

#include <gep/stream.h>

/* Everything that leaves the cells of one state in one frame. */
typedef struct {
    state *state;
    float onward, pausing; /* to the next action, and to the background */
    float inserted, stray; /* parts of `onward`, and of both together */
    float top_onward, top_pausing;
    int32_t onward_cell, pausing_cell; /* the largest contributors */
    bool restart;
} pool;

/* A segment that may begin in this frame. */
typedef struct {
    float inflow, priority;
    int32_t pool;
    int16_t label;
    uint16_t move;
} candidate;

typedef struct {
    float gain;
    int32_t label;
} ranked;

/* A cell's bookkeeping within one frame. */
typedef struct {
    int32_t sibling; /* the next cell in its bucket */
    int32_t entered_by;
    float priority;
} cell_link;

/* The mass of the cells of one state, for predictions. */
typedef struct {
    state *state;
    float mass, wait, soon;
} holding;

typedef ARRAY(holding) holding_array;
typedef ARRAY(float) float_array;

/* Memory that a frame needs only while it is being decoded. */
typedef struct {
    double *probs, *hint, *law; /* by label, as are the next three */
    float *emission, *gain;
    phases *by_label; /* and then for no label */
    ranked *order;    /* ends with a gain of 0 */
    cell_array cells;
    ARRAY(cell_link) links;
    int_array buckets; /* the first cell of each, or -1 */
    ARRAY(pool) pools;
    ARRAY(candidate) candidates;
    holding_array holdings;
    float_array series;
    fate_array fates;
    int_array path;
} scratch;

struct gep_decoder {
    const gep_model *model;
    settings settings;
    size_t labels, beam;
    int32_t background;
    float pause;
    double rare; /* a label less likely than this may be reached by leaving the grammar */
    engine *states, *paths;
    uint64_t stamp;
    timing *timings;
    gep_stream *streams;
    size_t stream_count;
    scratch scratch;
};

/* Numbers the states met under one `stamp` from 0, in the order that they are met. */
static inline int32_t state_number(state *st, uint64_t stamp, int32_t *count) {
    bool fresh = st->stamp != stamp;
    st->index = pick(fresh, *count, st->index);
    st->stamp = stamp;
    *count += fresh;
    return st->index;
}

/* A decoder with other settings than the model's own; `plain` must be the same. */
gep_status decoder_new(const gep_model *model, const settings *s, gep_decoder **out,
                       gep_error *error);

/* Timings are shared by the streams of one rate. NULL when memory runs out. */
timing *decoder_take_timing(gep_decoder *d, double fps);
void decoder_drop_timing(gep_decoder *d, timing *t);

/* Frees the states that no stream holds, if the cache is full. */
void decoder_tidy(gep_decoder *d);

#endif
