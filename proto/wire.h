/* MessagePack bodies, written and read.
 *
 * Version rules: every body that the daemon sends has `v`. Keys may be added under the same `v`;
 * none is ever removed, renamed or given another meaning. Readers ignore keys they do not know. */
#ifndef PROTO_WIRE_H
#define PROTO_WIRE_H

#include "base/pack.h"

#include <gep/error.h>

#include <msgpack.h>
#include <string.h>

enum { WIRE_VERSION = 1, WIRE_MAX_DEPTH = 32, MAX_STREAM_NAME = 128 };

#define DEFAULT_INGEST "tcp://127.0.0.1:5611"
#define DEFAULT_PUBLISH "tcp://127.0.0.1:5612"
#define DEFAULT_CONTROL "tcp://127.0.0.1:5613"

/* Subscribing to this asks for a heartbeat at once. No topic begins with it. */
#define HEARTBEAT_NOW "status/now"

/* For what only msgpack-c can write. */
int wire_append(void *data, const char *bytes, size_t size);
#define PACKER(out) (&(msgpack_packer){out, wire_append})

void put_key_object(text *out, const char *key, const msgpack_object *value);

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
