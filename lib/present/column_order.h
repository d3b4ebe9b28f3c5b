/* Whether recordings would fit a model's plan better with their columns in another usual order. */
#ifndef PRESENT_COLUMN_ORDER_H
#define PRESENT_COLUMN_ORDER_H

#include "eval/dataset.h"
#include "model/model.h"

/* `out` becomes static words for that order, or NULL if the model's own is as good. */
gep_status column_order_find(const gep_model *model, const dataset *d, const char **out,
                             gep_error *error);

#endif
