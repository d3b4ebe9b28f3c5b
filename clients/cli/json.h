/* JSON to and from MessagePack bodies and trees. Results are NULL when memory runs out. */
#ifndef CLI_JSON_H
#define CLI_JSON_H

#include "proto/wire.h"

#include <gep/tree.h>

#include <jansson.h>

/* What JSON cannot hold, such as bin or NaN, becomes null. */
json_t *json_from_wire(const msgpack_object *object);
json_t *json_from_tree(const gep_tree *tree);
/* Null unless finite. */
json_t *json_finite(double value);
void put_json(text *out, const json_t *value);

/* Prints one line and releases the value. */
gep_status json_print(json_t *value, gep_error *error);

#endif
