/* Small numerical routines. */
#ifndef BASE_NUMERIC_H
#define BASE_NUMERIC_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* ln(e^a + e^b) */
static inline double log_add(double a, double b) {
    double high = a > b ? a : b, low = a > b ? b : a;
    return low > high - 40 ? high + log1p(exp(low - high)) : high;
}

/* For sorting, from the least up. */
int compare_doubles(const void *a, const void *b);

/* The first index of the greatest value. */
static inline size_t argmax(const double *values, size_t count) {
    size_t best = 0;
    double greatest = count ? values[0] : 0;
    for (size_t i = 1; i < count; i++)
        if (values[i] > greatest) {
            greatest = values[i];
            best = i;
        }
    return best;
}

/* Lists the indexes of the `wanted` greatest values that are at least `least`, which is positive,
 * greatest first, leaving out `except`. Returns how many there are. */
static inline size_t greatest_few(const double *values, size_t count, double least, int32_t except,
                                  int32_t *top, size_t wanted) {
    size_t found = 0;
    for (int32_t k = 0; (size_t)k < count; k++) {
        if (values[k] < least || k == except ||
            (found == wanted && values[k] <= values[top[wanted - 1]]))
            continue;
        size_t i = found < wanted ? found++ : wanted - 1;
        for (; i > 0 && values[k] > values[top[i - 1]]; i--)
            top[i] = top[i - 1];
        top[i] = k;
    }
    return found;
}

static inline double sum_of(const double *values, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += values[i];
    return sum;
}

/* Scales the values to sum to 1, unless they sum to 0, and returns the sum that they had. */
static inline double normalize(double *values, size_t count) {
    double sum = sum_of(values, count);
    for (size_t i = 0; sum > 0 && i < count; i++)
        values[i] /= sum;
    return sum;
}

/* Replaces a non-negative n by n matrix M with I + M + M^2 + ... False if that diverges. */
bool matrix_closure(double *matrix, size_t n);

/* The probability whose odds have this logarithm. */
static inline double logistic(double log_odds) {
    return 1 / (1 + exp(-log_odds));
}

#endif
