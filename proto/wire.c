#include "proto/wire.h"

#include "base/fail.h"

int wire_append(void *data, const char *bytes, size_t size) {
    text_add(data, bytes, size);
    return 0;
}

void put_key_object(text *out, const char *key, const msgpack_object *value) {
    put_key(out, key);
    msgpack_pack_object(PACKER(out), *value);
}

/* One object's header: the bytes that it takes with its payload, and the objects that it holds. */
typedef struct {
    uint64_t size, children;
    bool nests;
} extent;

static extent measure(const unsigned char *at, size_t left) {
    /* For types 0xc0 to 0xdf: the bytes of the length field, and of what always follows it. */
    static const uint8_t length_bytes[32] = {0, 0, 0, 0, 1, 2, 4, 1, 2, 4, 0, 0, 0, 0, 0, 0,
                                             0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 4, 2, 4, 2, 4};
    static const uint8_t fixed_bytes[32] = {0, 0, 0, 0, 0, 0, 0, 1, 1,  1, 4, 8, 1, 2, 4, 8,
                                            1, 2, 4, 8, 2, 3, 5, 9, 17, 0, 0, 0, 0, 0, 0, 0};
    uint64_t type = at[0], length = 0;
    if (type < 0x80 || type >= 0xe0)
        return (extent){1, 0, false};
    if (type < 0xa0)
        return (extent){1, (type & 15) * (type < 0x90 ? 2 : 1), true};
    if (type < 0xc0)
        return (extent){1 + (type & 31), 0, false};
    size_t header = 1 + (size_t)length_bytes[type - 0xc0];
    for (size_t i = 1; i < header && i < left; i++)
        length = length << 8 | at[i];
    if (type >= 0xdc)
        return (extent){header, length * (type >= 0xde ? 2 : 1), true};
    return (extent){header + fixed_bytes[type - 0xc0] + length, 0, false};
}

/* Moves `*offset` past one whole object. */
static gep_status skip(const unsigned char *bytes, size_t size, size_t *offset, gep_error *error) {
    uint64_t open[WIRE_MAX_DEPTH + 1] = {1};
    for (int depth = 0; depth >= 0;) {
        size_t left = size - *offset;
        extent e = left ? measure(bytes + *offset, left) : (extent){1, 0, false};
        if (e.size + e.children > left)
            return FAIL(error, GEP_ERROR_MESSAGE,
                        "the message is truncated: at byte %zu it claims a size of at least %llu "
                        "bytes, and %zu are left; send one whole MessagePack map",
                        *offset, (unsigned long long)(e.size + e.children), left);
        if (e.nests && depth == WIRE_MAX_DEPTH)
            return FAIL(error, GEP_ERROR_MESSAGE, "the message nests over %d deep; flatten it",
                        WIRE_MAX_DEPTH);
        *offset += e.size;
        open[depth]--;
        if (e.children)
            open[++depth] = e.children;
        while (depth >= 0 && !open[depth])
            depth--;
    }
    return GEP_OK;
}

static bool starts_map(const unsigned char *bytes, size_t size) {
    return size && ((bytes[0] & 0xf0) == 0x80 || (bytes[0] & 0xfe) == 0xde);
}

gep_status wire_read(wire_reader *reader, const void *bytes, size_t size, gep_error *error) {
    size_t offset = 0;
    reader->body.type = MSGPACK_OBJECT_NIL;
    if (!starts_map(bytes, size))
        return FAIL(error, GEP_ERROR_MESSAGE, "the message is %s; send one MessagePack map",
                    !size                         ? "empty"
                    : *(const char *)bytes == '{' ? "JSON"
                                                  : "not a map");
    TRY(skip(bytes, size, &offset, error));
    if (offset < size)
        return FAIL(error, GEP_ERROR_MESSAGE,
                    "%zu bytes follow the map; send one map in each message", size - offset);
    if (reader->zone)
        msgpack_zone_clear(reader->zone);
    else if (!(reader->zone = msgpack_zone_new(32768)))
        return FAIL_MEMORY(error);
    offset = 0;
    msgpack_unpack_return result =
        msgpack_unpack(bytes, size, &offset, reader->zone, &reader->body);
    if (result == MSGPACK_UNPACK_NOMEM_ERROR)
        return FAIL_MEMORY(error);
    if (result != MSGPACK_UNPACK_SUCCESS)
        return FAIL(error, GEP_ERROR_MESSAGE, "the message is not valid MessagePack; send one map");
    return GEP_OK;
}

void wire_reader_free(wire_reader *reader) {
    msgpack_zone_free(reader->zone);
    reader->zone = NULL;
}

static bool is_key(const msgpack_object *object, const char *key, size_t size) {
    return object->type == MSGPACK_OBJECT_STR && object->via.str.size == size &&
           memcmp(object->via.str.ptr, key, size) == 0;
}

/* Reads the object at `*offset` as nil if it is a container, which is all that needs a zone. */
static bool peek_one(const unsigned char *bytes, size_t size, size_t *offset, msgpack_object *out) {
    size_t start = *offset;
    *out = (msgpack_object){.type = MSGPACK_OBJECT_NIL};
    if (start >= size || skip(bytes, size, offset, NULL) != GEP_OK)
        return false;
    msgpack_zone zone;
    if (measure(bytes + start, size - start).nests || !msgpack_zone_init(&zone, 64))
        return true;
    msgpack_unpack((const char *)bytes, *offset, &start, &zone, out);
    msgpack_zone_destroy(&zone);
    return true;
}

size_t wire_header_size(const void *bytes, size_t size) {
    return measure(bytes, size).size;
}

bool wire_peek(const void *bytes, size_t size, const char *key, msgpack_object *out) {
    if (!starts_map(bytes, size))
        return false;
    size_t offset = wire_header_size(bytes, size);
    msgpack_object name;
    for (int i = 0;
         i < 64 && peek_one(bytes, size, &offset, &name) && peek_one(bytes, size, &offset, out);
         i++)
        if (is_key(&name, key, strlen(key)))
            return true;
    return false;
}

const msgpack_object *wire_find(const msgpack_object *map, const char *key) {
    size_t size = strlen(key);
    for (size_t i = 0; map && map->type == MSGPACK_OBJECT_MAP && i < map->via.map.size; i++) {
        const msgpack_object_kv *pair = &map->via.map.ptr[i];
        if (is_key(&pair->key, key, size))
            return pair->val.type == MSGPACK_OBJECT_NIL ? NULL : &pair->val;
    }
    return NULL;
}

bool wire_number(const msgpack_object *value, double *out) {
    switch (value ? value->type : MSGPACK_OBJECT_NIL) {
    case MSGPACK_OBJECT_POSITIVE_INTEGER:
        *out = (double)value->via.u64;
        return true;
    case MSGPACK_OBJECT_NEGATIVE_INTEGER:
        *out = (double)value->via.i64;
        return true;
    case MSGPACK_OBJECT_FLOAT32:
    case MSGPACK_OBJECT_FLOAT64:
        *out = value->via.f64;
        return true;
    default:
        return false;
    }
}

bool wire_string(const msgpack_object *value, char *out, size_t capacity) {
    if (!value || value->type != MSGPACK_OBJECT_STR || value->via.str.size >= capacity)
        return false;
    size_t size = value->via.str.size;
    if (size)
        memcpy(out, value->via.str.ptr, size);
    out[size] = '\0';
    return strlen(out) == size;
}
