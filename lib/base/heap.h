/* A priority queue that yields the greatest priority first, and equal ones by rising tag. */
#ifndef BASE_HEAP_H
#define BASE_HEAP_H

#include "base/array.h"

typedef struct {
    double priority;
    uint64_t tag;
    void *object;
} heap_entry;

typedef ARRAY(heap_entry) heap;

bool heap_push(heap *queue, double priority, uint64_t tag, void *object);
heap_entry heap_pop(heap *queue);

#endif
