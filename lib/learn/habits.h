/* What the frames show beyond the order of actions. Each function appends directives. */
#ifndef LEARN_HABITS_H
#define LEARN_HABITS_H

#include "learn/learn.h"

/* %background and %duration. The background's mean duration is multiplied by `stretch`. */
void write_durations(const lesson *l, const dataset *d, double stretch, text *out);

/* By what the classifier said, then by the true label: the share of its probability. The caller
 * frees it. NULL when memory runs out. */
double *count_confusions(const dataset *d);
/* %confusion, for `weight` times those shares. */
void write_confusions(const names *labels, const double *shares, double weight, text *out);

#endif
