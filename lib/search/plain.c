/* Everything is in logarithms, so that no prefix underflows. */
#include "search/plain.h"

#include "base/fail.h"
#include "base/heap.h"
#include "base/numeric.h"

#include <float.h>

/* A prefix is known by a 64-bit hash of its labels; the empty one's is 0. */
typedef struct {
    double log_p;    /* Eq. 7: the sum over its segmentations */
    double log_best; /* Eq. 9: the best of them */
    uint64_t hash, parent_hash;
    grammar_state *state;
    int32_t label, backpointer;
} prefix;

typedef ARRAY(prefix) prefix_array;

typedef struct {
    search search;
    prefix_array prefixes; /* by a hypothesis's `own` */
} plain_search;

/* The likeliest prefixes of the new frame so far, the least of them on top. An entry's object is an
 * old prefix. Its tag is that prefix's number, then 1 + the label that extends it or 0 for none. */
typedef struct {
    search *s;
    const observation *seen;
    prefix_array old, new;
    table by_hash;
    heap kept;
    bool pruned;
} selection;

enum { LABEL_BITS = 16 };

static uint64_t extend(uint64_t hash, int32_t label) {
    return hash_mix(hash, (uint32_t)label + 1);
}

static bool has_hash(const void *object, const void *key) {
    return ((const prefix *)object)->hash == *(const uint64_t *)key;
}

static const prefix *find(const selection *sel, uint64_t hash) {
    return table_find(&sel->by_hash, hash, has_hash, &hash);
}

static double log_transition(const prefix *parent, int32_t label) {
    return log(state_next_probs(parent->state)[label]);
}

/* Eq. 7: p(l, t) = y_t(k) [p(l, t - 1) + P(k | l-) p(l-, t - 1)], where l ends in k and l- is l
 * without it. `l` is NULL if it was not alive in the last frame, and so is `parent` for l-. */
static double equation_7(const prefix *l, const prefix *parent, int32_t k, const double *y) {
    double staying = l ? l->log_p : -INFINITY;
    double entering = parent ? parent->log_p + log_transition(parent, k) : -INFINITY;
    return log(y[k]) + log_add(staying, entering);
}

static bool consider(selection *sel, double log_p, prefix *from, int32_t label) {
    uint64_t tag = (uint64_t)(from - sel->old.at) << LABEL_BITS | (uint64_t)(label + 1);
    if (log_p > -INFINITY && !heap_push(&sel->kept, -log_p, tag, from))
        return false;
    if (sel->kept.count > sel->s->beam) {
        heap_pop(&sel->kept);
        sel->pruned = true;
    }
    return true;
}

static bool consider_children(selection *sel, prefix *p) {
    const double *next = state_next_probs(p->state), *y = sel->seen->probs;
    double least = sel->pruned ? exp(-sel->kept.at[0].priority - p->log_p) : 0;
    for (int32_t k = 0; (size_t)k < sel->s->network->labels; k++)
        if (next[k] * y[k] > least && !find(sel, extend(p->hash, k)) &&
            !consider(sel, equation_7(NULL, p, k, y), p, k))
            return false;
    return true;
}

static bool select_prefixes(selection *sel) {
    const search *s = sel->s;
    /* History may have dropped hypotheses and renumbered backpointers since the last frame. */
    bool ok = array_reserve(&sel->old, s->hypotheses.count);
    for (const hypothesis *h = s->hypotheses.at; ok && h < array_end(&s->hypotheses); h++) {
        prefix *p = &sel->old.at[sel->old.count++];
        *p = ((const plain_search *)s)->prefixes.at[h->own];
        p->backpointer = cohorts_of(s, h)->backpointer;
        ok = table_add(&sel->by_hash, p->hash, p);
    }
    for (prefix *p = sel->old.at; ok && p < array_end(&sel->old); p++)
        ok = p->label == NO_LABEL ||
             consider(sel, equation_7(p, find(sel, p->parent_hash), p->label, sel->seen->probs), p,
                      NO_LABEL);
    for (prefix *p = sel->old.at; ok && p < array_end(&sel->old); p++)
        ok = consider_children(sel, p);
    return ok;
}

/* Builds a kept prefix, with the best segmentation of Eq. 9. */
static void realize(selection *sel, heap_entry kept) {
    const prefix *parent = kept.object;
    int32_t label = (int32_t)(kept.tag & ((1U << LABEL_BITS) - 1)) - 1;
    prefix p = *parent;
    if (label == NO_LABEL)
        parent = find(sel, p.parent_hash);
    else
        p = (prefix){.log_best = -INFINITY,
                     .hash = extend(parent->hash, label),
                     .parent_hash = parent->hash,
                     .state = state_advance(sel->s->network->engine, parent->state, label),
                     .label = label};
    if (!p.state) {
        sel->pruned = true;
        return;
    }
    double entering = parent ? parent->log_best + log_transition(parent, p.label) : -INFINITY;
    if (parent && entering > p.log_best)
        p.backpointer = search_extend(sel->s, parent->backpointer, &(arc){.move = MOVE_STEP},
                                      p.label, p.state, sel->seen->frame);
    p.log_best = fmax(p.log_best, entering) + log(sel->seen->probs[p.label]);
    p.log_p = -kept.priority;
    sel->new.at[sel->new.count++] = p;
}

/* The likeliest first, so that the budget for new states goes to them. */
static int by_falling_probability(const void *left, const void *right) {
    const heap_entry *a = left, *b = right;
    return a->priority != b->priority ? ORDER(a->priority, b->priority) : ORDER(a->tag, b->tag);
}

static bool realize_all(selection *sel) {
    search *s = sel->s;
    size_t count = sel->kept.count;
    if (!array_reserve(&sel->new, count) || !array_reserve(&s->hypotheses, count) ||
        !array_reserve(&s->cohorts, count) ||
        !array_reserve(&s->backpointers, s->backpointers.count + count))
        return false;
    array_sort(&sel->kept, by_falling_probability);
    engine_allow(s->network->engine, s->network->budget);
    for (size_t i = 0; i < count; i++)
        realize(sel, sel->kept.at[i]);
    return !network_failed(s->network);
}

/* A parse is ranked by its whole prefix, as in the paper, so `best` is the mass too. */
static void show(search *s, prefix_array *prefixes) {
    double total = -INFINITY;
    for (size_t i = 0; i < prefixes->count; i++)
        total = log_add(total, prefixes->at[i].log_p);
    for (uint32_t i = 0; i < prefixes->count; i++) {
        prefix *p = &prefixes->at[i];
        p->log_p -= total;
        p->log_best -= total;
        double mass = exp(p->log_p);
        s->hypotheses.at[i] = (hypothesis){.state = p->state,
                                           .mass = mass,
                                           .first = i,
                                           .count = 1,
                                           .own = i,
                                           .label = (int16_t)p->label,
                                           .label_now = (int16_t)p->label,
                                           .move = MOVE_STEP};
        s->cohorts.at[i] =
            (cohort){.mass = mass, .best = mass, .age = 1, .backpointer = p->backpointer};
    }
    s->hypotheses.count = s->cohorts.count = prefixes->count;
}

static gep_status advance(search *s, const observation *seen, gep_error *error) {
    selection sel = {.s = s, .seen = seen};
    size_t backpointers = s->backpointers.count;
    bool ok = select_prefixes(&sel) && realize_all(&sel);
    table_free(&sel.by_hash);
    array_free(&sel.kept);
    array_free(&sel.old);
    if (!ok || !sel.new.count) {
        s->backpointers.count = backpointers;
        array_free(&sel.new);
        if (!ok)
            return FAIL_MEMORY(error);
        if (engine_refused(s->network->engine))
            return FAIL(error, GEP_ERROR_LIMIT,
                        "frame %lld passes a limit on state sets; raise --budget or --nesting, or "
                        "leave out --plain",
                        (long long)seen->frame);
        return FAIL(error, GEP_ERROR_IMPOSSIBLE,
                    "frame %lld has probability 0 under every prefix of the grammar; without "
                    "--plain a stream may leave the grammar",
                    (long long)seen->frame);
    }
    show(s, &sel.new);
    array_free(&((plain_search *)s)->prefixes);
    ((plain_search *)s)->prefixes = sel.new;
    s->pruned |= sel.pruned;
    s->exact = !s->pruned;
    return GEP_OK;
}

static double ending(const search *s, parse p) {
    return ((const plain_search *)s)->prefixes.at[p.hypothesis->own].log_p +
           log(state_end(p.hypothesis->state));
}

static void archive_own(archive *a, search *s, int64_t frames) {
    (void)frames;
    prefix_array *prefixes = &((plain_search *)s)->prefixes;
    prefix blank = {0};
    if (archive_restores(a))
        prefixes->count = 0;
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++) {
        if (archive_restores(a) && !archive_allocated(a, array_push(prefixes, blank)))
            return;
        prefix *p = &prefixes->at[h->own];
        ARCHIVE_DOUBLE(a, p->log_p, -FLT_MAX, 1);
        ARCHIVE_DOUBLE(a, p->log_best, -INFINITY, 1);
        p->hash = archive_bits(a, p->hash);
        p->parent_hash = archive_bits(a, p->parent_hash);
        p->state = h->state;
        p->label = h->label;
        p->backpointer = cohorts_of(s, h)->backpointer;
    }
}

static void release(search *s) {
    array_free(&((plain_search *)s)->prefixes);
}

static const search_methods methods = {
    .advance = advance, .ending = ending, .archive = archive_own, .free = release};

search *plain_search_new(network *n, const timing *t, size_t beam, backpointer root) {
    search fields = {.methods = &methods, .network = n, .timing = t, .beam = beam, .exact = true};
    search *s = search_new(sizeof(plain_search), fields, root, 1);
    prefix only = {.parent_hash = UINT64_MAX, .state = root.state, .label = root.label};
    if (s && array_push(&((plain_search *)s)->prefixes, only))
        return s;
    search_free(s);
    return NULL;
}
