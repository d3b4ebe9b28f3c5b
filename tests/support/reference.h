/* The default mode as docs/algorithm.md writes it: dense over every state, label and age, with no
 * beam, no tables and no code of the library's. Its grammars are finite automata, whose states are
 * known without parsing; tests/support/oracle.h checks the parser. */
#ifndef TESTS_REFERENCE_H
#define TESTS_REFERENCE_H

#include "tests/support/test.h"

enum { REF_STATES = 5, REF_LABELS = 5, REF_FRAMES = 160, REF_HORIZON = 90 };

typedef struct {
    /* The grammar. State 0 is the start, and nothing leads back to it. */
    double next[REF_STATES][REF_LABELS], end[REF_STATES];
    int to[REF_STATES][REF_LABELS];
    int background; /* or -1 */
    double pause, mean[REF_LABELS], deviation[REF_LABELS];
    double model_fps, fps; /* the stream's may differ */
    double scale, floor, adapt, onset, steady, escape, restart, next_weight;
    const char *source;
} ref_model;

ref_model ref_random_model(uint64_t *seed, double fps);

typedef struct {
    int label, start;
    bool expected;
} ref_segment;

typedef struct {
    double current_probs[REF_LABELS], next_probs[REF_LABELS], end, fit;
    double next_in[REF_LABELS]; /* by next action */
    int current, horizon, segment_count;
    double future[REF_HORIZON][REF_LABELS];
    ref_segment segments[REF_FRAMES]; /* of the best parse that ends in `current` */
} ref_prediction;

typedef struct ref_stream ref_stream;

/* It lasts for the rest of the test. */
ref_stream *ref_open(const ref_model *m);
/* The first frame must not be blank. */
void ref_push(ref_stream *r, const float *probs, int missed);
/* `hint` may be NULL. */
void ref_predict(ref_stream *r, const float *hint, ref_prediction *out);
/* Fills in only the segments: the best parse, given that the stream ends here. */
void ref_close(const ref_stream *r, ref_prediction *out);

#endif
