#include "base/fail.h"
#include "base/heap.h"
#include "base/numeric.h"
#include "decode/advance.h"

/* A prefix is known by a 64-bit hash of its labels; the empty one's is 0. */
static uint64_t extend(uint64_t prefix, int32_t label) {
    return hash_mix(prefix, (uint32_t)label + 1);
}

static bool has_prefix(const void *object, const void *key) {
    return ((const cell *)object)->prefix == *(const uint64_t *)key;
}

/* The likeliest prefixes so far, the least of them on top. A tag is an old cell's index, then 16
 * bits for 1 + the label that extends it, or 0 for the cell itself. */
typedef struct {
    gep_decoder *d;
    const beam *b;
    const double *probs;
    table index;
    heap kept;
    bool pruned;
} selection;

static bool offer(selection *s, double log_mass, size_t from, int32_t label) {
    if (log_mass == -INFINITY)
        return true;
    if (!heap_push(&s->kept, -log_mass, from << 16 | (uint64_t)(label + 1), NULL))
        return false;
    if (s->kept.count > s->d->beam) {
        heap_pop(&s->kept);
        s->pruned = true;
    }
    return true;
}

static const cell *parent_of(const selection *s, const cell *c) {
    return table_find(&s->index, c->parent, has_prefix, &c->parent);
}

static bool offer_old(selection *s, size_t i) {
    const cell *c = &s->b->cells.at[i], *parent = parent_of(s, c);
    if (c->label == NO_LABEL)
        return true;
    double entering = parent ? parent->log_mass + log(parent->state->law[c->label]) : -INFINITY;
    return offer(s, log(s->probs[c->label]) + log_add(c->log_mass, entering), i, NO_LABEL);
}

static bool offer_children(selection *s, size_t i) {
    const cell *c = &s->b->cells.at[i];
    double least = s->pruned ? exp(-s->kept.at[0].priority - c->log_mass) : 0;
    for (int32_t k = 0; (size_t)k < s->d->labels; k++) {
        double weight = c->state->law[k] * s->probs[k];
        uint64_t child = extend(c->prefix, k);
        if (weight > least && !table_find(&s->index, child, has_prefix, &child) &&
            !offer(s, c->log_mass + log(weight), i, k))
            return false;
    }
    return true;
}

/* Builds a kept cell, with the best segmentation of Eq. 9. Its record goes just past the last. */
static bool realize(selection *s, heap_entry kept, record *entry, cell *out) {
    const cell *from = &s->b->cells.at[kept.tag >> 16];
    int32_t label = (int32_t)(kept.tag & 0xffff) - 1;
    if (label == NO_LABEL) {
        *out = *from;
        from = parent_of(s, out);
    } else {
        *out = (cell){.state = state_advance(s->d->states, from->state, label),
                      .label = (int16_t)label};
        out->log_best = -INFINITY;
        out->prefix = extend(from->prefix, label);
        out->parent = from->prefix;
    }
    double entering = from ? from->log_best + log(from->state->law[out->label]) : -INFINITY;
    bool enters = from && entering > out->log_best;
    if (enters)
        *entry = (record){entry->start, from->token.at[0], out->label, MOVE_STEP};
    out->log_best = fmax(out->log_best, entering) + log(s->probs[out->label]);
    out->log_mass = -kept.priority;
    return enters;
}

static int by_tag(const void *a, const void *b) {
    return ORDER(((const heap_entry *)a)->tag, ((const heap_entry *)b)->tag);
}

static bool select_cells(selection *s, beam *b, int64_t frame, size_t *records) {
    cell_array *cells = &s->d->scratch.cells;
    bool ok = true;
    for (size_t i = 0; ok && i < b->cells.count; i++)
        ok = table_add(&s->index, b->cells.at[i].prefix, &b->cells.at[i]);
    for (size_t i = 0; ok && i < b->cells.count; i++)
        ok = offer_old(s, i);
    for (size_t i = 0; ok && i < b->cells.count; i++)
        ok = offer_children(s, i);
    if (!ok || !array_reserve(cells, s->kept.count) ||
        !array_reserve(&b->records, *records + s->kept.count))
        return false;
    array_sort(&s->kept, by_tag);
    cells->count = 0;
    for (size_t i = 0; i < s->kept.count; i++) {
        cell *c = &cells->at[cells->count];
        b->records.at[*records].start = frame;
        if (realize(s, s->kept.at[i], &b->records.at[*records], c)) {
            for (int phase = 0; phase < PHASES; phase++)
                c->token.at[phase] = (int32_t)*records;
            ++*records;
        }
        cells->count += c->state != NULL;
        s->pruned |= !c->state;
    }
    return !engine_failed(s->d->states) && array_reserve(&b->cells, cells->count);
}

gep_status advance_plain(gep_decoder *d, beam *b, int64_t frame, const double *probs,
                         gep_error *error) {
    selection s = {.d = d, .b = b, .probs = probs};
    size_t records = b->records.count;
    bool ok = select_cells(&s, b, frame, &records);
    table_free(&s.index);
    array_free(&s.kept);
    const cell_array *cells = &d->scratch.cells;
    if (!ok)
        return FAIL_MEMORY(error);
    if (!cells->count)
        return FAIL(error, GEP_ERROR_IMPOSSIBLE,
                    "frame %lld has probability 0 under every prefix of the grammar; without "
                    "--plain a stream may leave the grammar",
                    (long long)frame);
    double total = -INFINITY;
    for (size_t i = 0; i < cells->count; i++)
        total = log_add(total, cells->at[i].log_mass);
    for (size_t i = 0; i < cells->count; i++) {
        cell *c = &b->cells.at[i];
        *c = cells->at[i];
        c->log_mass -= total;
        c->log_best -= total;
        c->total = c->mass.at[0] = c->log_mass > -60 ? (float)exp(c->log_mass) : 0;
    }
    b->cells.count = cells->count;
    b->records.count = records;
    b->pruned |= s.pruned;
    return GEP_OK;
}
