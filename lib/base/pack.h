/* Writing MessagePack into a text, whose `failed` tells if memory ran out. msgpack-c makes a call
 * through a pointer for every few bytes, and libgep must build with libc alone. */
#ifndef BASE_PACK_H
#define BASE_PACK_H

#include "base/text.h"

#include <arpa/inet.h>
#include <math.h>

#define PACK_INLINE static inline __attribute__((always_inline))

/* Adds a type byte, and `size` bytes for the caller to fill. NULL if memory ran out. */
PACK_INLINE uint8_t *put_type(text *out, size_t type, size_t size) {
    if (__builtin_expect(out->count + 1 + size >= out->capacity, 0) && !text_reserve(out, 1 + size))
        return NULL;
    uint8_t *at = (uint8_t *)out->at + out->count;
    out->count += 1 + size;
    *at = (uint8_t)type;
    return at + 1;
}

void put_map(text *out, size_t count);
/* For a map whose keys are counted afterwards; it may have 65,535. */
size_t open_map(text *out);
void close_map(text *out, size_t opened, size_t count);
void put_array(text *out, size_t count);
void put_int(text *out, int64_t value);
void put_double(text *out, double value);
__attribute__((cold)) void put_long_text(text *out, const char *string, size_t size);

PACK_INLINE void put_float(text *out, double value) {
    uint32_t bits = 0;
    memcpy(&bits, &(float){(float)value}, sizeof bits);
    uint8_t *at = put_type(out, 0xca, sizeof bits);
    if (at)
        memcpy(at, &(uint32_t){htonl(bits)}, sizeof bits);
}

PACK_INLINE void put_bool(text *out, bool value) {
    put_type(out, value ? 0xc3 : 0xc2, 0);
}

/* NULL becomes nil. */
void put_text(text *out, const char *string);

/* The same for a string that is never NULL. A literal takes a few instructions. */
PACK_INLINE void put_key(text *out, const char *key) {
    size_t size = strlen(key);
    uint8_t *at = NULL;
    if (size >= 32)
        put_long_text(out, key, size);
    else if ((at = put_type(out, 0xa0 | size, size)))
        memcpy(at, key, size); /* NOLINT(bugprone-not-null-terminated-result) */
}

PACK_INLINE void put_key_text(text *out, const char *key, const char *value) {
    put_key(out, key);
    put_text(out, value);
}

PACK_INLINE void put_key_int(text *out, const char *key, int64_t value) {
    put_key(out, key);
    put_int(out, value);
}

PACK_INLINE void put_key_float(text *out, const char *key, double value) {
    put_key(out, key);
    put_float(out, value);
}

PACK_INLINE void put_key_double(text *out, const char *key, double value) {
    put_key(out, key);
    put_double(out, value);
}

/* NaN becomes nil. */
PACK_INLINE void put_key_known(text *out, const char *key, double value) {
    if (isnan(value))
        put_key_text(out, key, NULL);
    else
        put_key_double(out, key, value);
}

PACK_INLINE void put_key_bool(text *out, const char *key, bool value) {
    put_key(out, key);
    put_bool(out, value);
}

PACK_INLINE void put_key_map(text *out, const char *key, size_t count) {
    put_key(out, key);
    put_map(out, count);
}

PACK_INLINE void put_key_array(text *out, const char *key, size_t count) {
    put_key(out, key);
    put_array(out, count);
}

/* As `bin` of little-endian float32. */
void put_key_floats(text *out, const char *key, const float *values, size_t count);

#endif
