#include "proto/ingest.h"

#include "base/archive.h"
#include "base/fail.h"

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

/* A tensor's tolist() keeps its axes of 1. */
static const msgpack_object *without_axes(const msgpack_object *value, bool of_number) {
    while (value->type == MSGPACK_OBJECT_ARRAY && value->via.array.size == 1 &&
           (of_number || value->via.array.ptr->type == MSGPACK_OBJECT_ARRAY))
        value = value->via.array.ptr;
    return value;
}

static gep_status read_floats(const msgpack_object *value, const char *key, wire_floats *out,
                              gep_error *error) {
    value = without_axes(value, false);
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
        if (!wire_number(without_axes(&value->via.array.ptr[i], true), &number))
            return FAIL(error, GEP_ERROR_MESSAGE,
                        "%s[%zu] is not a number; send a flat array of numbers", key, i);
        out->at[i] = (float)number;
    }
    return GEP_OK;
}

static gep_status read_map(const msgpack_object *map, wire_floats *out, gep_error *error) {
    out->count = 0;
    for (size_t i = 0; i < map->via.map.size; i++) {
        double number = 0;
        if (!wire_number(&map->via.map.ptr[i].val, &number))
            return FAIL(error, GEP_ERROR_MESSAGE,
                        "probs as a map must have a number for each label");
        if (!array_push(out, (float)number))
            return FAIL_MEMORY(error);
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

/* A value that is no boolean is ignored, as it was before the key had a meaning. */
static gep_status read_hold(ingest *m, const msgpack_object *hold, gep_error *error) {
    m->hold = HOLD_UNSTATED;
    if (hold && hold->type == MSGPACK_OBJECT_BOOLEAN)
        m->hold = hold->via.boolean ? HOLD_WANTED : HOLD_REFUSED;
    if (m->hold == HOLD_WANTED && m->time.type == MSGPACK_OBJECT_NIL)
        return FAIL(error, GEP_ERROR_MESSAGE,
                    "a frame with hold lasts until the next one's time; give each its time in "
                    "seconds");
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

/* Whether the map has this key, with nil for its value. */
static bool is_nil(const msgpack_object *map, const char *key) {
    char name[MAX_NAME + 1];
    for (size_t i = 0; map->type == MSGPACK_OBJECT_MAP && i < map->via.map.size; i++)
        if (wire_string(&map->via.map.ptr[i].key, name, sizeof name) && strcmp(name, key) == 0)
            return map->via.map.ptr[i].val.type == MSGPACK_OBJECT_NIL;
    return false;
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
    TRY(read_hold(message, wire_find(body, "hold"), error));
    TRY(read_tell(message, wire_find(body, "tell"), error));
    const msgpack_object *probs = wire_find(body, "probs"), *next = wire_find(body, "next_probs");
    message->has_probs = probs != NULL;
    message->has_next = next != NULL;
    message->by_name = probs && probs->type == MSGPACK_OBJECT_MAP ? probs : NULL;
    if (probs)
        TRY(message->by_name ? read_map(probs, &message->probs, error)
                             : read_floats(probs, "probs", &message->probs, error));
    if (next)
        TRY(read_floats(next, "next_probs", &message->next_probs, error));
    message->detections = wire_find(body, "detections");
    message->label = probs || message->detections ? NULL : wire_find(body, "label");
    if (message->detections && (probs || message->detections->type != MSGPACK_OBJECT_ARRAY))
        return FAIL(error, GEP_ERROR_MESSAGE,
                    "detections must be an array, in a message with no probs");
    if (message->detections && message->has_tell)
        return FAIL(error, GEP_ERROR_MESSAGE, "send a tell and detections in separate messages");
    if (ingest_has_input(message) || message->end || message->has_tell)
        return GEP_OK;
    /* Beside `end` or a tell, nil has always meant that there is no frame. */
    if (!is_nil(body, "label") && !is_nil(body, "probs"))
        return FAIL(
            error, GEP_ERROR_MESSAGE,
            "the message has no probs; send a frame, a label, detections, a tell, or end: true");
    message->has_probs = true;
    message->probs.count = 0;
    message->labels = NULL;
    return GEP_OK;
}

/* A label by its name or its id. */
static gep_status read_label(const msgpack_object *value, const gep_model *model, int32_t *out,
                             gep_error *error) {
    char name[MAX_NAME + 1];
    if (value->type == MSGPACK_OBJECT_POSITIVE_INTEGER)
        *out = (int32_t)MIN(value->via.u64, (uint64_t)INT32_MAX);
    else if (wire_string(value, name, sizeof name))
        return gep_model_match_label(model, name, out, error);
    else
        return FAIL(error, GEP_ERROR_MESSAGE, "a label must be a name or an id");
    return GEP_OK;
}

/* The names lie one after another in `names`, which has room for all of them. */
static gep_status read_score(ingest *m, const msgpack_object *label, double value,
                             gep_error *error) {
    gep_score score = {.value = value};
    if (label->type == MSGPACK_OBJECT_POSITIVE_INTEGER) {
        score.id = (int64_t)MIN(label->via.u64, (uint64_t)INT32_MAX);
    } else if (label->type == MSGPACK_OBJECT_STR &&
               !memchr(label->via.str.ptr, 0, label->via.str.size)) {
        score.name = m->names.at + m->names.count;
        text_add(&m->names, label->via.str.ptr, label->via.str.size);
        m->names.at[m->names.count++] = '\0';
    } else {
        return FAIL(error, m->label ? GEP_ERROR_MESSAGE : GEP_ERROR_LENGTH,
                    "a label must be a name or an id");
    }
    return array_push(&m->scores, score) ? GEP_OK : FAIL_MEMORY(error);
}

static const msgpack_object *label_at(const ingest *m, size_t index) {
    if (m->label)
        return without_axes(m->label, true);
    return m->by_name ? &m->by_name->via.map.ptr[index].key
                      : &without_axes(m->labels, false)->via.array.ptr[index];
}

/* Replaces the values of the labels that the message names by a whole frame. */
static gep_status match_scores(ingest *m, const gep_model *model, wire_floats *values,
                               gep_error *error) {
    size_t count = m->label ? 1 : values->count, bytes = 0;
    const msgpack_object *listed = m->labels ? without_axes(m->labels, false) : NULL;
    bool fits = m->by_name ? m->by_name->via.map.size == count
                : listed   ? listed->type == MSGPACK_OBJECT_ARRAY && listed->via.array.size == count
                           : !count;
    if (!m->label && !fits)
        return FAIL(error, GEP_ERROR_LENGTH, "labels must be an array with a name for each value");
    for (size_t i = 0; i < count; i++)
        bytes += label_at(m, i)->type == MSGPACK_OBJECT_STR ? label_at(m, i)->via.str.size + 1 : 0;
    m->scores.count = 0;
    text_clear(&m->names);
    if (!text_reserve(&m->names, bytes) || !array_reserve(values, gep_model_label_count(model)))
        return FAIL_MEMORY(error);
    for (size_t i = 0; i < count; i++)
        TRY(read_score(m, label_at(m, i), m->label ? 0 : values->at[i], error));
    values->count = gep_model_label_count(model);
    return gep_frame_match(model, m->scores.at, count, m->label != NULL, values->at, error);
}

gep_status ingest_frame(ingest *message, const gep_model *model, gep_frame *out, gep_error *error) {
    bool listed = message->labels || message->by_name;
    message->named = message->label || listed || !message->probs.count;
    if (message->named)
        TRY(match_scores(message, model, &message->probs, error));
    if (listed && !message->label && message->has_next)
        TRY(match_scores(message, model, &message->next_probs, error));
    message->is_choice = message->named && message->scores.count <= 1;
    message->labels = message->by_name = NULL;
    *out = (gep_frame){.size = sizeof *out,
                       .probs = message->probs.at,
                       .count = message->probs.count,
                       .next_probs = message->has_next ? message->next_probs.at : NULL,
                       .next_count = message->next_probs.count,
                       .tell = message->has_tell ? &message->tell : NULL};
    return GEP_OK;
}

static gep_status read_detection(const msgpack_object *map, const gep_model *model,
                                 gep_detection *out, gep_error *error) {
    const msgpack_object *label = wire_find(map, "label"), *p = wire_find(map, "p");
    if (!label || !wire_number(wire_find(map, "start"), &out->start) ||
        !wire_number(wire_find(map, "end"), &out->end) || (p && !wire_number(p, &out->p)))
        return FAIL(error, GEP_ERROR_MESSAGE,
                    "it must be a map with a label, and numbers for start, end and perhaps p");
    return read_label(label, model, &out->label, error);
}

gep_status ingest_detections(ingest *message, const gep_model *model, gep_error *error) {
    message->detected.count = 0;
    for (size_t i = 0; i < message->detections->via.array.size; i++) {
        gep_detection one = {.p = 1};
        gep_status status =
            read_detection(&message->detections->via.array.ptr[i], model, &one, error);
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
    array_free(&message->scores);
    array_free(&message->probs);
    array_free(&message->next_probs);
    text_free(&message->names);
    wire_reader_free(&message->reader);
}
