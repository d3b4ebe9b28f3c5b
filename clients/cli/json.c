#include "clients/cli/json.h"

#include "base/fail.h"

#include <math.h>
#include <stdio.h>

/* As on the wire, deeper nodes are listed flat. JSON readers recurse, and give up near 1,000. */
enum { NESTED_DEPTH = 200 };

json_t *json_finite(double value) {
    return isfinite(value) ? json_real(value) : json_null();
}

static json_t *from_map(const msgpack_object_map *map) {
    json_t *out = json_object();
    for (const msgpack_object_kv *pair = map->ptr; pair && pair < map->ptr + map->size; pair++)
        if (pair->key.type == MSGPACK_OBJECT_STR)
            json_object_setn_new(out, pair->key.via.str.ptr, pair->key.via.str.size,
                                 json_from_wire(&pair->val));
    return out;
}

json_t *json_from_wire(const msgpack_object *object) {
    json_t *out = NULL;
    switch (object ? object->type : MSGPACK_OBJECT_NIL) {
    case MSGPACK_OBJECT_BOOLEAN:
        return json_boolean(object->via.boolean);
    case MSGPACK_OBJECT_POSITIVE_INTEGER:
        return object->via.u64 > INT64_MAX ? json_real((double)object->via.u64)
                                           : json_integer(object->via.i64);
    case MSGPACK_OBJECT_NEGATIVE_INTEGER:
        return json_integer(object->via.i64);
    case MSGPACK_OBJECT_FLOAT32:
    case MSGPACK_OBJECT_FLOAT64:
        return json_finite(object->via.f64);
    case MSGPACK_OBJECT_STR:
        out = json_stringn(object->via.str.size ? object->via.str.ptr : "", object->via.str.size);
        return out ? out : json_null();
    case MSGPACK_OBJECT_MAP:
        return from_map(&object->via.map);
    case MSGPACK_OBJECT_ARRAY:
        out = json_array();
        for (size_t i = 0; i < object->via.array.size; i++)
            json_array_append_new(out, json_from_wire(&object->via.array.ptr[i]));
        return out;
    default:
        return json_null();
    }
}

static json_t *from_node(const gep_node *node) {
    return json_pack("{ss sI sI si so* so* so* so* so}", "symbol", node->symbol, "start",
                     (json_int_t)node->start, "end", (json_int_t)node->end, "depth",
                     (int)node->depth, "open", node->open ? json_true() : NULL, "skipped",
                     node->skipped ? json_true() : NULL, "unexpected",
                     node->unexpected ? json_true() : NULL, "interleaved",
                     node->interleaved ? json_true() : NULL, node->label < 0 ? "children" : "id",
                     node->label < 0 ? json_array() : json_integer(node->label));
}

json_t *json_from_tree(const gep_tree *tree) {
    if (!tree)
        return json_null();
    json_t *above[NESTED_DEPTH + 1] = {0};
    for (size_t i = 0; i < gep_tree_size(tree); i++) {
        const gep_node *node = gep_tree_node(tree, i);
        uint32_t depth = MIN(node->depth, (uint32_t)NESTED_DEPTH);
        above[depth] = from_node(node);
        if (depth && json_array_append_new(json_object_get(above[depth - 1], "children"),
                                           above[depth]) != 0) {
            json_decref(above[0]);
            return NULL;
        }
    }
    return above[0];
}

void put_json(text *out, const json_t *value) {
    const char *key = NULL;
    json_t *member = NULL;
    if (json_is_object(value)) {
        put_map(out, json_object_size(value));
        json_object_foreach ((json_t *)value, key, member) {
            put_text(out, key);
            put_json(out, member);
        }
    } else if (json_is_array(value)) {
        put_array(out, json_array_size(value));
        for (size_t i = 0; i < json_array_size(value); i++)
            put_json(out, json_array_get(value, i));
    } else if (json_is_integer(value)) {
        put_int(out, json_integer_value(value));
    } else if (json_is_real(value)) {
        msgpack_pack_double(PACKER(out), json_real_value(value));
    } else if (json_is_boolean(value)) {
        (json_is_true(value) ? msgpack_pack_true : msgpack_pack_false)(PACKER(out));
    } else {
        put_text(out, json_string_value(value));
    }
}

gep_status json_print(json_t *value, gep_error *error) {
    char *line = value ? json_dumps(value, JSON_COMPACT | JSON_ENCODE_ANY) : NULL;
    json_decref(value);
    if (!line)
        return FAIL_MEMORY(error);
    puts(line);
    free(line);
    return GEP_OK;
}
