#include "base/heap.h"

static bool before(heap_entry a, heap_entry b) {
    return a.priority > b.priority || (a.priority == b.priority && a.tag < b.tag);
}

bool heap_push(heap *queue, double priority, uint64_t tag, void *object) {
    heap_entry entry = {priority, tag, object};
    if (!array_push(queue, entry))
        return false;
    size_t i = queue->count - 1;
    for (; i > 0 && before(entry, queue->at[(i - 1) / 2]); i = (i - 1) / 2)
        queue->at[i] = queue->at[(i - 1) / 2];
    queue->at[i] = entry;
    return true;
}

heap_entry heap_pop(heap *queue) {
    heap_entry top = queue->at[0], last = queue->at[--queue->count];
    size_t i = 0;
    for (size_t child = 1; child < queue->count; i = child, child = 2 * i + 1) {
        if (child + 1 < queue->count && before(queue->at[child + 1], queue->at[child]))
            child++;
        if (!before(queue->at[child], last))
            break;
        queue->at[i] = queue->at[child];
    }
    queue->at[i] = last;
    return top;
}
