/* A recording cut into the stretches in which one column leads. No grammar is used, so they are the
 * same whichever label each column is. */
#ifndef PRESENT_STRETCHES_H
#define PRESENT_STRETCHES_H

#include "eval/dataset.h"

typedef struct {
    int32_t column;
    double seconds;
    bool is_first; /* of its recording */
} stretch;

typedef ARRAY(stretch) stretch_array;

/* Appends the stretches that have the greatest sum of probabilities, when each change of column
 * costs `change` of it. False when memory runs out. */
bool stretches_find(const example *e, size_t columns, double fps, double change,
                    stretch_array *out);

#endif
