/* The rules of a learned model, for one choice of method and its parameters. */
#ifndef LEARN_STRUCTURE_H
#define LEARN_STRUCTURE_H

#include "learn/options.h"

typedef struct {
    method method;
    int length; /* of the context */
    double smoothing;
    size_t groups; /* for goals and orders; 0 is by the videos' names */
    double trust;  /* for ADIOS and orders: their weight against the context grammar */
} structure;

/* Appends %labels. */
void write_labels(const names *labels, text *out);
/* Appends the rules, and any directive about them. */
gep_status write_structure(const dataset *d, structure s, text *out, gep_error *error);
/* The same for a user's grammar, with weights from the data. */
gep_status write_reweighted(const learning_options *l, const dataset *d, text *directives,
                            text *rules, size_t *left_out, gep_error *error);

#endif
