/* Long doubles that another machine may have written. A .npy file gives their size but not their
 * format, which is 80 bits and padding on x86, and IEEE's 128 bits on ARM and RISC-V. */
#ifndef FORMATS_LONG_DOUBLE_H
#define FORMATS_LONG_DOUBLE_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    size_t size; /* 12 or 16 bytes */
    bool big_endian;
    bool is_quad; /* IEEE's 128 bits */
} long_double_layout;

/* Tells the format from `count` values of `size` bytes. False if they fit neither. */
bool long_double_detect(const unsigned char *values, size_t count, size_t size, bool big_endian,
                        long_double_layout *out);
float long_double_read(const unsigned char *value, long_double_layout layout);

#endif
