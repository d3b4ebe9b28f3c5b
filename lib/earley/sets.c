#include "earley/sets.h"

#include <string.h>

typedef ARRAY(entry) entry_array;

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

static uint32_t entry_depth(entry en) {
    return 1 + MAX(en.top->depth, en.rest ? en.rest->depth : 0);
}

/* Rounding lets a loop come back to exactly the set that it left. */
static uint64_t round_weight(double *weight, bool exact) {
    uint64_t bits = 0, unit = (uint64_t)1 << (exact ? 11 : 30);
    memcpy(&bits, weight, sizeof bits);
    bits = (bits + unit / 2) & ~(unit - 1);
    memcpy(weight, &bits, sizeof bits);
    return bits;
}

static set *intern(engine *e, entry_array *entries, double total) {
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

static int by_content(const void *left, const void *right) {
    const entry *a = left, *b = right;
    if (a->top != b->top)
        return ORDER(a->top->hash, b->top->hash);
    return a->rest && b->rest ? ORDER(a->rest->hash, b->rest->hash) : 0;
}

int entry_by_falling_weight(const void *left, const void *right) {
    const entry *a = left, *b = right;
    return a->weight != b->weight ? ORDER(b->weight, a->weight) : by_content(a, b);
}

static double merge_twins(entry_array *entries) {
    array_sort(entries, by_content);
    size_t kept = 0;
    double total = 0;
    for (size_t i = 0; i < entries->count; i++) {
        entry en = entries->at[i];
        total += en.weight;
        if (kept && entries->at[kept - 1].top == en.top && entries->at[kept - 1].rest == en.rest)
            entries->at[kept - 1].weight += en.weight;
        else
            entries->at[kept++] = en;
    }
    entries->count = kept;
    return total;
}

static double apply_limits(engine *e, entry_array *entries) {
    double total = merge_twins(entries), least = negligible_share(e) * total;
    size_t kept = 0, count = entries->count;
    for (size_t i = 0; i < count; i++) {
        entry en = entries->at[i];
        bool too_deep = entry_depth(en) > e->limits.nesting;
        e->pruned |= too_deep && en.weight > least;
        if (!too_deep && en.weight > least)
            entries->at[kept++] = en;
    }
    entries->count = kept;
    if (kept > e->limits.width) {
        array_sort(entries, entry_by_falling_weight);
        entries->count = e->limits.width;
        e->pruned = true;
    }
    return entries->count == count ? total : merge_twins(entries);
}

static item *top_of(const stack *s) {
    return s->height ? s->items[s->height - 1] : NULL;
}

static int by_top(const void *left, const void *right) {
    const item *a = top_of(left), *b = top_of(right);
    return ORDER(a ? a->hash : 0, b ? b->hash : 0);
}

/* Stacks with the same top share one entry, as Earley items that wait for the same symbol share an
 * origin. That sharing keeps ambiguous grammars polynomial. */
static bool gather(engine *e, stack *stacks, size_t count, entry_array *entries) {
    double least = 0;
    for (size_t i = 0; i < count; i++)
        least += negligible_share(e) * stacks[i].weight;
    if (count > 1)
        qsort(stacks, count, sizeof *stacks, by_top);
    for (size_t i = 0, j = 0; i < count; i = j) {
        entry shared = {0, top_of(&stacks[i]), NULL};
        if (!shared.top) {
            const stack *bare = &stacks[j++];
            for (size_t k = 0; k < bare->rest->count; k++) {
                entry en = bare->rest->entries[k];
                en.weight *= bare->weight;
                if (en.weight > least && !array_push(entries, en))
                    return false;
            }
            continue;
        }
        while (j < count && top_of(&stacks[j]) == shared.top)
            stacks[j++].height--;
        shared.rest = set_build(e, stacks + i, j - i, &shared.weight);
        if (shared.rest && !array_push(entries, shared))
            return false;
    }
    return true;
}

set *set_build(engine *e, stack *stacks, size_t count, double *total) {
    /* A finished rule leaves nothing behind, so right recursion does not pile up (Leo 1991). */
    size_t bare = 0;
    for (*total = 0; bare < count && !stacks[bare].height && stacks[bare].rest == stacks[0].rest;)
        *total += stacks[bare++].weight;
    if (bare == count)
        return count && *total > 0 ? stacks[0].rest : NULL;
    entry_array entries = {0};
    set *made = NULL;
    if (checked(e, gather(e, stacks, count, &entries)) && !e->failed) {
        *total = apply_limits(e, &entries);
        made = entries.count ? intern(e, &entries, *total) : NULL;
    }
    array_free(&entries);
    return made;
}

set *set_bottom(engine *e) {
    bool is_new = false;
    entry only = {1, item_intern(e, ITEM_BOTTOM, 0, 0, NULL, 0, &is_new), NULL};
    if (!only.top)
        return NULL;
    only.top->empty = 1;
    return intern(e, &(entry_array){&only, 1, 1}, 1);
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
