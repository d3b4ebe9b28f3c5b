/* Whether recordings would fit a model much better with their columns in another order. */
#ifndef PRESENT_COLUMN_ORDER_H
#define PRESENT_COLUMN_ORDER_H

#include "present/expectation.h"
#include "present/stretches.h"

/* If so, appends words such as "in alphabetical order". False when memory runs out. */
bool column_order_find(const expectation *expected, const stretch_array *found, text *out);

#endif
