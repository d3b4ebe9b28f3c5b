/* Mark and sweep for the engine's cache. Freeing a full cache at once would hold up a frame for
 * tens of milliseconds. So a sweep only rebuilds the tables from what is kept, which makes the rest
 * unreachable, and the rest is freed later in small portions. */
#include "earley/sweep.h"

#include "earley/cached_state.h"
#include "earley/state.h"

#include <assert.h>

size_t engine_bytes(const engine *e) {
    return e->bytes;
}

/* When live states alone nearly fill the cache, waiting for twice as much keeps sweeps rare. */
bool engine_full(const engine *e) {
    return !e->unswept && e->bytes > MAX(e->limits.cache, 2 * e->live_bytes);
}

/* True the first time that this sweep meets the object. The table had it before it was cleared, so
 * adding it again needs no memory. */
static bool mark(engine *e, cached *object, table *index, uint64_t hash, size_t bytes) {
    if (object->generation == e->generation)
        return false;
    object->generation = e->generation;
    (void)table_add(index, hash, object);
    e->bytes += bytes;
    return true;
}

static void keep_set(engine *e, set *s) {
    if (!s ||
        !mark(e, &s->cached, &e->sets, s->hash, set_bytes(s->count) + digest_bytes(s->digest)))
        return;
    for (size_t i = 0; i < s->count; i++) {
        item *top = s->entries[i].top;
        if (mark(e, &top->cached, &e->items, top->hash,
                 item_bytes(top->count) + top->openings.capacity * sizeof(opening)))
            for (size_t j = 0; j < top->count; j++)
                keep_set(e, top->parts[j].set);
        keep_set(e, s->entries[i].rest);
    }
}

void engine_keep(engine *e, grammar_state *s) {
    if (s && !s->set)
        engine_keep_summary(e, s);
    else if (s && mark(e, &s->cached, &e->states, s->set->hash, s->bytes))
        keep_set(e, s->set);
}

void engine_keep_summary(engine *e, grammar_state *s) {
    if (s->cached.generation == e->generation)
        return;
    s->cached.generation = e->generation;
    s->set = NULL;
    memset(s->successors, 0, e->c->labels * sizeof(grammar_state *));
    state_set_note(e, s, NULL, s->bytes);
}

static bool is_whole(const engine *e, const grammar_state *s) {
    return s->cached.generation == e->generation && s->set;
}

void engine_begin_sweep(engine *e) {
    assert(!e->unswept);
    e->unswept = e->newest;
    e->newest = NULL;
    e->generation++;
    e->bytes = 0;
    table_clear(&e->states);
    table_clear(&e->sets);
    table_clear(&e->items);
    engine_keep(e, e->start);
}

void engine_end_sweep(engine *e) {
    keep_set(e, e->bottom);
    for (size_t x = 0; x < e->c->grammar->nonterminals.count; x++)
        keep_set(e, e->opened[x].set);
    /* What is kept must not lead to what is not. */
    for (size_t i = 0; i < e->states.capacity; i++) {
        grammar_state *s = e->states.slots[i].object;
        if (!s)
            continue;
        state_set_note(e, s, NULL, 0);
        for (size_t k = 0; k < e->c->labels; k++)
            if (s->successors[k] && !is_whole(e, s->successors[k]))
                s->successors[k] = NULL;
    }
    e->live_bytes = e->bytes;
}

static void release(cached *object) {
    if (object->type == CACHED_STATE) {
        free(((grammar_state *)object)->note);
        free(((grammar_state *)object)->blocked);
    } else if (object->type == CACHED_SET) {
        digest_free(((set *)object)->digest);
    } else {
        free(((item *)object)->openings.at);
    }
    free(object);
}

void sweep_release(engine *e, size_t count) {
    for (; e->unswept && count > 0; count--) {
        cached *object = e->unswept;
        e->unswept = object->older;
        if (object->generation == e->generation) {
            object->older = e->newest;
            e->newest = object;
        } else {
            release(object);
        }
    }
}

void sweep_release_all(engine *e) {
    sweep_release(e, SIZE_MAX);
    e->unswept = e->newest;
    e->newest = NULL;
    e->generation++;
    sweep_release(e, SIZE_MAX);
}
