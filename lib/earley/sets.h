/* Earley state sets, held as probability distributions over stacks of unfinished work.
 *
 * A set lists (weight, top item, set beneath), and its weights sum to 1. The set beneath plays the
 * part of an Earley item's origin, and the weight that of its forward probability, rescaled. Sets
 * and items are interned by content, so equal futures are equal pointers. Hashes come from content
 * too, never from addresses, which makes every result independent of what the cache holds. */
#ifndef EARLEY_SETS_H
#define EARLEY_SETS_H

#include "earley/limits.h"

typedef struct set set;

/* What every object in the cache begins with. */
typedef struct cached {
    struct cached *older;
    uint32_t generation; /* of the last sweep that kept it, or that came before it was made */
    enum cached_type { CACHED_ITEM, CACHED_SET, CACHED_STATE } type;
} cached;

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
    cached cached;
    uint64_t hash;
    item_kind kind;
    int32_t a, b, pending;
    uint32_t depth;
    bool ready;
    double empty; /* the chance that it yields no action */
    ARRAY(opening) openings;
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
} pending_action;

typedef ARRAY(pending_action) pending_array;

/* What a group needs to know about the set of one of its parts. */
typedef struct {
    double_array mass;     /* by number of pending actions */
    pending_array actions; /* by label, then by that number */
} digest;

struct set {
    cached cached;
    uint64_t hash;
    uint32_t depth;
    double empty;
    double flow; /* 0, except during earley_complete() */
    digest *digest;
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
    cached *newest, *unswept; /* two lists that hold every object between them */
    uint32_t generation;
    set *bottom;
    grammar_state *start;
    opened *opened; /* by group: the ways it can begin */
    size_t bytes, live_bytes;
    size_t work, allowance;
    size_t width;     /* explanations that the scan under way may keep in a set */
    bool pruned;      /* that scan has dropped some */
    bool met_blocked; /* since the last allowance, a transition that was given up was asked for */
    bool out_of_memory;
    bool stopped; /* memory or work ran out: results may be NULL or partial, and none is cached */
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

/* Notes a failed allocation. */
static inline bool checked(engine *e, bool ok) {
    e->out_of_memory |= !ok;
    e->stopped |= !ok;
    return ok;
}

/* A unit of work is one item made, copied or sorted, or this many rounds of a simple loop. */
enum { LIGHT_STEPS = 8 };
/* The work of a call that allocates and frees a few arrays of its own. */
enum { CALL_WORK = 6 };

/* False if the engine has stopped, through this work or before it. */
static inline bool spend(engine *e, size_t work) {
    e->work += work;
    e->stopped |= e->work > e->allowance;
    return !e->stopped;
}

static inline size_t item_bytes(size_t parts) {
    return sizeof(item) + parts * sizeof(part);
}

static inline size_t set_bytes(size_t entries) {
    return sizeof(set) + entries * sizeof(entry);
}

/* Hands a new object over to the cache. If that fails, it is still the caller's. */
bool cache_add(engine *e, cached *object, enum cached_type type, uint64_t hash, size_t bytes);

item *item_intern(engine *e, item_kind kind, int32_t a, int32_t b, const part *parts, size_t count,
                  bool *is_new);
/* An ITEM_REST or ITEM_PAST. */
item *rule_item(engine *e, item_kind kind, int32_t at);
item *tag_item(engine *e, int32_t goal);
/* The entries must be merged and in order; their weights are divided by `total`. */
set *set_intern(engine *e, entry_array *entries, double total);
set *set_bottom(engine *e);
size_t digest_bytes(const digest *d);
void digest_free(digest *d);

#endif
