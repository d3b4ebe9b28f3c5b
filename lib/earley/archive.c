/* Only what defines an object is saved. All that follows from that is worked out again by the
 * functions that first built it, so restored bytes cannot put a falsehood into the cache. */
#include "earley/archive.h"

#include "earley/cached_state.h"
#include "earley/engine.h"
#include "earley/pending.h"

#include <float.h>

/* A reference is one of these, or an object's number. */
enum { SPELLED_OUT = -1, PREDEFINED = -2, ABSENT = -3 };

/* Far more actions than a group ever has pending. */
enum { MAX_PENDING = 1 << 16 };

typedef struct {
    const void *object;
    int64_t number;
} numbered;

static bool is_number_of(const void *one, const void *object) {
    return ((const numbered *)one)->object == object;
}

/* Returns true if the object must be spelled out. Else `*object` is the one referred to. */
static bool refer(state_archive *s, roster *r, void **object, void *predefined) {
    const numbered *known =
        table_find(&r->numbers, hash_mix(0, (uintptr_t)*object), is_number_of, *object);
    int64_t reference = known ? known->number : SPELLED_OUT;
    if (!*object || *object == predefined)
        reference = *object ? PREDEFINED : ABSENT;
    reference = archive_int(s->a, reference, ABSENT, (int64_t)r->objects.count - 1);
    if (reference >= 0)
        *object = r->objects.at[reference];
    else if (reference != SPELLED_OUT)
        *object = reference == PREDEFINED ? predefined : NULL;
    return reference == SPELLED_OUT && !s->a->failed;
}

/* Numbers an object that has been spelled out, and returns it. NULL if the archive has failed. */
static void *enrol(state_archive *s, roster *r, void *object) {
    if (!archive_require(s->a, object) || !archive_allocated(s->a, array_push(&r->objects, object)))
        return NULL;
    if (archive_restores(s->a))
        return object;
    numbered *added = arena_take(&s->storage, sizeof *added);
    if (added)
        *added = (numbered){object, (int64_t)r->objects.count - 1};
    archive_allocated(s->a, added && table_add(&r->numbers, hash_mix(0, (uintptr_t)object), added));
    return object;
}

static set *archive_set(state_archive *s, set *given, size_t depth);

static bool part_fits(engine *e, int32_t group, part p) {
    nonterminal_kind kind = e->c->grammar->nonterminals.at[group].kind;
    if (kind == KIND_GOAL || group_is_coarse(e, group))
        return p.set && p.pending == (kind == KIND_GOAL ? ANY : SOME);
    if (!p.set)
        return kind == KIND_SHUFFLE && (p.pending == 0 || p.pending == BLOCKED);
    const digest *d = set_digest(e, p.set);
    if (!d || p.pending == POOLED)
        return d && kind == KIND_SHUFFLE;
    return p.pending > 0 && (size_t)p.pending < d->mass.count && d->mass.at[p.pending] > 0;
}

static item *restore_group(engine *e, item key, const part *parts) {
    const grammar *g = e->c->grammar;
    if ((size_t)key.a >= g->nonterminals.count || !grammar_is_group(g, key.a))
        return NULL;
    size_t pool = 0, pending = 0;
    for (size_t i = 0; i < key.count; i++) {
        if (!part_fits(e, key.a, parts[i]))
            return NULL;
        pool += parts[i].pending == POOLED ? parts[i].set->digest->mass.count - 1 : 0;
        pending += (size_t)MAX(parts[i].pending, 0);
    }
    bool fits = key.count == (size_t)grammar_only_rule(g, key.a)->length && (size_t)key.b <= pool &&
                (key.b > 0 || !pool);
    if (g->nonterminals.at[key.a].kind == KIND_CONCURRENT)
        fits = key.count <= (size_t)g->concurrent && key.b <= NO_GOAL_BEGUN;
    return fits && pool + pending <= MAX_PENDING ? group_item(e, key.a, key.b, parts, key.count)
                                                 : NULL;
}

/* NULL if the grammar has no such item. */
static item *restore_item(engine *e, item key, const part *parts) {
    const grammar *g = e->c->grammar;
    switch (key.kind) {
    case ITEM_REST:
    case ITEM_PAST:
        return (size_t)key.a < g->positions.count ? rule_item(e, key.kind, key.a) : NULL;
    case ITEM_CORNER:
        return (size_t)key.a < g->nonterminals.count && graph_weight(&e->c->left, key.a, key.b) > 0
                   ? corner_item(e, key.a, key.b)
                   : NULL;
    case ITEM_TAG:
        return key.a < 2 * (int32_t)g->goals.count ? tag_item(e, key.a) : NULL;
    default:
        return restore_group(e, key, parts);
    }
}

static item *archive_item(state_archive *s, item *given, size_t depth) {
    void *found = given;
    if (!refer(s, &s->items, &found, s->e->bottom->entries[0].top))
        return found;
    item key = given ? *given : (item){0};
    part parts[MAX_PARTS] = {0};
    ARCHIVE_INT(s->a, key.kind, ITEM_REST, ITEM_GROUP);
    ARCHIVE_INT(s->a, key.a, -1, INT32_MAX);
    ARCHIVE_INT(s->a, key.b, 0, INT32_MAX);
    ARCHIVE_INT(s->a, key.count, 0, key.kind == ITEM_GROUP ? MAX_PARTS : 0);
    for (size_t i = 0; i < key.count; i++) {
        parts[i] = given ? given->parts[i] : parts[i];
        parts[i].set = archive_set(s, parts[i].set, depth);
        ARCHIVE_INT(s->a, parts[i].pending, SOME, MAX_PENDING);
    }
    return enrol(s, &s->items, given || s->a->failed ? given : restore_item(s->e, key, parts));
}

/* Its weights sum to 1 but for rounding, and either all of its tops are tags or none is. */
static set *restore_set(engine *e, entry_array *entries) {
    double total = 0;
    for (const entry *en = entries->at; en < array_end(entries); en++) {
        if (!en->top || (en->top->kind == ITEM_BOTTOM) == (en->rest != NULL) ||
            (en->top->kind == ITEM_TAG) != (entries->at->top->kind == ITEM_TAG) ||
            entry_depth(*en) > 2 * e->limits.nesting)
            return NULL;
        total += en->weight;
    }
    return total > 2 - ARCHIVE_CHANCE_MAX && total < ARCHIVE_CHANCE_MAX ? set_intern(e, entries, 1)
                                                                        : NULL;
}

static set *archive_set(state_archive *s, set *given, size_t depth) {
    void *found = given;
    if (!refer(s, &s->sets, &found, s->e->bottom))
        return found;
    if (!archive_require(s->a, depth <= 2 * s->e->limits.nesting))
        return NULL;
    entry_array entries = {0};
    if (given)
        entries = (entry_array){given->entries, given->count, given->count};
    ARCHIVE_ARRAY(s->a, &entries, s->e->limits.width);
    for (entry *en = entries.at; en < array_end(&entries) && !s->a->failed; en++) {
        entry moved = {.weight = archive_double(s->a, en->weight, 0, ARCHIVE_CHANCE_MAX)};
        moved.top = archive_item(s, en->top, depth + 1);
        moved.rest = archive_set(s, en->rest, depth + 1);
        *en = given ? *en : moved;
    }
    if (given)
        return enrol(s, &s->sets, given);
    set *made = s->a->failed ? NULL : restore_set(s->e, &entries);
    array_free(&entries);
    return enrol(s, &s->sets, made);
}

/* For a state whose set a sweep has taken. */
static grammar_state *archive_summary(state_archive *s, grammar_state *state) {
    size_t goals = s->e->c->grammar->goals.count;
    size_t count = archive_length(s->a, state ? state->goal_count : 0, goals);
    if (!state && !archive_allocated(s->a, (state = state_without_set(s->e, count)) != NULL))
        return NULL;
    ARCHIVE_DOUBLE(s->a, state->end, 0, ARCHIVE_CHANCE_MAX);
    ARCHIVE_INT(s->a, state->options, 0, s->e->c->labels);
    archive_doubles(s->a, state->next_probs, s->e->c->labels, 0, ARCHIVE_CHANCE_MAX);
    state_list_followers(state, s->e->c->labels);
    for (goal_share *g = state->goals; g < state->goals + count; g++) {
        ARCHIVE_INT(s->a, g->goal, 0, goals - 1);
        ARCHIVE_DOUBLE(s->a, g->pursued, 0, FLT_MAX);
        ARCHIVE_DOUBLE(s->a, g->served, 0, FLT_MAX);
        ARCHIVE_DOUBLE(s->a, g->ending, 0, FLT_MAX);
    }
    return state;
}

static grammar_state *spell_out(state_archive *s, grammar_state *given) {
    engine *e = s->e;
    if (!given) {
        engine_allow(e, e->limits.work);
        e->width = e->limits.width;
    }
    set *content = archive_set(s, given ? given->set : NULL, 0);
    bool pruned = archive_int(s->a, given && given->pruned, 0, 1);
    grammar_state *state = given;
    if (!s->a->failed && !content)
        state = archive_summary(s, given);
    else if (!s->a->failed && !given)
        state = state_of(e, content, pruned);
    if (!given)
        archive_allocated(s->a, !engine_failed(e));
    return enrol(s, &s->states, state);
}

grammar_state *archive_state(state_archive *s, grammar_state *state) {
    void *found = archive_restores(s->a) ? NULL : state;
    if (refer(s, &s->states, &found, s->e->start))
        found = spell_out(s, found);
    if (!archive_restores(s->a))
        return state;
    return archive_require(s->a, found) ? found : s->e->start;
}

void state_archive_free(state_archive *s) {
    roster *const rosters[] = {&s->states, &s->sets, &s->items};
    for (size_t i = 0; i < COUNT_OF(rosters); i++) {
        array_free(&rosters[i]->objects);
        table_free(&rosters[i]->numbers);
    }
    arena_free(&s->storage);
}
