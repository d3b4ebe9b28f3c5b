/* Transitions between grammar states, within a budget of work. */
#include "earley/engine.h"

#include "earley/build.h"
#include "earley/cached_state.h"
#include "earley/scan.h"

/* A scan that was too costly is tried again with this many times fewer explanations. */
enum { NARROWING = 4 };

/* Each object made pays for visiting this many old ones, so garbage goes faster than it comes. Each
 * allowance pays for a few more, so that it goes even if little is made. */
enum { RELEASES_PER_OBJECT = 2, RELEASES_PER_ALLOWANCE = 64 };

static grammar_state *build_start(engine *e) {
    const grammar *g = e->c->grammar;
    e->bottom = set_bottom(e);
    set *root = e->bottom ? set_of_position(e, grammar_only_rule(g, g->start)->first) : NULL;
    return root ? state_of(e, root, e->width < e->limits.width) : NULL;
}

engine *engine_new(const compiled *c, engine_limits limits, bool *over_budget) {
    *over_budget = false;
    engine *e = NEW(engine, 1);
    if (!e)
        return NULL;
    *e = (engine){.c = c, .limits = limits, .opened = NEW(opened, c->grammar->nonterminals.count)};
    checked(e, e->opened != NULL);
    for (e->width = limits.width; !e->start && !e->out_of_memory && e->width;
         e->width /= NARROWING) {
        engine_allow(e, limits.work);
        e->start = build_start(e);
    }
    if (e->start) {
        e->start->width = limits.width;
        return e;
    }
    *over_budget = !e->out_of_memory;
    engine_free(e);
    return NULL;
}

void engine_free(engine *e) {
    if (!e)
        return;
    sweep_release_all(e);
    table_free(&e->states);
    table_free(&e->sets);
    table_free(&e->items);
    free(e->opened);
    free(e);
}

grammar_state *engine_start(const engine *e) {
    return e->start;
}

static size_t count_objects(const engine *e) {
    return e->states.count + e->sets.count + e->items.count;
}

static void block(engine *e, grammar_state *from, int32_t label) {
    e->met_blocked = true;
    if (from->blocked || checked(e, (from->blocked = NEW(bool, e->c->labels)) != NULL))
        from->blocked[label] = true;
}

grammar_state *state_advance(engine *e, grammar_state *from, int32_t label) {
    if (from->successors[label] || from->next_probs[label] == 0)
        return from->successors[label];
    if (!from->set || (from->blocked && from->blocked[label])) {
        e->met_blocked = true;
        return NULL;
    }
    bool had_most_of_allowance = e->work <= e->allowance / 2;
    size_t objects = count_objects(e);
    if (!spend(e, 1))
        return NULL;
    e->pruned = from->pruned;
    e->width = from->width;
    set *to = earley_scan(e, from->set, label);
    if (to)
        from->successors[label] = state_of(e, to, e->pruned);
    sweep_release(e, RELEASES_PER_OBJECT * (count_objects(e) - objects));

    bool too_costly = e->stopped && !e->out_of_memory && had_most_of_allowance;
    if (too_costly && from->width > 1)
        from->width = MAX(from->width / NARROWING, (size_t)1);
    else if (too_costly || (!to && !e->stopped))
        block(e, from, label);
    return from->successors[label];
}

bool engine_failed(engine *e) {
    bool failed = e->out_of_memory;
    e->out_of_memory = false;
    e->stopped = engine_over_budget(e);
    return failed;
}

void engine_allow(engine *e, size_t work) {
    sweep_release(e, RELEASES_PER_ALLOWANCE);
    e->work = 0;
    e->met_blocked = false;
    e->allowance = work;
    e->stopped = e->out_of_memory;
}

bool engine_spend(engine *e, size_t work) {
    return spend(e, work);
}

size_t engine_spent(const engine *e) {
    return e->work;
}

bool engine_refused(const engine *e) {
    return e->met_blocked || engine_over_budget(e);
}

bool engine_over_budget(const engine *e) {
    return e->work > e->allowance;
}
