#include "proto/ingest.h"

#include "base/archive.h"
#include "base/fail.h"
#include "model/model.h"

#include <math.h>

bool stream_name_valid(const char *name) {
    size_t size = strlen(name);
    return size && size <= MAX_STREAM_NAME && !strchr(name, '/') && utf8_printable(name, size);
}

static void read_name(const msgpack_object *value, char out[MAX_STREAM_NAME + 1]) {
    if (!wire_string(value, out, MAX_STREAM_NAME + 1) || !stream_name_valid(out))
        out[0] = '\0';
}

static bool read_finite(const msgpack_object *value, msgpack_object *out) {
    double number = 0;
    bool finite = value && wire_number(value, &number) && isfinite(number);
    *out = finite ? *value : (msgpack_object){.type = MSGPACK_OBJECT_NIL};
    return finite || !value;
}

/* "SENDER NUMBER" or "SENDER NUMBER SOURCE". It is text so that it can be found in a message that
 * cannot be unpacked. Anything else under its key is ignored, as it was before there were tickets.
 */
static void read_ticket(const msgpack_object *value, ticket *out) {
    enum { MAX_DIGITS = 15 };
    char words[MAX_SENDER_NAME + 2 * (1 + MAX_DIGITS) + 1];
    *out->sender = '\0';
    if (!wire_string(value, words, sizeof words))
        return;
    size_t length = strspn(words, "0123456789abcdef");
    char *end = words + length;
    int64_t numbers[2] = {0, 0};
    for (size_t i = 0; i < 2 && *end == ' ' && strspn(end + 1, "0123456789") <= MAX_DIGITS; i++)
        numbers[i] = strtoll(end + 1, &end, 10);
    if (length > MAX_SENDER_NAME || *end || numbers[0] <= 0 || numbers[0] > ARCHIVE_COUNT_MAX)
        return;
    *out = (ticket){.number = numbers[0], .source = numbers[1]};
    memcpy(out->sender, words, length);
}

void ingest_peek(ingest *message, const void *bytes, size_t size) {
    msgpack_object value;
    read_name(wire_peek(bytes, size, "stream", &value) ? &value : NULL, message->stream);
    read_finite(wire_peek(bytes, size, "seq", &value) ? &value : NULL, &message->seq);
    read_ticket(wire_peek(bytes, size, "ticket", &value) ? &value : NULL, &message->ticket);
}

static gep_status read_floats(const msgpack_object *value, const char *key, wire_floats *out,
                              gep_error *error) {
    bool packed = value->type == MSGPACK_OBJECT_BIN;
    if (!packed && value->type != MSGPACK_OBJECT_ARRAY)
        return FAIL(error, GEP_ERROR_MESSAGE, "%s must be an array of numbers, or bin of float32",
                    key);
    if (packed && value->via.bin.size % 4)
        return FAIL(error, GEP_ERROR_LENGTH,
                    "%s has length %u bytes; send 4 for each label, as float32", key,
                    value->via.bin.size);
    size_t count = packed ? value->via.bin.size / 4 : value->via.array.size;
    if (!array_reserve(out, count + 1))
        return FAIL_MEMORY(error);
    out->count = count;
    for (size_t i = 0; packed && i < count; i++) {
        const unsigned char *at = (const unsigned char *)value->via.bin.ptr + 4 * i;
        uint32_t bits =
            at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
        memcpy(&out->at[i], &bits, sizeof bits);
    }
    for (size_t i = 0; !packed && i < count; i++) {
        double number = 0;
        if (!wire_number(&value->via.array.ptr[i], &number))
            return FAIL(error, GEP_ERROR_MESSAGE,
                        "%s[%zu] is not a number; send a flat array of numbers", key, i);
        out->at[i] = (float)number;
    }
    return GEP_OK;
}

static gep_status read_options(ingest *m, const msgpack_object *body, gep_error *error) {
    const msgpack_object *model = wire_find(body, "model"), *fps = wire_find(body, "fps"),
                         *end = wire_find(body, "end");
    if (!read_finite(wire_find(body, "time"), &m->time))
        return FAIL(error, GEP_ERROR_MESSAGE, "time must be a finite number of seconds");
    read_name(model, m->model);
    if (model && !*m->model)
        return FAIL(error, GEP_ERROR_UNKNOWN_MODEL,
                    "model must be the name of a model; ask for them with the op 'models'");
    m->fps = 0;
    if (fps && !(wire_number(fps, &m->fps) && m->fps >= 0.01 && m->fps <= 1000))
        return FAIL(error, GEP_ERROR_VALUE, "fps must be a number from 0.01 to 1000");
    if (end && end->type != MSGPACK_OBJECT_BOOLEAN)
        return FAIL(error, GEP_ERROR_MESSAGE, "end must be true or false");
    m->end = end && end->via.boolean;
    m->labels = wire_find(body, "labels");
    return GEP_OK;
}

/* A key that is not known is an error here: a correction must not be dropped in silence. */
static gep_status read_tell(ingest *m, const msgpack_object *tell, gep_error *error) {
    static const char *const keys[TELL_KEYS] = {"now", "done", "not_done", "goal"};
    const char **fields[TELL_KEYS] = {&m->tell.now, &m->tell.done, &m->tell.not_done,
                                      &m->tell.goal};
    m->has_tell = tell != NULL;
    if (!tell)
        return GEP_OK;
    m->tell = (gep_tell){.size = sizeof m->tell};
    bool valid = tell->type == MSGPACK_OBJECT_MAP;
    for (size_t entry = 0; valid && entry < tell->via.map.size; entry++) {
        const msgpack_object_kv *pair = &tell->via.map.ptr[entry];
        char key[sizeof "not_done"] = "";
        size_t i = wire_string(&pair->key, key, sizeof key) ? 0 : TELL_KEYS;
        while (i < TELL_KEYS && strcmp(key, keys[i]) != 0)
            i++;
        if (i < TELL_KEYS && pair->val.type == MSGPACK_OBJECT_NIL)
            continue;
        valid =
            i < TELL_KEYS && !*fields[i] && wire_string(&pair->val, m->told[i], sizeof m->told[i]);
        if (valid)
            *fields[i] = m->told[i];
    }
    if (!valid)
        return FAIL(error, GEP_ERROR_MESSAGE,
                    "tell must be a map from now, done, not_done or goal to one name each, such as "
                    "{\"done\": \"add_salt\"}");
    return GEP_OK;
}

gep_status ingest_read(ingest *message, const void *bytes, size_t size, gep_error *error) {
    gep_status status = wire_read(&message->reader, bytes, size, error);
    if (status) {
        ingest_peek(message, bytes, size);
        return status;
    }
    const msgpack_object *body = &message->reader.body;
    read_name(wire_find(body, "stream"), message->stream);
    read_ticket(wire_find(body, "ticket"), &message->ticket);
    if (!read_finite(wire_find(body, "seq"), &message->seq))
        return FAIL(error, GEP_ERROR_MESSAGE, "seq must be a finite number that counts frames");
    if (!*message->stream)
        return FAIL(
            error, GEP_ERROR_MESSAGE,
            "stream must be a name of 1 to %d bytes of UTF-8, with no '/' or control characters",
            MAX_STREAM_NAME);
    TRY(read_options(message, body, error));
    TRY(read_tell(message, wire_find(body, "tell"), error));
    const msgpack_object *probs = wire_find(body, "probs"), *next = wire_find(body, "next_probs");
    message->has_probs = probs != NULL;
    message->has_next = next != NULL;
    if (probs)
        TRY(read_floats(probs, "probs", &message->probs, error));
    if (next)
        TRY(read_floats(next, "next_probs", &message->next_probs, error));
    message->detections = wire_find(body, "detections");
    if (message->detections && (probs || message->detections->type != MSGPACK_OBJECT_ARRAY))
        return FAIL(error, GEP_ERROR_MESSAGE,
                    "detections must be an array, in a message with no probs");
    if (message->detections && message->has_tell)
        return FAIL(error, GEP_ERROR_MESSAGE, "send a tell and detections in separate messages");
    if (!ingest_has_input(message) && !message->end && !message->has_tell)
        return FAIL(error, GEP_ERROR_MESSAGE,
                    "the message has no probs; send a frame, detections, a tell, or end: true");
    return GEP_OK;
}

static gep_status reorder(ingest *m, const names *labels, wire_floats *values, gep_error *error) {
    if (m->labels->type != MSGPACK_OBJECT_ARRAY || m->labels->via.array.size != values->count)
        return FAIL(error, GEP_ERROR_LENGTH, "labels must be an array with a name for each value");
    if (!array_reserve(&m->spare, 2 * labels->count))
        return FAIL_MEMORY(error);
    float *given = memset(m->spare.at + labels->count, 0, labels->count * sizeof(float));
    for (size_t i = 0; i < values->count; i++) {
        char name[MAX_NAME + 1];
        int32_t k = wire_string(&m->labels->via.array.ptr[i], name, sizeof name)
                        ? label_match(labels, name)
                        : -1;
        if (k >= 0) {
            m->spare.at[k] = values->at[i];
            given[k]++;
        }
    }
    for (size_t k = 0; k < labels->count; k++)
        if (given[k] != 1)
            return FAIL(error, GEP_ERROR_LENGTH,
                        "labels names '%s' %g times; name each of the model's once", labels->at[k],
                        given[k]);
    values->count = labels->count;
    memcpy(values->at, m->spare.at, labels->count * sizeof(float));
    return GEP_OK;
}

gep_status ingest_frame(ingest *message, const gep_model *model, gep_frame *out, gep_error *error) {
    if (message->labels)
        TRY(reorder(message, &model->labels, &message->probs, error));
    if (message->labels && message->has_next)
        TRY(reorder(message, &model->labels, &message->next_probs, error));
    message->labels = NULL;
    *out = (gep_frame){.size = sizeof *out,
                       .probs = message->probs.at,
                       .count = message->probs.count,
                       .next_probs = message->has_next ? message->next_probs.at : NULL,
                       .next_count = message->next_probs.count,
                       .tell = message->has_tell ? &message->tell : NULL};
    return GEP_OK;
}

static gep_status read_detection(const msgpack_object *map, const names *labels, gep_detection *out,
                                 gep_error *error) {
    const msgpack_object *label = wire_find(map, "label"), *p = wire_find(map, "p");
    char name[MAX_NAME + 1];
    if (!label || !wire_number(wire_find(map, "start"), &out->start) ||
        !wire_number(wire_find(map, "end"), &out->end) || (p && !wire_number(p, &out->p)))
        return FAIL(error, GEP_ERROR_MESSAGE,
                    "it must be a map with a label, and numbers for start, end and perhaps p");
    if (label->type == MSGPACK_OBJECT_POSITIVE_INTEGER)
        out->label = (int32_t)MIN(label->via.u64, (uint64_t)INT32_MAX);
    else if (!wire_string(label, name, sizeof name))
        return FAIL(error, GEP_ERROR_MESSAGE, "its label must be a name or an id");
    else if ((out->label = label_match(labels, name)) < 0)
        return FAIL(error, GEP_ERROR_VALUE, "'%s' is not a label (did you mean '%s'?)", name,
                    names_nearest(labels, name));
    return GEP_OK;
}

gep_status ingest_detections(ingest *message, const gep_model *model, gep_error *error) {
    message->detected.count = 0;
    for (size_t i = 0; i < message->detections->via.array.size; i++) {
        gep_detection one = {.p = 1};
        gep_status status =
            read_detection(&message->detections->via.array.ptr[i], &model->labels, &one, error);
        if (status) {
            error_prefix(error, "detection %zu", i);
            return status;
        }
        if (!array_push(&message->detected, one))
            return FAIL_MEMORY(error);
    }
    return GEP_OK;
}

void ingest_free(ingest *message) {
    array_free(&message->detected);
    array_free(&message->probs);
    array_free(&message->next_probs);
    array_free(&message->spare);
    wire_reader_free(&message->reader);
}
