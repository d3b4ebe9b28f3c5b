/* The duration_prior.json of Qi et al.: each label's [mean, deviation], in frames. */
#ifndef FORMATS_DURATION_PRIOR_H
#define FORMATS_DURATION_PRIOR_H

#include "base/label.h"

/* A zeroed one is empty. */
typedef struct {
    names labels;
    double_array means, deviations;
} duration_prior;

gep_status duration_prior_read(const char *name, const char *content, duration_prior *out,
                               gep_error *error);
void duration_prior_free(duration_prior *p);

#endif
