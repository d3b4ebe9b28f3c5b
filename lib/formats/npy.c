/* NumPy's .npy format, versions 1 to 3. */
#include "formats/npy.h"

#include "base/fail.h"
#include "base/text.h"
#include "formats/long_double.h"

#include <assert.h>
#include <math.h>
#include <string.h>

enum { MAX_HEADER = 4096, MAX_AXES = 8, MAX_INDEX = 1000000 };

typedef struct {
    const unsigned char *data;
    size_t item, rows, columns;
    bool big_endian, fortran;
    char kind;                 /* f, i, u or b, as NumPy has them */
    long_double_layout layout; /* of items over 8 bytes */
} matrix;

bool npy_detect(const void *bytes, size_t size) {
    return size >= 6 && memcmp(bytes, "\x93NUMPY", 6) == 0;
}

static uint64_t read_bits(const unsigned char *at, size_t size, bool big_endian) {
    uint64_t bits = 0;
    for (size_t i = 0; i < size; i++)
        bits = bits << 8 | at[big_endian ? i : size - 1 - i];
    return bits;
}

static float from_half(uint64_t bits) {
    int exponent = (int)(bits >> 10 & 31);
    float fraction = (float)(bits & 1023);
    float size = exponent == 31 ? (fraction > 0 ? NAN : INFINITY)
                 : exponent     ? ldexpf(1024 + fraction, exponent - 25)
                                : ldexpf(fraction, -24);
    return bits >> 15 ? -size : size;
}

static float element(const matrix *m, size_t row, size_t column) {
    assert(m->item > 0);
    size_t index = m->fortran ? column * m->rows + row : row * m->columns + column;
    if (m->item > sizeof(uint64_t))
        return long_double_read(m->data + index * m->item, m->layout);
    uint64_t bits = read_bits(m->data + index * m->item, m->item, m->big_endian);
    if (m->kind == 'i' && m->item < sizeof bits && 2 * bits >> 8 * m->item)
        bits -= (uint64_t)1 << 8 * m->item;
    if (m->kind != 'f')
        return (float)(int64_t)bits;
    if (m->item == 2)
        return from_half(bits);
    union {
        uint32_t bits;
        float value;
    } single = {(uint32_t)bits};
    union {
        uint64_t bits;
        double value;
    } wide = {bits};
    return m->item == 4 ? single.value : (float)wide.value;
}

/* The text of a key's value in the header, which is a Python dictionary. */
static const char *value_of(const char *header, const char *key) {
    const char *at = strstr(header, key);
    at = at ? strchr(at, ':') : NULL;
    return at ? at + 1 + strspn(at + 1, " ") : "";
}

static gep_status read_shape(const char *at, matrix *m, gep_error *error) {
    size_t axes[MAX_AXES + 1] = {0}, count = 0;
    bool opened = *at == '(';
    for (at += strspn(at, "( "); *at >= '0' && *at <= '9' && count < MAX_AXES;
         at += strspn(at, "L, ")) {
        char *end = NULL;
        axes[count++] = strtoull(at, &end, 10);
        at = end;
    }
    if (!opened || *at != ')')
        return FAIL(error, GEP_ERROR_FORMAT,
                    "the .npy header has no readable shape; save it again");
    /* Axes of 1 go, from the first on, until two are left. */
    size_t kept = 0;
    for (size_t i = 0, spare = count > 2 ? count - 2 : 0; i < count; i++) {
        bool dropped = spare && axes[i] == 1;
        spare -= dropped;
        axes[kept] = axes[i];
        kept += !dropped;
    }
    if (kept > 2 || !kept)
        return FAIL(error, GEP_ERROR_FORMAT,
                    "the array has %zu axes; expected frames by labels, and any others of length 1",
                    count);
    m->rows = axes[0];
    m->columns = kept == 2 ? axes[1] : 1;
    return GEP_OK;
}

/* The bytes of each value of a quoted type such as '<f4', or 0 if it is no real number. */
static size_t item_size(const char *type) {
    if (strlen(type) < 5 || !strchr("<>|", type[1]) || !strchr("fiub", type[2]))
        return 0;
    char *end = NULL;
    size_t size = strtoul(type + 3, &end, 10);
    if (*end != type[0])
        return 0;
    bool known = size == 2 || size == 4 || size == 8;
    if (type[2] == 'f')
        known = known || size == 12 || size == 16;
    else
        known = known || size == 1;
    return known ? size : 0;
}

static gep_status read_header(const unsigned char *bytes, size_t size, matrix *m,
                              gep_error *error) {
    size_t start = size > 6 && bytes[6] == 1 ? 10 : 12;
    size_t length = size < start ? SIZE_MAX : read_bits(bytes + 8, start - 8, false);
    if (length > MAX_HEADER || length > size - start)
        return FAIL(error, GEP_ERROR_FORMAT,
                    "the .npy header is truncated or damaged; save it again");
    char header[MAX_HEADER + 1] = {0};
    memcpy(header, bytes + start, length);
    const char *type = value_of(header, "descr");
    size_t item = item_size(type);
    if (!item)
        return FAIL(error, GEP_ERROR_FORMAT,
                    "the array's type is %.6s; convert it to floats or to the labels' indices",
                    type);
    *m = (matrix){.data = bytes + start + length,
                  .item = item,
                  .kind = type[2],
                  .big_endian = type[1] == '>',
                  .fortran = string_starts(value_of(header, "fortran_order"), "True")};
    TRY(read_shape(value_of(header, "shape"), m, error));
    if (!m->rows || !m->columns)
        return FAIL(error, GEP_ERROR_FORMAT, "the array is empty; it needs at least one frame");
    if (m->rows > (size - start - length) / m->item / m->columns)
        return FAIL(error, GEP_ERROR_FORMAT,
                    "the file is truncated: it is too short for %zu by %zu values; save it again",
                    m->rows, m->columns);
    if (item > sizeof(uint64_t) &&
        !long_double_detect(m->data, m->rows * m->columns, item, m->big_endian, &m->layout))
        return FAIL(error, GEP_ERROR_FORMAT,
                    "the array's long doubles are neither x86's nor IEEE's; convert it to float64 "
                    "on the machine that saved it");
    return GEP_OK;
}

static matrix transposed(matrix m) {
    return (matrix){m.data, m.item, m.columns, m.rows, m.big_endian, !m.fortran, m.kind, m.layout};
}

static bool rows_sum_to_one(matrix m) {
    for (size_t row = 0; row < MIN(m.rows, (size_t)64); row++) {
        double sum = 0;
        for (size_t column = 0; column < m.columns; column++)
            sum += element(&m, row, column);
        if (!(fabs(sum - 1) < 0.02))
            return false;
    }
    return true;
}

static bool is_index(float value) {
    return value >= 0 && value < MAX_INDEX && value == floorf(value);
}

/* The column that holds a row's only 1, or -1. */
static int32_t hot_column(const matrix *m, size_t row) {
    int32_t hot = -1;
    for (size_t column = 0; column < m->columns; column++) {
        float value = element(m, row, column);
        if (value != 0 && (value != 1 || hot >= 0))
            return -1;
        hot = value != 0 ? (int32_t)column : hot;
    }
    return hot;
}

gep_status npy_read_indices(const void *bytes, size_t size, size_t labels, int_array *out,
                            gep_error *error) {
    matrix m = {0};
    TRY(read_header(bytes, size, &m, error));
    if (m.rows == 1 || (m.columns > 1 && m.rows == labels && m.columns != labels))
        m = transposed(m);
    for (size_t row = 0; row < m.rows; row++) {
        float index = m.columns == 1 ? element(&m, row, 0) : (float)hot_column(&m, row);
        if (!is_index(index))
            return FAIL(error, GEP_ERROR_FORMAT,
                        "frame %zu is neither a label's index nor one-hot, so this is more like a "
                        "classifier's output or features; save an index for each frame",
                        row);
        if (!array_push(out, (int32_t)index))
            return FAIL_MEMORY(error);
    }
    return GEP_OK;
}

bool npy_has_indices(const void *bytes, size_t size, size_t labels) {
    matrix m = {0};
    if (read_header(bytes, size, &m, NULL) || labels == 1 || (m.rows > 1 && m.columns > 1))
        return false;
    /* One frame of floats is probabilities, even if it is one-hot. */
    return m.kind != 'f' ||
           (m.rows * m.columns != labels && labels > 0 && is_index(element(&m, 0, 0)));
}

gep_status npy_read(const void *bytes, size_t size, const names *labels, gep_frames *out,
                    gep_error *error) {
    matrix m = {0};
    TRY(read_header(bytes, size, &m, error));
    matrix other_way = transposed(m);
    if (m.kind != 'f' && hot_column(&m, 0) < 0 && hot_column(&other_way, 0) < 0)
        return FAIL(error, GEP_ERROR_FORMAT,
                    "the array holds integers that are not one-hot; convert it to float16, float32 "
                    "or float64, or save one label's index for each frame");
    if (labels && m.columns != labels->count && m.rows != labels->count)
        return FAIL(
            error, GEP_ERROR_LENGTH,
            "the array is %zu by %zu, but the model has %zu labels; check --model and --labels",
            m.rows, m.columns, labels->count);
    /* Where the shape cannot tell which axis holds the labels, the sums can. */
    if (labels && m.rows != m.columns ? m.rows == labels->count
                                      : !rows_sum_to_one(m) && rows_sum_to_one(transposed(m)))
        m = transposed(m);
    if (!array_reserve(&out->values, m.rows * m.columns))
        return FAIL_MEMORY(error);
    for (size_t row = 0; row < m.rows; row++)
        for (size_t column = 0; column < m.columns; column++)
            out->values.at[out->values.count++] = element(&m, row, column);
    out->count = m.rows;
    out->width = m.columns;
    return GEP_OK;
}
