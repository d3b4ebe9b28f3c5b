/* MessagePack bodies, written and read.
 *
 * Version rules: every body that the daemon sends has `v`. Keys may be added under the same `v`;
 * none is ever removed, renamed or given another meaning. Readers ignore keys they do not know. */
#ifndef PROTO_WIRE_H
#define PROTO_WIRE_H

#include "base/text.h"

#include <gep/error.h>

#include <arpa/inet.h>
#include <msgpack.h>
#include <string.h>

enum { WIRE_VERSION = 1, WIRE_MAX_DEPTH = 32, MAX_STREAM_NAME = 128 };

#define DEFAULT_INGEST "tcp://127.0.0.1:5611"
#define DEFAULT_PUBLISH "tcp://127.0.0.1:5612"
#define DEFAULT_CONTROL "tcp://127.0.0.1:5613"

/* Subscribing to this asks for a heartbeat at once. No topic begins with it. */
#define HEARTBEAT_NOW "status/now"

/* Writers append to a text, whose `failed` tells if memory ran out. msgpack-c makes a call through
 * a pointer for every few bytes, so the short forms that fill a prediction are written here. */
int wire_append(void *data, const char *bytes, size_t size);
__attribute__((cold)) void put_long_text(text *out, const char *string, size_t size);

#define PACKER(out) (&(msgpack_packer){out, wire_append})
#define WIRE_INLINE static inline __attribute__((always_inline))

/* Adds a type byte, and `size` bytes for the caller to fill. NULL if memory ran out. */
WIRE_INLINE uint8_t *put_type(text *out, size_t type, size_t size) {
    if (__builtin_expect(out->count + 1 + size >= out->capacity, 0) && !text_reserve(out, 1 + size))
        return NULL;
    uint8_t *at = (uint8_t *)out->at + out->count;
    out->count += 1 + size;
    *at = (uint8_t)type;
    return at + 1;
}

void put_map(text *out, size_t count);
void put_array(text *out, size_t count);
void put_int(text *out, int64_t value);

WIRE_INLINE void put_float(text *out, double value) {
    uint32_t bits = 0;
    memcpy(&bits, &(float){(float)value}, sizeof bits);
    uint8_t *at = put_type(out, 0xca, sizeof bits);
    if (at)
        memcpy(at, &(uint32_t){htonl(bits)}, sizeof bits);
}

/* NULL becomes nil. */
void put_text(text *out, const char *string);

/* The same for a string that is never NULL. A literal takes a few instructions. */
WIRE_INLINE void put_key(text *out, const char *key) {
    size_t size = strlen(key);
    uint8_t *at = NULL;
    if (size >= 32)
        put_long_text(out, key, size);
    else if ((at = put_type(out, 0xa0 | size, size)))
        memcpy(at, key, size); /* NOLINT(bugprone-not-null-terminated-result) */
}

WIRE_INLINE void put_key_text(text *out, const char *key, const char *value) {
    put_key(out, key);
    put_text(out, value);
}

WIRE_INLINE void put_key_int(text *out, const char *key, int64_t value) {
    put_key(out, key);
    put_int(out, value);
}

WIRE_INLINE void put_key_float(text *out, const char *key, double value) {
    put_key(out, key);
    put_float(out, value);
}

WIRE_INLINE void put_key_double(text *out, const char *key, double value) {
    put_key(out, key);
    msgpack_pack_double(PACKER(out), value);
}

WIRE_INLINE void put_key_bool(text *out, const char *key, bool value) {
    put_key(out, key);
    put_type(out, value ? 0xc3 : 0xc2, 0);
}

WIRE_INLINE void put_key_map(text *out, const char *key, size_t count) {
    put_key(out, key);
    put_map(out, count);
}

WIRE_INLINE void put_key_array(text *out, const char *key, size_t count) {
    put_key(out, key);
    put_array(out, count);
}

void put_key_object(text *out, const char *key, const msgpack_object *value);
/* As `bin` of little-endian float32. */
void put_key_floats(text *out, const char *key, const float *values, size_t count);

/* A zeroed reader is ready. Its result points into it and into the bytes read. */
typedef struct {
    msgpack_zone *zone;
    msgpack_object body;
} wire_reader;

/* Reads exactly one map. Claimed lengths are checked against the bytes before anything is
 * allocated for them. */
gep_status wire_read(wire_reader *reader, const void *bytes, size_t size, gep_error *error);
void wire_reader_free(wire_reader *reader);
/* The bytes before the first key of a map that wire_read() has accepted. */
size_t wire_header_size(const void *bytes, size_t size);
/* The first value under a key, found without unpacking: it works on a truncated message. */
bool wire_peek(const void *bytes, size_t size, const char *key, msgpack_object *out);

/* NULL if `map` is NULL or no map, or if the key is absent or nil. */
const msgpack_object *wire_find(const msgpack_object *map, const char *key);
bool wire_number(const msgpack_object *value, double *out);
/* Copies a string that has no NUL and fits. */
bool wire_string(const msgpack_object *value, char *out, size_t capacity);

#endif
