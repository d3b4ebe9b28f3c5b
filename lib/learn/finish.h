/* Fitting %finish, on the videos that each fold has held out. */
#ifndef LEARN_FINISH_H
#define LEARN_FINISH_H

#include "learn/fold.h"

/* Appends the directive to the whole's `evidence`. */
gep_status learn_finish(learner *s);

#endif
