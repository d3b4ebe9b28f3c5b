#include "clients/c/message.h"

#include "base/fail.h"
#include "proto/parts.h"

#include <math.h>
#include <zmq.h>

static bool receive_parts(gep_message *m, void *socket) {
    zmq_msg_t part;
    zmq_msg_init(&part);
    bool received = false;
    while (!received && part_receive(socket, &part)) {
        received = !zmq_msg_more(&part);
        text_clear(&m->bytes);
        text_add(&m->bytes, zmq_msg_data(&part), zmq_msg_size(&part));
        if (received)
            break;
        size_t length = MIN(strcspn(text_string(&m->bytes), "/"), sizeof m->kind - 1);
        memcpy(m->kind, text_string(&m->bytes), length);
        m->kind[length] = '\0';
    }
    zmq_msg_close(&part);
    return received;
}

gep_status message_take(gep_message *m, void *socket, gep_error *error) {
    if (!receive_parts(m, socket))
        return GEP_ERROR_TIMEOUT;
    if (m->bytes.failed)
        return FAIL_MEMORY(error);
    return wire_read(&m->reader, m->bytes.at, m->bytes.count, error);
}

void message_clear(gep_message *m) {
    text_free(&m->bytes);
    wire_reader_free(&m->reader);
}

const msgpack_object *message_find(const gep_message *m, const char *path) {
    const msgpack_object *at = &m->reader.body;
    while (at && *path) {
        char key[600] = {0}, *end = NULL;
        size_t length = strcspn(path, ".");
        memcpy(key, path, MIN(length, sizeof key - 1));
        path += length + (path[length] == '.');
        unsigned long index = strtoul(key, &end, 10);
        if (at->type == MSGPACK_OBJECT_ARRAY)
            at =
                end > key && !*end && index < at->via.array.size ? &at->via.array.ptr[index] : NULL;
        else
            at = wire_find(at, key);
    }
    return at;
}

const char *gep_message_kind(const gep_message *message) {
    return message->kind;
}

const void *gep_message_body(const gep_message *message, size_t *size) {
    *size = message->bytes.count;
    return message->bytes.at;
}

const char *gep_message_text(const gep_message *message, const char *path) {
    const msgpack_object *value = message_find(message, path);
    if (!value || value->type != MSGPACK_OBJECT_STR)
        return NULL;
    size_t size = (size_t)value->via.str.size + 1;
    char *copy = msgpack_zone_malloc_no_align(message->reader.zone, size);
    return copy && wire_string(value, copy, size) ? copy : NULL;
}

double gep_message_number(const gep_message *message, const char *path) {
    const msgpack_object *value = message_find(message, path);
    double number = NAN;
    if (value && value->type == MSGPACK_OBJECT_BOOLEAN)
        return value->via.boolean;
    wire_number(value, &number);
    return number;
}

size_t gep_message_count(const gep_message *message, const char *path) {
    const msgpack_object *value = message_find(message, path);
    return value && value->type == MSGPACK_OBJECT_ARRAY ? value->via.array.size : 0;
}
