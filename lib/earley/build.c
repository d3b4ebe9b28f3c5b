#include "earley/build.h"

/* Unless exact: the least share of one top item that the stacks beneath it need. */
static const double buried_share = 1e-3;

enum { CUTS_PER_LEVEL = 16 };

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

/* A set with its deepest stacks taken out, and the share of its weight that is left. */
typedef struct {
    const set *whole;
    uint32_t depth;
    set *left;
    double share;
} cutting;

typedef struct {
    engine *e;
    table done;
    arena storage;
    size_t budget; /* sets that may still be copied */
} cutter;

static bool same_cutting(const void *object, const void *key) {
    const cutting *a = object, *b = key;
    return a->whole == b->whole && a->depth == b->depth;
}

static entry cut_entry(cutter *c, entry en, uint32_t depth);

static cutting cut_set(cutter *c, const set *s, uint32_t depth) {
    cutting made = {s, depth, NULL, 0};
    cutting *known = table_find(&c->done, hash_mix(s->hash, depth), same_cutting, &made);
    if (known)
        return *known;
    if (!c->budget)
        return made;
    c->budget--;
    entry_array entries = {0};
    for (size_t i = 0; i < s->count && spend(c->e, 2); i++) {
        entry en = cut_entry(c, s->entries[i], depth);
        checked(c->e, en.weight <= negligible_share(c->e) || array_push(&entries, en));
    }
    made.share = merge_twins(&entries);
    made.left = entries.count && !c->e->stopped ? set_intern(c->e, &entries, made.share) : NULL;
    array_free(&entries);
    if ((known = arena_take(&c->storage, sizeof *known)))
        *known = made;
    checked(c->e, known && table_add(&c->done, hash_mix(s->hash, depth), known));
    return made;
}

static entry cut_entry(cutter *c, entry en, uint32_t depth) {
    if (entry_depth(en) <= depth)
        return en;
    cutting rest =
        en.top->depth + 1 < depth && en.rest ? cut_set(c, en.rest, depth - 1) : (cutting){0};
    return (entry){rest.left ? en.weight * rest.share : 0, en.top, rest.left};
}

/* In an ambiguous grammar, a set is as deep as its least likely stack. Only such stacks go, and
 * with some room to spare if that costs nothing, so that the next steps need no cutting.
 * A cut copies a set once for each depth that it lies at, so cuts of cuts could grow exponentially.
 * Past a budget, therefore, whatever reaches too deep goes whole. */
static bool limit_depth(engine *e, entry_array *entries, double total) {
    cutter c = {e, .budget = CUTS_PER_LEVEL * e->limits.nesting};
    uint32_t limit = (uint32_t)e->limits.nesting;
    double lost = 0;
    for (entry *en = entries->at; en < array_end(entries); en++) {
        if (entry_depth(*en) <= limit)
            continue;
        entry cut = cut_entry(&c, *en, limit - limit / 4);
        if (en->weight - cut.weight > negligible_share(e) * total)
            cut = cut_entry(&c, *en, limit);
        lost += en->weight - cut.weight;
        *en = cut;
    }
    e->pruned |= lost > 100 * negligible_share(e) * total;
    table_free(&c.done);
    bool cut = lost > 0 || c.storage.last;
    arena_free(&c.storage);
    return cut;
}

static double apply_limits(engine *e, entry_array *entries) {
    double total = merge_twins(entries), least = negligible_share(e) * total;
    size_t kept = 0, count = entries->count;
    bool cut = limit_depth(e, entries, total);
    for (size_t i = 0; i < count; i++)
        if (entries->at[i].weight > least)
            entries->at[kept++] = entries->at[i];
    entries->count = kept;
    if (kept > e->width) {
        array_sort(entries, entry_by_falling_weight);
        entries->count = e->width;
        e->pruned = true;
    }
    return entries->count == count && !cut ? total : merge_twins(entries);
}

static item *top_of(const stack *s) {
    return s->height ? s->items[s->height - 1] : NULL;
}

static int by_top(const void *left, const void *right) {
    const item *a = top_of(left), *b = top_of(right);
    return ORDER(a ? a->hash : 0, b ? b->hash : 0);
}

static set *build(engine *e, stack *stacks, size_t count, double least, double *total);

/* Stacks with the same top share one entry, as Earley items that wait for the same symbol share an
 * origin. That sharing keeps ambiguous grammars polynomial. Tops under `least` are dropped. */
static bool gather(engine *e, stack *stacks, size_t count, double least, entry_array *entries) {
    if (spend(e, 2 * count))
        sort_items(stacks, count, sizeof *stacks, by_top);
    for (size_t i = 0, j = 0; i < count && !e->stopped; i = j) {
        entry shared = {0, top_of(&stacks[i]), NULL};
        if (!shared.top) {
            const stack *bare = &stacks[j++];
            for (size_t k = 0; k < bare->rest->count && spend(e, 1); k++) {
                entry en = bare->rest->entries[k];
                if (!array_push(entries, (entry){bare->weight * en.weight, en.top, en.rest}))
                    return false;
            }
            continue;
        }
        for (; j < count && top_of(&stacks[j]) == shared.top; stacks[j++].height--)
            shared.weight += stacks[j].weight;
        if (shared.weight < least)
            continue;
        double below = e->limits.exact || least > 0 ? least : buried_share * shared.weight;
        shared.rest = build(e, stacks + i, j - i, below, &shared.weight);
        if ((shared.rest || shared.top->kind == ITEM_BOTTOM) && !array_push(entries, shared))
            return false;
    }
    return true;
}

/* Unless exact, sets are merged all the way down, so that each top has one entry. That could take
 * exponential room, were unlikely stacks not dropped; in return a set stays small and recurs. */
static bool gather_merged(engine *e, const stack *stacks, size_t count, double least,
                          entry_array *entries) {
    stack_array all = {0};
    bool ok = true;
    for (const stack *s = stacks; ok && s < stacks + count && spend(e, 1); s++) {
        spend(e, s->height ? 0 : s->rest->count / 2);
        ok = !s->height || array_push(&all, *s);
        for (size_t k = 0; ok && !s->height && k < s->rest->count; k++) {
            entry en = s->rest->entries[k];
            ok = s->weight * en.weight < least / 16 ||
                 array_push(&all, (stack){.weight = s->weight * en.weight,
                                          .goal = -1,
                                          .height = 1,
                                          .items = {en.top},
                                          .rest = en.rest});
        }
    }
    ok = ok && gather(e, all.at, all.count, least, entries);
    array_free(&all);
    return ok;
}

static set *build(engine *e, stack *stacks, size_t count, double least, double *total) {
    /* A finished rule leaves nothing behind, so right recursion does not pile up (Leo 1991). */
    size_t bare = 0;
    for (*total = 0; bare < count && !stacks[bare].height && stacks[bare].rest == stacks[0].rest;)
        *total += stacks[bare++].weight;
    if (bare == count)
        return count && *total > 0 ? stacks[0].rest : NULL;
    entry_array entries = {0};
    set *made = NULL;
    if (checked(e, e->limits.exact ? gather(e, stacks, count, least, &entries)
                                   : gather_merged(e, stacks, count, least, &entries)) &&
        spend(e, entries.count)) {
        *total = apply_limits(e, &entries);
        made = entries.count && !e->stopped ? set_intern(e, &entries, *total) : NULL;
    }
    array_free(&entries);
    return made;
}

set *set_build(engine *e, stack *stacks, size_t count, double *total) {
    return build(e, stacks, count, 0, total);
}

set *set_of_position(engine *e, int32_t at) {
    if (e->c->shared[at] < 0)
        return e->bottom;
    item *top = rule_item(e, ITEM_REST, e->limits.paths ? at : e->c->shared[at]);
    stack s = {.weight = 1, .goal = -1, .height = 1, .items = {top}, .rest = e->bottom};
    double total = 0;
    return top ? set_build(e, &s, 1, &total) : NULL;
}
