/* The hash table: a set of objects that the caller owns and hashes. A zeroed one is empty. */
#ifndef BASE_TABLE_H
#define BASE_TABLE_H

#include "base/array.h"

typedef struct {
    uint64_t hash;
    void *object;
} table_slot;

typedef struct {
    table_slot *slots;
    size_t count, capacity;
} table;

typedef bool table_match(const void *object, const void *key);

void *table_find(const table *set, uint64_t hash, table_match *match, const void *key);
bool table_add(table *set, uint64_t hash, void *object);
void table_remove(table *set, uint64_t hash, const void *object);
/* Keeps the memory, so that adding as many objects again cannot fail. */
void table_clear(table *set);
void table_free(table *set);

static inline uint64_t hash_mix(uint64_t hash, uint64_t value) {
    hash = (hash ^ (value * 0x9e3779b97f4a7c15U) ^ 0x2545f4914f6cdd1dU) * 0xbf58476d1ce4e5b9U;
    return hash ^ (hash >> 29);
}

uint64_t hash_bytes(const void *bytes, size_t size);

#endif
