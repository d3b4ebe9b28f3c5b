/* Viterbi: best(t, k) = p(t, k) + max(best(t - 1, k), max over j of best(t - 1, j) - change). */
#include "present/stretches.h"

#include "base/numeric.h"

/* The best path that ends in a frame. */
typedef struct {
    int32_t column;
    size_t start; /* of its last stretch */
} path_end;

static void find_paths(const example *e, size_t columns, double change, double *best,
                       size_t *starts, path_end *ends) {
    for (size_t t = 0; t < e->frames; t++) {
        double changed = t ? best[ends[t - 1].column] - change : 0;
        for (size_t k = 0; k < columns; k++) {
            if (changed > best[k]) {
                best[k] = changed;
                starts[k] = t;
            }
            best[k] += e->probs[t * columns + k];
        }
        size_t leader = argmax(best, columns);
        ends[t] = (path_end){(int32_t)leader, starts[leader]};
    }
}

bool stretches_find(const example *e, size_t columns, double fps, double change,
                    stretch_array *out) {
    double *best = NEW(double, columns);
    size_t *starts = NEW(size_t, columns), count = 0;
    path_end *ends = NEW(path_end, e->frames);
    bool ok = best && starts && ends;
    if (ok)
        find_paths(e, columns, change, best, starts, ends);
    for (size_t end = e->frames; ok && end; end = ends[end - 1].start)
        count++;
    ok = ok && array_reserve(out, out->count + count);
    if (ok)
        out->count += count;
    for (size_t end = e->frames, i = out->count; ok && end; end = ends[end - 1].start) {
        const path_end *last = &ends[end - 1];
        out->at[--i] = (stretch){last->column, (double)(end - last->start) / fps, !last->start};
    }
    free(best);
    free(starts);
    free(ends);
    return ok;
}
