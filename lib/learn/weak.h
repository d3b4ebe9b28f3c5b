/* Learning from recordings whose frames have no labels: from their transcripts, or from nothing but
 * a given plan. The frames are labelled by a model, and the rest is as with true labels. */
#ifndef LEARN_WEAK_H
#define LEARN_WEAK_H

#include "learn/learn.h"

/* As learn(), for videos that have scores and no times. */
gep_status learn_from_transcripts(const learning_options *l, learned *out, gep_error *error);
/* The same for videos that have only scores. It needs `l->grammar`. */
gep_status learn_unlabelled(const learning_options *l, learned *out, gep_error *error);

#endif
