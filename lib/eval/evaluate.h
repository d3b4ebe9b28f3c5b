/* Runs a model over videos, with the decoder that the daemon runs. */
#ifndef EVAL_EVALUATE_H
#define EVAL_EVALUATE_H

#include "eval/score.h"
#include "stream/decoder.h"

size_t model_horizon(const gep_model *model);
/* A decoder for examples, whose input is already probabilities. */
gep_status example_decoder(const gep_model *model, gep_decoder **out, gep_error *error);
/* Fills in a track that has been initialised. */
gep_status track_decode(gep_decoder *decoder, const example *e, track *out, gep_error *error);

/* How well the grammar alone predicts each true action from the true ones before it. */
typedef struct {
    double actions, right;
    double surprise;     /* the sum of -ln P(action), in which ending competes with the actions */
    double end_surprise; /* the same for the ends of the sequences */
    double underivable;  /* actions of probability 0, each counted as 1e-6 */
} sequence_tally;

gep_status evaluate_sequences(const gep_model *model, const dataset *d, sequence_tally *t,
                              gep_error *error);

#endif
