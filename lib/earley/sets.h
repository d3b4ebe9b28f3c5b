/* Earley state sets, held as probability distributions over stacks of unfinished work.
 *
 * A set lists (weight, top item, set beneath), and its weights sum to 1. The set beneath plays the
 * part of an Earley item's origin, and the weight that of its forward probability, rescaled. Sets
 * and items are interned by content, so equal futures are equal pointers. Hashes come from content
 * too, never from addresses, which makes every result independent of what the cache holds. */
#ifndef EARLEY_SETS_H
#define EARLEY_SETS_H

#include "earley/engine.h"

typedef struct set set;

typedef enum {
    ITEM_BOTTOM, /* nothing is left to do */
    ITEM_REST,   /* a rule, from position `a` on */
    ITEM_PAST,   /* a rule, after position `a`; only with engine_limits.paths */
    ITEM_CORNER, /* what remains of nonterminal `a` once its left corner `b` is complete */
    ITEM_TAG,    /* the last action served goal `a`; past the number of goals, only probably so */
    ITEM_GROUP,  /* the group `a` under way; `b` is the number of actions pending in its pool */
} item_kind;

/* A part's `pending` is the number of actions that it offers next, 0 when done, or one of these. */
enum { ANY = -1, BLOCKED = -2, POOLED = -3, SOME = -4 };

typedef struct {
    set *set;
    int32_t pending;
} part;

/* A way to go on from a corner: the rule of `owner` continues at `position`. */
typedef struct {
    double weight;
    int32_t position, owner;
} opening;

typedef struct item {
    uint64_t hash;
    item_kind kind;
    int32_t a, b, pending;
    uint32_t depth;
    bool marked, ready;
    double empty; /* the chance that it yields no action */
    ARRAY(opening) openings;
    struct item *older;
    size_t count;
    part parts[];
} item;

typedef struct {
    double weight;
    item *top;
    set *rest;
} entry;

typedef ARRAY(entry) entry_array;

/* The expected number of pending actions with this label, jointly with `pending` in all. A `label`
 * of labels + g stands for any action that serves goal g, and ~g for goal g being unfinished. */
typedef struct {
    int32_t pending, label;
    double weight;
} offer;

typedef ARRAY(offer) offer_array;

/* What a group needs to know about the set of one of its parts. */
typedef struct {
    double_array mass; /* by number of pending actions */
    offer_array offers;
} digest;

struct set {
    uint64_t hash;
    uint32_t depth;
    bool marked;
    double empty;
    double flow; /* scratch of ways_list() */
    digest *digest;
    set *older;
    size_t count;
    entry entries[];
};

typedef struct {
    set *set;
    bool pruned;
} opened;

struct engine {
    const compiled *c;
    engine_limits limits;
    table items, sets, states;
    item *newest_item;
    set *newest_set, *bottom;
    struct cached_state *newest_state;
    state *start;
    opened *opened; /* by group: the ways it can begin */
    size_t bytes, live_bytes;
    bool failed, pruned;
};

/* Some items over a set, `items[height - 1]` on top. */
typedef struct {
    double weight;
    int32_t goal, height;
    item *items[5];
    set *rest;
} stack;

typedef ARRAY(stack) stack_array;

static inline uint32_t entry_depth(entry en) {
    return 1 + MAX(en.top->depth, en.rest ? en.rest->depth : 0);
}

/* Unless exact, explanations with less than this share of a set are dropped without a word. */
static inline double negligible_share(const engine *e) {
    return e->limits.exact ? 0 : 1e-6;
}

/* Notes a failed allocation. From then on results may be NULL or partial, and none is cached. */
static inline bool checked(engine *e, bool ok) {
    e->failed |= !ok;
    return ok;
}

item *item_intern(engine *e, item_kind kind, int32_t a, int32_t b, const part *parts, size_t count,
                  bool *is_new);
/* The entries must be merged and in order; their weights are divided by `total`. */
set *set_intern(engine *e, entry_array *entries, double total);
/* The set for a mixture of stacks, which it reorders and consumes, and their total weight. */
set *set_build(engine *e, stack *stacks, size_t count, double *total);
set *set_bottom(engine *e);
int entry_by_falling_weight(const void *left, const void *right);
size_t digest_bytes(const digest *d);
void digest_free(digest *d);
void set_keep(set *s);
/* Frees the sets and items that were not kept. */
void sets_sweep(engine *e);

#endif
