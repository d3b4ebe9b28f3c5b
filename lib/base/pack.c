#include "base/pack.h"

static void put_big_endian(text *out, size_t type, uint64_t bits, size_t size) {
    for (uint8_t *at = put_type(out, type, size); at && size; bits >>= 8)
        at[--size] = (uint8_t)bits;
}

/* The types for a length of 1, 2 and 4 bytes follow each other. Containers lack the first. */
static void put_length(text *out, size_t type_for_two, bool has_one, size_t length) {
    size_t size = length > UINT16_MAX ? 4 : length > UINT8_MAX || !has_one ? 2 : 1;
    put_big_endian(out, type_for_two - 1 + size / 2, length, size);
}

void put_long_text(text *out, const char *string, size_t size) {
    put_length(out, 0xda, true, size);
    text_add(out, string, size);
}

void put_text(text *out, const char *string) {
    if (string)
        put_key(out, string);
    else
        put_type(out, 0xc0, 0);
}

void put_map(text *out, size_t count) {
    if (count < 16)
        put_type(out, 0x80 | count, 0);
    else
        put_length(out, 0xde, false, count);
}

size_t open_map(text *out) {
    put_big_endian(out, 0xde, 0, 2);
    return out->count;
}

void close_map(text *out, size_t opened, size_t count) {
    if (!out->failed)
        memcpy(out->at + opened - 2, &(uint16_t){htons((uint16_t)count)}, 2);
}

void put_array(text *out, size_t count) {
    if (count < 16)
        put_type(out, 0x90 | count, 0);
    else
        put_length(out, 0xdc, false, count);
}

void put_int(text *out, int64_t value) {
    /* A value is a byte of its own, or follows a type for 2^power bytes. */
    size_t power = 0;
    if (value >= -32 && value <= INT8_MAX) {
        put_type(out, (uint8_t)value, 0);
    } else if (value > 0) {
        power = (size_t)(value > UINT8_MAX) + (value > UINT16_MAX) + (value > UINT32_MAX);
        put_big_endian(out, 0xcc + power, (uint64_t)value, (size_t)1 << power);
    } else {
        power = (size_t)(value < INT8_MIN) + (value < INT16_MIN) + (value < INT32_MIN);
        put_big_endian(out, 0xd0 + power, (uint64_t)value, (size_t)1 << power);
    }
}

void put_double(text *out, double value) {
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    put_big_endian(out, 0xcb, bits, sizeof bits);
}

void put_key_floats(text *out, const char *key, const float *values, size_t count) {
    put_text(out, key);
    put_length(out, 0xc5, true, 4 * count);
    for (size_t i = 0; i < count; i++) {
        uint32_t bits = 0;
        memcpy(&bits, &values[i], sizeof bits);
        uint8_t bytes[4] = {(uint8_t)bits, (uint8_t)(bits >> 8), (uint8_t)(bits >> 16),
                            (uint8_t)(bits >> 24)};
        text_add(out, bytes, sizeof bytes);
    }
}
