/* Learning how a classifier misses and invents steps. */
#ifndef LEARN_STEP_EVIDENCE_H
#define LEARN_STEP_EVIDENCE_H

#include "learn/fold.h"

/* Writes the %evidence lines of the whole model, from each fold's held-out videos. The folds must
 * have been tuned. A classifier that is hardly ever wrong gets none. */
gep_status learn_step_evidence(learner *s);

#endif
