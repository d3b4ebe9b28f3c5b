/* What the frames show beyond the order of actions. Each function appends directives. */
#ifndef LEARN_STATISTICS_H
#define LEARN_STATISTICS_H

#include "learn/options.h"

/* %background and %duration. */
void write_durations(const learning_options *l, const dataset *d, text *out);

/* By what the classifier said, then by the true label: the share of its probability. The caller
 * frees it. NULL when memory runs out. */
double *count_confusions(const dataset *d);
/* %confusion, for `weight` times those shares. */
void write_confusions(const names *labels, const double *shares, double weight, text *out);

#endif
