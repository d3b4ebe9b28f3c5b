/* A logarithm and an exponential for loops over the labels. They have no branches and no tables, so
 * the compiler works on several labels at once, which it cannot do with libc's. Both are right to
 * three units in a float's last place, and give the same result on every processor. */
#ifndef BASE_VECTOR_MATH_H
#define BASE_VECTOR_MATH_H

#include "base/array.h"

#include <float.h>

enum { MANTISSA_BITS = FLT_MANT_DIG - 1, EXPONENT_BIAS = FLT_MAX_EXP - 1 };

static inline int32_t bits_of_float(float value) {
    int32_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static inline float float_of_bits(int32_t bits) {
    float value = 0;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* ln 2 in two parts. The first has few bits, so its multiples are exact. */
#define LN2_HIGH 0.693359375F
#define LN2_LOW (-2.12194440e-4F)

/* For a finite x. Anything under FLT_MIN counts as that. */
static inline float vector_log(float x) {
    /* x = m 2^n with m between the roots of 1/2 and 2, and ln m = 2 atanh((m - 1) / (m + 1)). */
    const int32_t root_of_half = bits_of_float(0.70710678F), one = bits_of_float(1);
    int32_t shifted = bits_of_float(MAX(x, FLT_MIN)) + (one - root_of_half);
    int32_t exponent = (shifted >> MANTISSA_BITS) - EXPONENT_BIAS;
    float n = (float)exponent;
    float m = float_of_bits((shifted & ((1 << MANTISSA_BITS) - 1)) + root_of_half);
    float s = (m - 1) / (m + 1), z = s * s;
    float series = 2 * s + s * z * (2.0F / 3 + z * (2.0F / 5 + z * (2.0F / 7 + z * (2.0F / 9))));
    return n * LN2_HIGH + (series + n * LN2_LOW);
}

/* For an x from -80 to 80. */
static inline float vector_exp(float x) {
    /* x = n ln 2 + r with r as small as can be, and e^r is its Taylor series. */
    int32_t biased = (int32_t)(x * 1.44269504F + (EXPONENT_BIAS + 0.5F));
    float n = (float)(biased - EXPONENT_BIAS), r = x - n * LN2_HIGH - n * LN2_LOW, z = r * r;
    float beyond_square =
        (1.0F / 6 + r * (1.0F / 24)) + z * (1.0F / 120 + r * (1.0F / 720) + z * (1.0F / 5040));
    return (1 + (r + z * (0.5F + r * beyond_square))) * float_of_bits(biased << MANTISSA_BITS);
}

/* The greatest of one or more values. A single running maximum would make each comparison wait for
 * the one before. */
static inline float vector_greatest(const float *values, size_t count) {
    enum { LANES = 4 };
    float greatest[LANES] = {values[0], values[0], values[0], values[0]};
    size_t i = 0;
    for (; i + LANES <= count; i += LANES)
        for (size_t lane = 0; lane < LANES; lane++)
            greatest[lane] = MAX(greatest[lane], values[i + lane]);
    for (; i < count; i++)
        greatest[0] = MAX(greatest[0], values[i]);
    return MAX(MAX(greatest[0], greatest[1]), MAX(greatest[2], greatest[3]));
}

/* Takes logarithms back in place, scaled so that the greatest is 1 and none is under e^`least`. */
static inline void vector_exp_relative(float *values, size_t count, float least) {
    float greatest = vector_greatest(values, count);
    for (size_t i = 0; i < count; i++)
        values[i] = vector_exp(MAX(values[i] - greatest, least));
}

#endif
