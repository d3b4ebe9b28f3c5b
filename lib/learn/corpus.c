#include "learn/corpus.h"

static int by_actions(const void *left, const void *right) {
    const int_array *a = ((const sentence *)left)->actions, *b = ((const sentence *)right)->actions;
    for (size_t i = 0; i < a->count && i < b->count; i++)
        if (a->at[i] != b->at[i])
            return ORDER(a->at[i], b->at[i]);
    return ORDER(a->count, b->count);
}

static int by_falling_count(const void *left, const void *right) {
    const sentence *a = left, *b = right;
    return a->count != b->count ? ORDER(b->count, a->count) : by_actions(a, b);
}

bool corpus_of(const dataset *d, corpus *out) {
    for (size_t i = 0; i < d->count; i++)
        if (!array_push(out, (sentence){&d->at[i].actions, 1}))
            return false;
    array_sort(out, by_actions);
    size_t kept = 0;
    for (size_t i = 0; i < out->count; i++)
        if (kept && by_actions(&out->at[kept - 1], &out->at[i]) == 0)
            out->at[kept - 1].count++;
        else
            out->at[kept++] = out->at[i];
    out->count = kept;
    array_sort(out, by_falling_count);
    return true;
}
