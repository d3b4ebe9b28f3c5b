/* Merging and pruning alignments. */
#include "check/beam.h"

#include "base/numeric.h"

static bool append(beam *b, aligned a, derivation d) {
    a.first = (uint32_t)b->nodes.count;
    a.count = (uint32_t)d.count;
    return derivation_copy(d, &b->nodes) && array_push(&b->all, a);
}

bool beam_begin(beam *b, derivation d) {
    b->all.count = b->nodes.count = 0;
    b->scale = 0;
    return append(b, (aligned){.signature = derivation_signature(d)}, d);
}

bool beam_add(beam *b, aligned a) {
    a.count = (uint32_t)b->nodes.count - a.first;
    a.signature = derivation_signature(beam_derivation(b, &a));
    for (aligned *alike = b->all.at; alike < array_end(&b->all); alike++) {
        if (alike->signature != a.signature)
            continue;
        double sum = log_add(alike->weight, a.weight);
        if (a.best > alike->best)
            *alike = a;
        else
            b->nodes.count = a.first;
        alike->weight = sum;
        return true;
    }
    return array_push(&b->all, a);
}

static int by_falling_weight(const void *left, const void *right) {
    const aligned *a = left, *b = right;
    return a->weight != b->weight ? ORDER(b->weight, a->weight) : ORDER(a->first, b->first);
}

bool beam_select(beam *from, size_t most, double floor, beam *out) {
    /* The heaviest moves are made first, so only merging has disturbed the order. */
    _Static_assert(sizeof(aligned) <= LARGEST_INSERTED_ITEM, "an alignment can be inserted");
    sort_by_insertion(from->all.at, from->all.count, sizeof(aligned), by_falling_weight);
    double top = from->all.at[0].weight;
    out->all.count = out->nodes.count = 0;
    out->scale += top;
    for (size_t i = 0; i < MIN(most, from->all.count); i++) {
        aligned a = from->all.at[i];
        a.weight -= top;
        a.best -= top;
        if (a.weight >= floor && !append(out, a, beam_derivation(from, &a)))
            return false;
    }
    return true;
}

bool beam_copy(const beam *from, beam *out) {
    out->all.count = out->nodes.count = 0;
    out->scale = from->scale;
    for (const aligned *a = from->all.at; a < array_end(&from->all); a++)
        if (!append(out, *a, beam_derivation(from, a)))
            return false;
    return true;
}

void beam_free(beam *b) {
    array_free(&b->all);
    array_free(&b->nodes);
}
