/* A read-out: small regressions that turn the decoder's posteriors into probabilities and times
 * which meant what they said on held-out videos. docs/algorithm.md lists each head's inputs. The
 * order of these enumerations is that of the weights in a model file. */
#ifndef MODEL_READOUT_H
#define MODEL_READOUT_H

#include <gep/stream.h>

/* What is known of one label. The first two are the decoder's own answer to the head's question. */
typedef enum {
    LABEL_ANSWER_LOG,
    LABEL_ANSWER,
    LABEL_POSTERIOR_LOG,
    LABEL_POSTERIOR,
    LABEL_IS_CURRENT,
    LABEL_NEXT,
    LABEL_RECORD, /* the chance that it is next, times how well `next` has come true so far */
    LABEL_SPENT,
    LABEL_FRAME,
    LABEL_MEANS, /* the classifier's, over each of RUNNING_MEANS times */
    RUNNING_MEANS = 4,
    LABEL_INPUTS = LABEL_MEANS + RUNNING_MEANS
} label_input;

/* What is known of the wait for the next action. */
typedef enum {
    WAIT_CONSTANT,
    WAIT_PERCENTILES, /* the logarithms of the decoder's three */
    WAIT_SOON = WAIT_PERCENTILES + 3,
    WAIT_AGE,
    WAIT_SURE,
    WAIT_END,
    WAIT_TEMPO,
    WAIT_STILL_SEEN,
    WAIT_PAUSE_SEEN,
    WAIT_INPUTS
} wait_input;

typedef enum {
    SEGMENT_CONSTANT,
    SEGMENT_POSTERIOR,
    SEGMENT_LENGTH,
    SEGMENT_IS_PAUSE,
    SEGMENT_INPUTS
} segment_input;

enum { MISTAKE_KINDS = GEP_MISTAKE_OVERTIME + 1, FUTURE_INPUTS = 2 * LABEL_INPUTS };
enum { MAX_HEAD_WEIGHTS = FUTURE_INPUTS };

/* Constant, name, and number of weights. */
#define READOUT_HEADS(X)                                                                           \
    X(HEAD_CURRENT, "current", LABEL_INPUTS)                                                       \
    X(HEAD_NEXT, "next", LABEL_INPUTS + 1)  /* and the end's bias */                               \
    X(HEAD_FUTURE, "future", FUTURE_INPUTS) /* and how each changes up to the horizon */           \
    X(HEAD_SOON, "soon", WAIT_INPUTS + LABEL_INPUTS)                                               \
    X(HEAD_EARLIEST, "earliest", WAIT_INPUTS)                                                      \
    X(HEAD_MEDIAN, "median", WAIT_INPUTS)                                                          \
    X(HEAD_LATEST, "latest", WAIT_INPUTS)                                                          \
    X(HEAD_SEGMENT, "segment", SEGMENT_INPUTS)                                                     \
    X(HEAD_MISTAKES, "mistakes", MISTAKE_KINDS + 1) /* models may have it; it is not used */

#define HEAD_CONSTANT(constant, name, count) constant,
typedef enum { READOUT_HEADS(HEAD_CONSTANT) HEADS } readout_head;

/* The heads that have a bias for each label. The three of the wait share theirs. */
typedef enum { BIAS_CURRENT, BIAS_NEXT, BIAS_FUTURE, BIAS_WAIT, BIASES } readout_bias;

/* A zeroed one stands for none. */
typedef struct {
    bool given[HEADS], any;
    float weights[HEADS][MAX_HEAD_WEIGHTS];
    float *biases; /* by readout_bias and label */
} readout;

const char *readout_head_name(readout_head head);
size_t readout_head_size(readout_head head);

float readout_dot(const float *weights, const float *inputs, size_t count);
float readout_logit(double p);
double readout_logistic(float logit);

/* `usual` is the label's mean length, or 0; both are in seconds. */
void readout_describe_segment(double posterior, double seconds, double usual, bool pause,
                              float inputs[SEGMENT_INPUTS]);

#endif
