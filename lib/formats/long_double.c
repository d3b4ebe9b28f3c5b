/* Both formats have a sign and 15 bits of exponent above the significand. x86 stores the
 * significand's leading 1, and IEEE implies it. */
#include "formats/long_double.h"

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>

enum { BIAS = 16383, NOT_FINITE = 0x7fff, X86_BYTES = 10, QUAD_BYTES = 16, FLOAT_RANGE = 150 };

static const uint64_t leading_one = (uint64_t)1 << 63;

typedef struct {
    bool negative;
    int exponent;         /* with its bias */
    uint64_t significand; /* its first 64 bits */
} fields;

static fields split(const unsigned char *value, long_double_layout layout) {
    size_t end = layout.is_quad ? QUAD_BYTES : X86_BYTES;
    unsigned top = 0;
    uint64_t significand = 0;
    for (size_t i = 0; i < X86_BYTES; i++) {
        size_t place = end - 1 - i;
        unsigned char byte = value[layout.big_endian ? layout.size - 1 - place : place];
        if (i < 2)
            top = top << 8 | byte;
        else
            significand = significand << 8 | byte;
    }
    int exponent = (int)(top & NOT_FINITE);
    if (layout.is_quad)
        significand = significand >> 1 | (exponent ? leading_one : 0);
    return (fields){.negative = top > NOT_FINITE, .exponent = exponent, .significand = significand};
}

/* Whether it is a number other than 0 that a float could hold. */
static bool is_ordinary(fields f) {
    return f.significand >= leading_one && abs(f.exponent - BIAS) <= FLOAT_RANGE;
}

/* Whether it is malformed, or finite and too large for a double. */
static bool is_absurd(fields f) {
    if (f.exponent && f.significand < leading_one)
        return true;
    return f.exponent != NOT_FINITE && f.exponent - BIAS > DBL_MAX_EXP;
}

/* Read in the wrong format, nearly every value is 0, malformed or of an absurd size. */
bool long_double_detect(const unsigned char *values, size_t count, size_t size, bool big_endian,
                        long_double_layout *out) {
    const long_double_layout x86 = {.size = size, .big_endian = big_endian};
    const long_double_layout quad = {.size = size, .big_endian = big_endian, .is_quad = true};
    size_t ordinary_x86 = 0, ordinary_quad = 0;
    bool may_be_x86 = true, all_zero = true;
    for (size_t i = 0; i < count; i++) {
        fields f = split(values + i * size, x86);
        if (is_absurd(f))
            may_be_x86 = false;
        if (f.significand)
            all_zero = false;
        if (is_ordinary(f))
            ordinary_x86++;
        if (size == QUAD_BYTES && is_ordinary(split(values + i * size, quad)))
            ordinary_quad++;
    }
    /* x86 leaves any bytes in its padding, and those may look like ordinary quads. */
    bool is_x86 = may_be_x86 && ordinary_x86;
    *out = !is_x86 && ordinary_quad > ordinary_x86 ? quad : x86;
    return out->is_quad || is_x86 || (may_be_x86 && all_zero);
}

float long_double_read(const unsigned char *value, long_double_layout layout) {
    fields f = split(value, layout);
    float size = ldexpf((float)f.significand, f.exponent - BIAS - 63);
    if (f.exponent == NOT_FINITE && f.significand != leading_one)
        size = NAN;
    return f.negative ? -size : size;
}
