#include "earley/complete.h"

#include "base/heap.h"
#include "earley/build.h"

static void keep_likeliest(engine *e, entry_array *entries) {
    if (e->limits.exact || entries->count <= e->width || !spend(e, entries->count))
        return;
    array_sort(entries, entry_by_falling_weight);
    entries->count = e->width;
    e->pruned = true;
}

/* An item that may be empty uncovers the set beneath it, its origin. Taking the deepest set first
 * visits each once, with all the weight that reaches it in `flow`. */
void earley_complete(engine *e, set *from, entry_array *uncovered) {
    heap queue = {0};
    from->flow = 1;
    for (set *s = from; s; s = queue.count ? heap_pop(&queue).object : NULL) {
        for (size_t i = 0; i < s->count && spend(e, 1); i++) {
            entry en = s->entries[i];
            en.weight *= s->flow;
            checked(e, array_push(uncovered, en));
            double finished = en.weight * en.top->empty;
            if (finished <= negligible_share(e) || !en.rest || en.rest == e->bottom)
                continue;
            if (en.rest->flow > 0 ||
                checked(e, heap_push(&queue, en.rest->depth, en.rest->hash, en.rest)))
                en.rest->flow += finished;
        }
        s->flow = 0;
    }
    array_free(&queue);
    keep_likeliest(e, uncovered);
}
