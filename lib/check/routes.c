/* A best-first search down the rules, ranked by the weight of taking the step in its order. */
#include "check/routes.h"

#include "base/heap.h"

/* After USUAL_ROUTES the search goes on only for those that are about as good as the first, such
 * as the same first step in each of many goals. MAX_WORK counts the positions that it looks at. */
enum { USUAL_ROUTES = 8, MAX_ROUTES = 256, MAX_WORK = 20000, MAX_CACHE_BYTES = 4 << 20 };
enum { STEPS_FOR_WORK = 8 };
static const double about_as_good = -0.8;

/* The beginning of a route. `so_far.length` counts the links up to the top. */
typedef struct link {
    const struct link *above;
    int32_t position;
    symbol symbol;
    route so_far;
} link;

typedef struct {
    route_cache *cache;
    int32_t label;
    arena links;
    heap queue;
    ARRAY(const link *) found;
    size_t work, made;
    bool failed;
} route_search;

static bool may_derive(const route_search *s, symbol from, bool at_once) {
    if (from < 0)
        return ~from == s->label;
    const outline *o = &s->cache->outlines[from];
    s->cache->work += o->count / STEPS_FOR_WORK;
    for (const outline_step *step = o->at; step < array_end(o); step++)
        if (step->label == s->label && (step->first || !at_once))
            return true;
    return o->too_large && !at_once;
}

static bool has_entered(const link *l, symbol x) {
    while (l && l->symbol != x)
        l = l->above;
    return l != NULL;
}

static bool is_blocked(const plan_grammar *p, int32_t at) {
    for (int32_t earlier = plan_rule_at(p, at)->first; earlier < at; earlier++)
        if (plan_precedes(p, earlier, at) &&
            plan_requires(p, p->grammar.positions.at[earlier].symbol))
            return true;
    return false;
}

static void descend(route_search *s, const link *from, const rule *r, int32_t at) {
    const plan_grammar *p = s->cache->plan;
    link *to = arena_take(&s->links, sizeof *to);
    if (!to) {
        s->failed = true;
        return;
    }
    *to = (link){from, at, p->grammar.positions.at[at].symbol, from->so_far};
    route *way = &to->so_far;
    way->length++;
    way->preference += p->preferences[r - p->grammar.rules.at];
    way->blocked |= is_blocked(p, at);
    if (way->goal < 0 && plan_kind(p, r->left) == KIND_GOAL)
        way->goal = p->grammar.nonterminals.at[r->left].goal;
    for (int32_t other = r->first; other < r->first + r->length; other++) {
        symbol beside = p->grammar.positions.at[other].symbol;
        way->others += other == at ? 0 : plan_unseen(p, beside);
        if (other >= at)
            continue;
        way->preceding += plan_precedes(p, other, at) ? plan_unseen(p, beside) : 0;
        way->shadowed |= may_derive(s, beside, true) && !is_blocked(p, other);
    }
    s->work += (size_t)r->length + (size_t)way->length;
    s->failed |= !heap_push(&s->queue, way->preference + way->preceding, s->made++, to);
}

static void expand(route_search *s, const link *from) {
    const grammar *g = &s->cache->plan->grammar;
    FOR_EACH_RULE (g, from->symbol, r)
        for (int32_t at = r->first; at < r->first + r->length; at++) {
            symbol next = g->positions.at[at].symbol;
            bool worth_it = next < 0 || s->work < MAX_WORK;
            s->work++;
            if (worth_it && may_derive(s, next, false) && !has_entered(from, next))
                descend(s, from, r, at);
        }
}

static void search_from(route_search *s, link *top) {
    double best = 0;
    s->failed = !heap_push(&s->queue, 0, s->made++, top);
    while (!s->failed && s->queue.count && s->found.count < MAX_ROUTES) {
        heap_entry next = heap_pop(&s->queue);
        const link *l = next.object;
        if (s->found.count >= USUAL_ROUTES && next.priority < best + about_as_good)
            break;
        if (l->symbol < 0) {
            best = s->found.count ? best : next.priority;
            s->failed = !array_push(&s->found, l);
        } else if (s->work < MAX_WORK) {
            expand(s, l);
        }
    }
}

static void *keep(route_cache *cache, size_t bytes) {
    cache->bytes += bytes;
    return arena_take(&cache->memory, bytes);
}

static route_list *list_found(route_search *s, symbol from) {
    route_list *list = keep(s->cache, sizeof *list + s->found.count * sizeof(route));
    if (!list)
        return NULL;
    *list = (route_list){from, s->label, !s->found.count && s->work >= MAX_WORK, s->found.count};
    for (size_t i = 0; i < list->count; i++) {
        const link *l = s->found.at[i];
        int32_t *positions = keep(s->cache, (size_t)(l->so_far.length + 1) * sizeof *positions);
        if (!positions)
            return NULL;
        list->at[i] = l->so_far;
        list->at[i].positions = positions;
        for (; l->above; l = l->above)
            positions[l->so_far.length - 1] = l->position;
    }
    return list;
}

static bool same_ends(const void *object, const void *key) {
    const route_list *a = object, *b = key;
    return a->from == b->from && a->label == b->label;
}

const route_list *routes_find(route_cache *cache, symbol from, int32_t label) {
    static const route_list none = {0};
    if (from < 0 && ~from != label)
        return &none;
    uint64_t hash = hash_mix((uint32_t)from, (uint32_t)label);
    route_list *list =
        table_find(&cache->lists, hash, same_ends, &(route_list){.from = from, .label = label});
    if (list)
        return list;
    route_search s = {.cache = cache, .label = label};
    link top = {.symbol = from, .so_far.goal = -1};
    if (may_derive(&s, from, false))
        search_from(&s, &top);
    cache->work += s.work;
    list = s.failed ? NULL : list_found(&s, from);
    arena_free(&s.links);
    array_free(&s.queue);
    array_free(&s.found);
    return list && table_add(&cache->lists, hash, list) ? list : NULL;
}

void routes_tidy(route_cache *cache) {
    if (cache->bytes > MAX_CACHE_BYTES)
        routes_free(cache);
}

void routes_free(route_cache *cache) {
    table_free(&cache->lists);
    arena_free(&cache->memory);
    *cache = (route_cache){.plan = cache->plan, .outlines = cache->outlines, .work = cache->work};
}
