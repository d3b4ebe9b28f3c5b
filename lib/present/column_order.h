/* Whether recordings would fit a model better with their columns in another order. */
#ifndef PRESENT_COLUMN_ORDER_H
#define PRESENT_COLUMN_ORDER_H

#include "present/expectation.h"
#include "present/stretches.h"

/* `log_odds` is the logarithm of how much likelier they are if the order is wrong than if it is
 * right. `coverage` is the sum of the recordings'. `words` gets the likeliest wrong one, such as
 * "in alphabetical order". False when memory runs out. */
bool column_order_weigh(const expectation *expected, const stretch_array *found, double coverage,
                        double *log_odds, text *words);

#endif
