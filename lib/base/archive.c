#include "base/archive.h"

#include "base/table.h"

#include <endian.h>
#include <math.h>

enum { DIGIT_BITS = 7, MORE_DIGITS = 1 << DIGIT_BITS, MAX_DIGITS = 10 };

/* Moves bytes either way. What cannot be read is zero. */
static inline void transfer(archive *a, void *bytes, size_t size) {
    if (a->out) {
        if (a->out->count + size < a->out->capacity ||
            archive_allocated(a, text_reserve(a->out, size))) {
            memcpy(a->out->at + a->out->count, bytes, size);
            a->out->count += size;
        }
    } else if (archive_require(a, a->at && size <= (size_t)(a->end - a->at))) {
        memcpy(bytes, a->at, size);
        a->at += size;
    } else {
        memset(bytes, 0, size);
    }
}

/* The sign is the lowest bit, so that small negative numbers are short too. */
static int64_t transfer_int(archive *a, int64_t value) {
    uint64_t unwritten = value < 0 ? ~((uint64_t)value << 1) : (uint64_t)value << 1, all = 0;
    uint8_t digit = MORE_DIGITS;
    for (int i = 0; digit >= MORE_DIGITS && archive_require(a, i < MAX_DIGITS); i++) {
        digit = (uint8_t)(unwritten % MORE_DIGITS + (unwritten >= MORE_DIGITS ? MORE_DIGITS : 0));
        unwritten >>= DIGIT_BITS;
        transfer(a, &digit, 1);
        all |= (uint64_t)(digit % MORE_DIGITS) << (DIGIT_BITS * i);
    }
    return (int64_t)(all & 1 ? ~(all >> 1) : all >> 1);
}

int64_t archive_int(archive *a, int64_t value, int64_t least, int64_t most) {
    int64_t moved = transfer_int(a, value);
    if (archive_require(a, moved >= least && moved <= most))
        return moved;
    return archive_restores(a) ? least : value;
}

uint64_t archive_bits(archive *a, uint64_t value) {
    uint64_t bits = htole64(value);
    transfer(a, &bits, sizeof bits);
    return le64toh(bits);
}

static double transfer_double(archive *a, double value) {
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    bits = archive_bits(a, bits);
    memcpy(&value, &bits, sizeof bits);
    return value;
}

static double within(archive *a, double value, double least, double most) {
    return archive_require(a, value >= least && value <= most) || a->out ? value : least;
}

double archive_double(archive *a, double value, double least, double most) {
    return within(a, transfer_double(a, value), least, most);
}

double archive_optional(archive *a, double value) {
    value = transfer_double(a, value);
    return archive_require(a, !isinf(value)) || a->out ? value : NAN;
}

void archive_doubles(archive *a, double *values, size_t count, double least, double most) {
    for (size_t i = 0; i < count; i++)
        values[i] = archive_double(a, values[i], least, most);
}

void archive_floats(archive *a, float *values, size_t count, double least, double most) {
    for (size_t i = 0; i < count; i++) {
        float *value = &values[i];
        uint32_t bits = 0;
        memcpy(&bits, value, sizeof bits);
        bits = htole32(bits);
        transfer(a, &bits, sizeof bits);
        bits = le32toh(bits);
        memcpy(value, &bits, sizeof bits);
        *value = (float)within(a, *value, least, most);
    }
}

size_t archive_length(archive *a, size_t count, size_t most) {
    if (archive_restores(a))
        most = a->at ? MIN(most, (size_t)(a->end - a->at)) : 0;
    return (size_t)archive_int(a, (int64_t)count, 0, (int64_t)MIN(most, (size_t)INT32_MAX));
}

void archive_text(archive *a, text *bytes) {
    size_t size = archive_length(a, bytes->count, SIZE_MAX);
    if (archive_restores(a)) {
        text_clear(bytes);
        if (!archive_allocated(a, text_reserve(bytes, size)))
            return;
        bytes->at[bytes->count = size] = '\0';
    }
    if (size)
        transfer(a, bytes->at, size);
}

void archive_string(archive *a, char *string, size_t capacity) {
    size_t size = archive_length(a, strlen(string), capacity - 1);
    transfer(a, string, size);
    string[size] = '\0';
    archive_require(a, strlen(string) == size);
}

void archive_seal(archive *a) {
    if (a->out) {
        archive_bits(a, hash_bytes(a->out->at, a->out->count));
    } else if (archive_require(a, a->at && (size_t)(a->end - a->at) >= sizeof(uint64_t))) {
        a->end -= sizeof(uint64_t);
        archive seal = archive_of_bytes(a->end, sizeof(uint64_t));
        archive_require(a, archive_bits(&seal, 0) == hash_bytes(a->at, (size_t)(a->end - a->at)));
    }
}

void *archive_resize(archive *a, void *items, size_t *count, size_t *capacity, size_t most,
                     size_t item_size) {
    size_t wanted = archive_length(a, *count, most);
    if (!archive_restores(a))
        return items;
    if (wanted > *capacity)
        items = array_grow(items, capacity, wanted, item_size);
    *count = archive_allocated(a, wanted <= *capacity) ? wanted : 0;
    return *count ? memset(items, 0, *count * item_size) : items;
}
