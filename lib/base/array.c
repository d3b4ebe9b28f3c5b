#include "base/array.h"

void *array_grow(void *items, size_t *capacity, size_t wanted, size_t item_size) {
    size_t larger = MAX(MAX(wanted, *capacity + *capacity / 2), (size_t)8);
    if (larger > SIZE_MAX / 2 / item_size)
        return items;
    void *grown = realloc(items, larger * item_size);
    if (!grown)
        return items;
    *capacity = larger;
    return grown;
}
