/* How much of a performance a recording shows. A clip must not be blamed for the steps that lie
 * outside it, nor for being short. */
#ifndef PRESENT_COVERAGE_H
#define PRESENT_COVERAGE_H

#include "present/expectation.h"
#include "present/stretches.h"

/* From 0 to 1, for one recording's stretches. It is the same at any rate, and with the columns in
 * any order. */
double coverage_of(const expectation *expected, const stretch *first, const stretch *end);

#endif
