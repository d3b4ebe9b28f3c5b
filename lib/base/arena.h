/* The arena: many small blocks that are freed together. A zeroed one is empty. */
#ifndef BASE_ARENA_H
#define BASE_ARENA_H

#include <stddef.h>

typedef struct {
    struct arena_block *last;
    size_t used, size;
} arena;

/* Zeroed memory aligned for any pointer or double, or NULL. */
void *arena_take(arena *pool, size_t size);
void arena_free(arena *pool);

#endif
