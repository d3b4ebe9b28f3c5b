#include "earley/engine.h"

#include "base/numeric.h"
#include "earley/cached_state.h"
#include "earley/offers.h"
#include "earley/scan.h"
#include "earley/ways.h"

#include <string.h>

typedef struct {
    double *law, end;
    goal_share *goals; /* by goal */
    offer_array offers;
} summary;

/* `served` is the goal of the last action, or -1. Before any action, goals have their priors. */
static void add_branch(engine *e, summary *sum, double weight, int32_t served, set *s) {
    int32_t labels = (int32_t)e->c->labels, goals = (int32_t)e->c->grammar->goals.count;
    if (served >= goals) {
        sum->goals[served - goals].served += weight;
        served = -1;
    }
    sum->offers.count = 0;
    set_offers(e, s, &sum->offers, NULL);
    sum->end += weight * s->empty;
    for (size_t i = 0; i < sum->offers.count; i++) {
        offer o = sum->offers.at[i];
        if (o.label >= labels && !e->start)
            sum->goals[o.label - labels].pursued += weight * o.weight / o.pending;
        else if (o.label >= 0 && o.label < labels)
            sum->law[o.label] += weight * o.weight / o.pending;
        else if (o.label < 0 && ~o.label != served)
            sum->goals[~o.label].pursued += weight * o.weight;
    }
    if (served >= 0) {
        sum->goals[served].pursued += weight;
        sum->goals[served].served += weight;
    }
}

static void summarize(engine *e, set *s, summary *sum) {
    if (s->entries[0].top->kind != ITEM_TAG)
        add_branch(e, sum, 1, e->c->has_goals ? -1 : 0, s);
    else
        for (size_t i = 0; i < s->count; i++)
            add_branch(e, sum, s->entries[i].weight, s->entries[i].top->a, s->entries[i].rest);
    double total = sum->end + sum_of(sum->law, e->c->labels);
    sum->end /= total;
    for (size_t k = 0; k < e->c->labels; k++)
        sum->law[k] /= total;
}

static cached_state *allocate(const engine *e, const summary *sum) {
    size_t labels = e->c->labels, count = 0;
    for (size_t g = 0; g < e->c->grammar->goals.count; g++)
        if (sum->goals[g].pursued > 0)
            sum->goals[count++] =
                (goal_share){(int32_t)g, MIN(sum->goals[g].pursued, 1), sum->goals[g].served};
    size_t bytes = sizeof(cached_state) + labels * (sizeof(double) + sizeof(state *)) +
                   count * sizeof(goal_share);
    cached_state *made = calloc(1, bytes);
    if (!made)
        return NULL;
    state **next = (state **)(made->tail + labels);
    made->bytes = bytes;
    made->state = (state){.end = sum->end,
                          .law = memcpy(made->tail, sum->law, labels * sizeof(double)),
                          .next = next,
                          .goals = memcpy(next + labels, sum->goals, count * sizeof(goal_share)),
                          .goal_count = count};
    for (size_t k = 0; k < labels; k++)
        made->state.options += sum->law[k] > 0;
    return made;
}

static bool same_state(const void *object, const void *key) {
    const cached_state *a = object, *b = key;
    return a->set == b->set && a->state.pruned == b->state.pruned;
}

static state *state_of(engine *e, set *s, bool pruned) {
    cached_state key = {.state.pruned = pruned, .set = s};
    cached_state *found = table_find(&e->states, s->hash, same_state, &key);
    if (found)
        return &found->state;
    summary sum = {NEW(double, e->c->labels), 0, NEW(goal_share, e->c->grammar->goals.count), {0}};
    if (sum.law && sum.goals) {
        summarize(e, s, &sum);
        found = e->failed ? NULL : allocate(e, &sum);
    }
    free(sum.law);
    free(sum.goals);
    array_free(&sum.offers);
    if (!found || !table_add(&e->states, s->hash, found)) {
        free(found);
        e->failed = true;
        return NULL;
    }
    found->state.pruned = pruned;
    found->set = s;
    for (size_t i = 0; i < s->count; i++)
        found->state.breadth += s->entries[i].rest ? s->entries[i].rest->count : 1;
    found->state.breadth += s->count > 1 || s->empty > 0 ? s->depth : 0;
    found->older = e->newest_state;
    e->newest_state = found;
    e->bytes += found->bytes;
    return &found->state;
}

engine *engine_new(const compiled *c, engine_limits limits) {
    engine *e = NEW(engine, 1);
    if (!e)
        return NULL;
    *e = (engine){.c = c, .limits = limits, .opened = NEW(opened, c->grammar->nonterminals.count)};
    e->bottom = e->opened ? set_bottom(e) : NULL;
    if (e->bottom) {
        set *root = set_of_position(e, grammar_only_rule(c->grammar, c->grammar->start)->first);
        e->start = root ? state_of(e, root, false) : NULL;
    }
    if (e->start)
        return e;
    engine_free(e);
    return NULL;
}

state *engine_start(const engine *e) {
    return e->start;
}

state *state_advance(engine *e, state *from, int32_t label) {
    cached_state *cached = (cached_state *)from;
    if (from->next[label] || from->law[label] == 0 || (cached->blocked && cached->blocked[label]))
        return from->next[label];
    e->pruned = from->pruned;
    set *to = set_scan(e, cached->set, label);
    if (!to && !e->failed && (cached->blocked || (cached->blocked = NEW(bool, e->c->labels))))
        cached->blocked[label] = true;
    return from->next[label] = to ? state_of(e, to, e->pruned) : NULL;
}

bool engine_failed(engine *e) {
    bool failed = e->failed;
    e->failed = false;
    return failed;
}

void *state_note(engine *e, state *s, size_t size) {
    free(s->note);
    s->note = calloc(1, size);
    e->bytes += size;
    checked(e, s->note);
    return s->note;
}

size_t engine_bytes(const engine *e) {
    return e->bytes;
}

/* When live states alone nearly fill the cache, waiting for twice as much keeps sweeps rare. */
bool engine_full(const engine *e) {
    return e->bytes > MAX(e->limits.cache, 2 * e->live_bytes);
}

void engine_keep(state *s) {
    cached_state *cached = (cached_state *)s;
    if (cached && !cached->marked) {
        cached->marked = true;
        set_keep(cached->set);
    }
}

static void free_unmarked(engine *e) {
    table_clear(&e->states);
    e->bytes = 0;
    for (cached_state **link = &e->newest_state, *s = *link; s; s = *link) {
        free(s->state.note);
        s->state.note = NULL;
        if (s->marked) {
            s->marked = false;
            (void)table_add(&e->states, s->set->hash, s);
            e->bytes += s->bytes;
            link = &s->older;
        } else {
            *link = s->older;
            free(s->blocked);
            free(s);
        }
    }
    sets_sweep(e);
    e->live_bytes = e->bytes;
}

void engine_sweep(engine *e) {
    engine_keep(e->start);
    set_keep(e->bottom);
    for (size_t x = 0; x < e->c->grammar->nonterminals.count; x++)
        set_keep(e->opened[x].set);
    for (cached_state *s = e->newest_state; s; s = s->older)
        for (size_t k = 0; s->marked && k < e->c->labels; k++)
            if (s->state.next[k] && !((cached_state *)s->state.next[k])->marked)
                s->state.next[k] = NULL;
    free_unmarked(e);
}

void engine_free(engine *e) {
    if (!e)
        return;
    free_unmarked(e);
    table_free(&e->states);
    table_free(&e->sets);
    table_free(&e->items);
    free(e->opened);
    free(e);
}
