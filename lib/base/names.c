#include "base/names.h"

#include <string.h>

typedef struct {
    int32_t number;
    char name[];
} entry;

static bool has_name(const void *object, const void *key) {
    return strcmp(((const entry *)object)->name, key) == 0;
}

int32_t names_find(const names *list, const char *name) {
    const entry *found = table_find(&list->index, hash_bytes(name, strlen(name)), has_name, name);
    return found ? found->number : -1;
}

int32_t names_append(names *list, const char *name) {
    size_t size = strlen(name);
    entry *added = arena_take(&list->storage, sizeof *added + size + 1);
    if (!added || !array_reserve(list, list->count + 1))
        return -1;
    added->number = (int32_t)list->count;
    memcpy(added->name, name, size + 1);
    if (names_find(list, name) < 0 && !table_add(&list->index, hash_bytes(name, size), added))
        return -1;
    list->at[list->count++] = added->name;
    return added->number;
}

int32_t names_add(names *list, const char *name) {
    int32_t number = names_find(list, name);
    return number >= 0 ? number : names_append(list, name);
}

bool names_copy(names *to, const names *from) {
    for (size_t i = 0; i < from->count; i++)
        if (names_append(to, from->at[i]) < 0)
            return false;
    return true;
}

size_t edit_distance(const int32_t *a, size_t a_count, const int32_t *b, size_t b_count) {
    size_t *row = NEW(size_t, b_count + 1);
    if (!row)
        return SIZE_MAX;
    for (size_t j = 0; j <= b_count; j++)
        row[j] = j;
    for (size_t i = 0; i < a_count; i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 0; j < b_count; j++) {
            size_t replace = diagonal + (a[i] != b[j]);
            diagonal = row[j + 1];
            row[j + 1] = MIN(replace, MIN(row[j], row[j + 1]) + 1);
        }
    }
    size_t distance = row[b_count];
    free(row);
    return distance;
}

enum { COMPARED = 64 };

static size_t letters(const char *name, int32_t out[COMPARED]) {
    size_t count = 0;
    for (; name[count] && count < COMPARED; count++)
        out[count] = (unsigned char)name[count] | 0x20;
    return count;
}

const char *names_keep(names *list, const char *name) {
    int32_t number = names_add(list, name);
    return number < 0 ? NULL : list->at[number];
}

bool names_equal(const names *a, const names *b) {
    for (size_t i = 0; a->count == b->count && i < a->count; i++)
        if (strcmp(a->at[i], b->at[i]) != 0)
            return false;
    return a->count == b->count;
}

const char *names_nearest(const names *list, const char *name) {
    int32_t wanted[COMPARED] = {0}, other[COMPARED] = {0};
    size_t length = letters(name, wanted), least = SIZE_MAX;
    const char *nearest = "";
    for (size_t i = 0; i < list->count; i++) {
        size_t other_length = letters(list->at[i], other);
        size_t distance = edit_distance(wanted, length, other, other_length);
        /* Of equally near names, one as long is likelier: two letters may have changed places. */
        distance = distance == SIZE_MAX ? distance : 2 * distance + (other_length != length);
        if (distance < least) {
            least = distance;
            nearest = list->at[i];
        }
    }
    return nearest;
}

void names_free(names *list) {
    array_free(list);
    table_free(&list->index);
    arena_free(&list->storage);
}
