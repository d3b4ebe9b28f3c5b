/* An archive saves a structure as bytes, or restores it. One function serves both directions: each
 * call below writes the value that it is given and returns it, or returns the value that it reads.
 *
 * Every value has a range, so that restored bytes cannot break what the code relies on. After a
 * value outside it, `failed` is set, and reads give the least value of their range. */
#ifndef BASE_ARCHIVE_H
#define BASE_ARCHIVE_H

#include "base/text.h"

/* Set `out` to save, or `at` and `end` to restore. */
typedef struct {
    text *out;
    const uint8_t *at, *end;
    bool failed, out_of_memory;
} archive;

/* No count of frames gets so far, and sums of a few such cannot overflow. */
#define ARCHIVE_COUNT_MAX ((int64_t)1 << 56)
/* A probability may pass 1 by its rounding errors. */
#define ARCHIVE_CHANCE_MAX 1.001

static inline archive archive_of_bytes(const void *bytes, size_t size) {
    return (archive){.at = bytes, .end = size ? (const uint8_t *)bytes + size : bytes};
}

static inline bool archive_restores(const archive *a) {
    return !a->out;
}

/* These fail the archive unless the condition holds, and return whether it is still sound. */
static inline bool archive_require(archive *a, bool condition) {
    a->failed |= !condition;
    return condition && !a->failed;
}

static inline bool archive_allocated(archive *a, bool succeeded) {
    a->out_of_memory |= !succeeded;
    return archive_require(a, succeeded);
}

/* Integers take 7 bits to a byte, and floats are little-endian IEEE 754. */
int64_t archive_int(archive *a, int64_t value, int64_t least, int64_t most);
uint64_t archive_bits(archive *a, uint64_t value);
double archive_double(archive *a, double value, double least, double most);
/* Any finite value, or NaN. */
double archive_optional(archive *a, double value);
void archive_floats(archive *a, float *values, size_t count, double least, double most);
void archive_doubles(archive *a, double *values, size_t count, double least, double most);
void archive_text(archive *a, text *bytes);
/* A string with no NUL, in a buffer of `capacity` bytes. */
void archive_string(archive *a, char *string, size_t capacity);
/* The length of a list whose items take at least a byte each. */
size_t archive_length(archive *a, size_t count, size_t most);

/* Saving ends with this, which appends a checksum. Restoring begins with it, which checks that. */
void archive_seal(archive *a);

#define ARCHIVE_INT(a, field, least, most)                                                         \
    ((field) = (__typeof__(field))archive_int(a, (int64_t)(field), least, (int64_t)(most)))
#define ARCHIVE_COUNT(a, field) ARCHIVE_INT(a, field, 0, ARCHIVE_COUNT_MAX)
#define ARCHIVE_BOOL(a, field) ARCHIVE_INT(a, field, 0, 1)
#define ARCHIVE_DOUBLE(a, field, least, most) archive_doubles(a, &(field), 1, least, most)
#define ARCHIVE_FLOAT(a, field, least, most) archive_floats(a, &(field), 1, least, most)

void *archive_resize(archive *a, void *items, size_t *count, size_t *capacity, size_t most,
                     size_t item_size);

/* An ARRAY's count. A restored array then has that many zeroed items, for the caller to go through.
 */
#define ARCHIVE_ARRAY(a, array, most)                                                              \
    ((array)->at = archive_resize(a, (array)->at, &(array)->count, &(array)->capacity, most,       \
                                  sizeof(__typeof__(*(array)->at))))

#endif
