#include "base/arena.h"

#include "base/array.h"

struct arena_block {
    struct arena_block *previous;
    double bytes[];
};

void *arena_take(arena *pool, size_t size) {
    size = (size + 7) & ~(size_t)7;
    if (!pool->last || size > pool->size - pool->used) {
        size_t room = MAX(size, MIN(2 * pool->size + 1024, (size_t)65536));
        struct arena_block *block = calloc(1, sizeof *block + room);
        if (!block)
            return NULL;
        block->previous = pool->last;
        *pool = (arena){.last = block, .size = room};
    }
    pool->used += size;
    return (char *)pool->last->bytes + pool->used - size;
}

void arena_free(arena *pool) {
    while (pool->last) {
        struct arena_block *block = pool->last;
        pool->last = block->previous;
        free(block);
    }
    *pool = (arena){0};
}
