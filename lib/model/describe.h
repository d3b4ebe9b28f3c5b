/* A model's plan in words. */
#ifndef MODEL_DESCRIBE_H
#define MODEL_DESCRIBE_H

#include "model/model.h"

/* Appends the outlines of the first `most` goals, and what holds for them all. */
void model_describe(const gep_model *model, size_t most, text *out);

#endif
