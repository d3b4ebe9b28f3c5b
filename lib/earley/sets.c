#include "earley/sets.h"

#include <string.h>

typedef struct {
    item_kind kind;
    int32_t a, b;
    const part *parts;
    size_t count;
} item_key;

static bool same_item(const void *object, const void *wanted) {
    const item *it = object;
    const item_key *key = wanted;
    if (it->kind != key->kind || it->a != key->a || it->b != key->b || it->count != key->count)
        return false;
    for (size_t i = 0; i < it->count; i++)
        if (it->parts[i].set != key->parts[i].set || it->parts[i].pending != key->parts[i].pending)
            return false;
    return true;
}

/* Allocating an object, and freeing it some day, costs as much as handling this many items. */
enum { OBJECT_WORK = 4 };

bool cache_add(engine *e, cached *object, enum cached_type type, uint64_t hash, size_t bytes) {
    table *const indexes[] = {
        [CACHED_ITEM] = &e->items, [CACHED_SET] = &e->sets, [CACHED_STATE] = &e->states};
    if (!checked(e, table_add(indexes[type], hash, object)))
        return false;
    *object = (cached){.older = e->newest, .generation = e->generation, .type = type};
    e->newest = object;
    e->bytes += bytes;
    spend(e, OBJECT_WORK);
    return true;
}

/* An item stays new until its maker has filled it in and set `ready`. */
item *item_intern(engine *e, item_kind kind, int32_t a, int32_t b, const part *parts, size_t count,
                  bool *is_new) {
    uint64_t hash = hash_mix(hash_mix(kind, (uint32_t)a), (uint32_t)b);
    uint32_t depth = 0;
    for (size_t i = 0; i < count; i++) {
        hash = hash_mix(hash, (parts[i].set ? parts[i].set->hash : 0) + (uint32_t)parts[i].pending);
        depth = MAX(depth, parts[i].set ? parts[i].set->depth : 0);
    }
    item *it = table_find(&e->items, hash, same_item, &(item_key){kind, a, b, parts, count});
    if (!it) {
        if (!checked(e, (it = malloc(item_bytes(count))) != NULL))
            return NULL;
        *it = (item){.hash = hash, .kind = kind, .a = a, .b = b, .depth = depth, .count = count};
        for (size_t i = 0; i < count; i++)
            it->parts[i] = parts[i];
        if (!cache_add(e, &it->cached, CACHED_ITEM, hash, item_bytes(count))) {
            free(it);
            return NULL;
        }
    }
    spend(e, 1 + count / 4);
    *is_new = !it->ready;
    return it;
}

item *rule_item(engine *e, item_kind kind, int32_t at) {
    bool is_new = false;
    item *it = item_intern(e, kind, at, 0, NULL, 0, &is_new);
    if (it && is_new) {
        it->empty = compiled_rest_empty(e->c, kind == ITEM_REST ? at : compiled_next(e->c, at));
        it->ready = true;
    }
    return it;
}

item *tag_item(engine *e, int32_t goal) {
    item *tag = item_intern(e, ITEM_TAG, goal, 0, NULL, 0, &(bool){false});
    if (tag)
        tag->empty = 1;
    return tag;
}

static bool same_set(const void *object, const void *key) {
    const set *s = object;
    const entry_array *entries = key;
    for (size_t i = 0; s->count == entries->count && i < s->count; i++) {
        entry a = s->entries[i], b = entries->at[i];
        if (a.weight != b.weight || a.top != b.top || a.rest != b.rest)
            return false;
    }
    return s->count == entries->count;
}

/* Rounding lets a loop come back to exactly the set that it left. */
static uint64_t round_weight(double *weight, bool exact) {
    enum { MANTISSA_BITS = 52, EXACT_BITS = 41, COARSE_BITS = 14 };
    uint64_t bits = 0, unit = (uint64_t)1 << (MANTISSA_BITS - (exact ? EXACT_BITS : COARSE_BITS));
    memcpy(&bits, weight, sizeof bits);
    bits = (bits + unit / 2) & ~(unit - 1);
    memcpy(weight, &bits, sizeof bits);
    return bits;
}

set *set_intern(engine *e, entry_array *entries, double total) {
    set made = {.count = entries->count};
    for (size_t i = 0; i < entries->count; i++) {
        entry *en = &entries->at[i];
        en->weight /= total;
        made.hash = hash_mix(made.hash, round_weight(&en->weight, e->limits.exact));
        made.hash = hash_mix(hash_mix(made.hash, en->top->hash), en->rest ? en->rest->hash : 0);
        made.depth = MAX(made.depth, entry_depth(*en));
        made.empty += en->weight * en->top->empty * (en->rest ? en->rest->empty : 1);
    }
    set *s = table_find(&e->sets, made.hash, same_set, entries);
    if (s)
        return s;
    if (!checked(e, (s = malloc(set_bytes(made.count))) != NULL))
        return NULL;
    *s = made;
    for (size_t i = 0; i < made.count; i++)
        s->entries[i] = entries->at[i];
    if (cache_add(e, &s->cached, CACHED_SET, made.hash, set_bytes(made.count)))
        return s;
    free(s);
    return NULL;
}

set *set_bottom(engine *e) {
    bool is_new = false;
    entry only = {1, item_intern(e, ITEM_BOTTOM, 0, 0, NULL, 0, &is_new), NULL};
    if (!only.top)
        return NULL;
    only.top->empty = 1;
    return set_intern(e, &(entry_array){&only, 1, 1}, 1);
}

size_t digest_bytes(const digest *d) {
    return d ? sizeof *d + d->mass.capacity * sizeof(double) +
                   d->actions.capacity * sizeof(pending_action)
             : 0;
}

void digest_free(digest *d) {
    if (!d)
        return;
    array_free(&d->mass);
    array_free(&d->actions);
    free(d);
}
