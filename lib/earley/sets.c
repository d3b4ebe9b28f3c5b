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

static size_t item_bytes(size_t parts) {
    return sizeof(item) + parts * sizeof(part);
}

static size_t set_bytes(size_t entries) {
    return sizeof(set) + entries * sizeof(entry);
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
        it = malloc(item_bytes(count));
        if (!it || !table_add(&e->items, hash, it)) {
            free(it);
            e->failed = true;
            return NULL;
        }
        *it = (item){hash, kind, a, b, .depth = depth, .older = e->newest_item, .count = count};
        for (size_t i = 0; i < count; i++)
            it->parts[i] = parts[i];
        e->newest_item = it;
        e->bytes += item_bytes(count);
    }
    *is_new = !it->ready;
    return it;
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
    uint64_t bits = 0, unit = (uint64_t)1 << (exact ? 11 : 38);
    memcpy(&bits, weight, sizeof bits);
    bits = (bits + unit / 2) & ~(unit - 1);
    memcpy(weight, &bits, sizeof bits);
    return bits;
}

set *set_intern(engine *e, entry_array *entries, double total) {
    set made = {.older = e->newest_set, .count = entries->count};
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
    s = malloc(set_bytes(made.count));
    if (!s || !table_add(&e->sets, made.hash, s)) {
        free(s);
        e->failed = true;
        return NULL;
    }
    *s = made;
    for (size_t i = 0; i < made.count; i++)
        s->entries[i] = entries->at[i];
    e->bytes += set_bytes(made.count);
    return e->newest_set = s;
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
    return d ? sizeof *d + d->mass.capacity * sizeof(double) + d->offers.capacity * sizeof(offer)
             : 0;
}

void digest_free(digest *d) {
    if (!d)
        return;
    array_free(&d->mass);
    array_free(&d->offers);
    free(d);
}

void set_keep(set *s) {
    if (!s || s->marked)
        return;
    s->marked = true;
    for (size_t i = 0; i < s->count; i++) {
        item *top = s->entries[i].top;
        for (size_t j = 0; !top->marked && j < top->count; j++)
            set_keep(top->parts[j].set);
        top->marked = true;
        set_keep(s->entries[i].rest);
    }
}

static void sweep_items(engine *e) {
    table_clear(&e->items);
    for (item **link = &e->newest_item, *it = *link; it; it = *link) {
        if (it->marked) {
            it->marked = false;
            (void)table_add(&e->items, it->hash, it);
            e->bytes += item_bytes(it->count) + it->openings.capacity * sizeof(opening);
            link = &it->older;
        } else {
            *link = it->older;
            free(it->openings.at);
            free(it);
        }
    }
}

void sets_sweep(engine *e) {
    sweep_items(e);
    table_clear(&e->sets);
    for (set **link = &e->newest_set, *s = *link; s; s = *link) {
        if (s->marked) {
            s->marked = false;
            (void)table_add(&e->sets, s->hash, s);
            e->bytes += set_bytes(s->count) + digest_bytes(s->digest);
            link = &s->older;
        } else {
            *link = s->older;
            digest_free(s->digest);
            free(s);
        }
    }
}
