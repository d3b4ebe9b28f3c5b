/* Steps that cannot be seen, and are done when their time has passed. */
#ifndef CHECK_WAITS_H
#define CHECK_WAITS_H

#include "check/verdict.h"

/* Gives each wait its state, and holds back the steps that follow one that is not over. The other
 * steps must have their states. */
void waits_judge(verdict *v, const plan_grammar *p, const alignments *f);

#endif
