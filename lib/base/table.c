#include "base/table.h"

#include <string.h>

uint64_t hash_bytes(const void *bytes, size_t size) {
    const unsigned char *at = bytes;
    uint64_t hash = size;
    for (size_t i = 0; i < size; i += 8) {
        uint64_t word = 0;
        memcpy(&word, at + i, MIN(size - i, (size_t)8));
        hash = hash_mix(hash, word);
    }
    return hash;
}

void *table_find(const table *set, uint64_t hash, table_match *match, const void *key) {
    if (!set->capacity)
        return NULL;
    size_t mask = set->capacity - 1;
    for (size_t i = hash & mask; set->slots[i].object; i = (i + 1) & mask)
        if (set->slots[i].hash == hash && match(set->slots[i].object, key))
            return set->slots[i].object;
    return NULL;
}

static void place(table *set, table_slot slot) {
    size_t mask = set->capacity - 1, i = slot.hash & mask;
    while (set->slots[i].object)
        i = (i + 1) & mask;
    set->slots[i] = slot;
    set->count++;
}

bool table_add(table *set, uint64_t hash, void *object) {
    if (2 * (set->count + 1) > set->capacity) {
        table larger = {.capacity = MAX(2 * set->capacity, (size_t)16)};
        larger.slots = malloc(larger.capacity * sizeof(table_slot));
        if (!larger.slots)
            return false;
        /* Not calloc(), whose fresh pages fault twice when they are read before they are written.
         * That made a large table's growth the slowest frame of all. */
        explicit_bzero(larger.slots, larger.capacity * sizeof(table_slot));
        for (size_t i = 0; i < set->capacity; i++)
            if (set->slots[i].object)
                place(&larger, set->slots[i]);
        free(set->slots);
        *set = larger;
    }
    place(set, (table_slot){hash, object});
    return true;
}

void table_remove(table *set, uint64_t hash, const void *object) {
    if (!set->capacity)
        return;
    size_t mask = set->capacity - 1, i = hash & mask;
    while (set->slots[i].object && set->slots[i].object != object)
        i = (i + 1) & mask;
    /* Place the rest of the run again, so that no probe stops at the hole. */
    for (; set->slots[i].object; i = (i + 1) & mask) {
        table_slot slot = set->slots[i];
        set->slots[i].object = NULL;
        set->count--;
        if (slot.object != object)
            place(set, slot);
    }
}

void table_clear(table *set) {
    if (set->count)
        memset(set->slots, 0, set->capacity * sizeof *set->slots);
    set->count = 0;
}

void table_free(table *set) {
    free(set->slots);
    *set = (table){0};
}
