/* The rules of a learned model, for one choice of method and its parameters. */
#ifndef LEARN_STRUCTURE_H
#define LEARN_STRUCTURE_H

#include "learn/options.h"

typedef struct {
    method method;
    int length; /* of the context */
    double smoothing;
    size_t groups;  /* for goals and orders; 0 is by the videos' names */
    double mixture; /* for ADIOS and orders: their weight against the context grammar */
    bool habits;    /* for a given grammar */
    double slip;    /* for plans: the chance that a person leaves a step out */
} structure;

/* The parts of a model's text that depend on its structure. */
typedef struct {
    text directives; /* kept from a given grammar */
    text rules;      /* with any directive about them */
    text habits;
    int format; /* the oldest that has all they need, or 0 */
} draft;

/* Appends %labels. */
void write_labels(const names *labels, text *out);
gep_status write_structure(const dataset *d, structure s, draft *result, gep_error *error);
/* Appends %background, if there is one. */
void write_background(const dataset *d, text *out);
/* Reads a model, and weights its rules by the data. */
gep_status reweigh(const char *name, const text *source, const gep_options *options,
                   const dataset *d, int rounds, gep_model **model, size_t *left_out,
                   gep_error *error);
/* Fits habits to the rules and directives in `source`, which must allow them. */
gep_status add_habits(const text *source, const dataset *d, const int_array *goals, bool parsed,
                      text *out, gep_error *error);

#endif
