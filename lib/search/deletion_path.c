/* A best-first search through grammar states. */
#include "search/deletion_path.h"

#include "base/heap.h"

enum { MAX_REMAINING = 64 };

/* Many routes lead to states already met, so the search may try this many for each waypoint. */
enum { TRIES_PER_WAYPOINT = 4 };

/* Looking at this many labels counts as one unit of the engine's work. */
enum { LABELS_PER_WORK = 16 };

/* The factor for each skipped step after the first, and the weight of a deletion path not worth
 * having. */
static const double further_skip = 0.6, least_weight = 1e-7;

typedef struct {
    engine *e;
    size_t labels;
    size_t missing; /* rare labels that have no deletion path yet */
    double weakest; /* no deletion path found so far has less weight */
    double rare;
    deletion_paths *found;
    heap queue; /* a waypoint and, as the tag, its number and the label to skip there */
} explorer;

static bool expand(explorer *x, waypoint reached, double weight) {
    size_t number = x->found->waypoint_count++, queued = x->queue.count;
    waypoint *at = &x->found->waypoints[number];
    *at = reached;
    const double *at_origin = state_next_probs(x->found->waypoints[0].state);
    const double *next = state_next_probs(at->state);
    for (size_t k = 0; k < x->labels; k++) {
        double onward = weight * next[k];
        if (onward < least_weight)
            continue;
        deletion_path *d = &x->found->to[k];
        if (at->parent && at_origin[k] < x->rare && onward > d->weight) {
            x->missing -= d->weight == 0;
            x->weakest = MIN(x->weakest, onward);
            *d = (deletion_path){.weight = onward, .via = at};
        }
        if (at->depth < MAX_SKIPPED &&
            !heap_push(&x->queue, at->parent ? onward * further_skip : onward,
                       number * x->labels + k, at))
            return false;
    }
    engine_spend(x->e, x->labels / LABELS_PER_WORK + (x->queue.count - queued) / 2);
    return true;
}

static bool is_waypoint(const deletion_paths *d, const grammar_state *s) {
    for (size_t i = 0; i < d->waypoint_count; i++)
        if (d->waypoints[i].state == s)
            return true;
    return false;
}

static bool explore(explorer *x, size_t limit) {
    for (size_t tries = 0; tries < TRIES_PER_WAYPOINT * limit; tries++) {
        if (!x->queue.count || x->found->waypoint_count == limit || engine_over_budget(x->e) ||
            (!x->missing && x->queue.at[0].priority <= x->weakest))
            break;
        heap_entry top = heap_pop(&x->queue);
        const waypoint *parent = top.object;
        int32_t label = (int32_t)(top.tag % x->labels);
        waypoint next = {.state = state_advance(x->e, parent->state, label),
                         .parent = parent,
                         .label = (int16_t)label,
                         .depth = (int16_t)(parent->depth + 1)};
        if (engine_failed(x->e) ||
            (next.state && !is_waypoint(x->found, next.state) && !expand(x, next, top.priority)))
            return false;
    }
    return true;
}

deletion_paths *deletion_paths_find(engine *e, grammar_state *from, size_t labels, double rare,
                                    size_t waypoints) {
    explorer x = {.e = e, .labels = labels, .weakest = 1, .rare = rare};
    for (size_t k = 0; k < labels; k++)
        x.missing += state_next_probs(from)[k] < rare;
    size_t bytes =
        sizeof(deletion_paths) + labels * sizeof(deletion_path) + waypoints * sizeof(waypoint);
    if (!(x.found = calloc(1, bytes)))
        return NULL;
    *x.found = (deletion_paths){.bytes = bytes, .waypoints = (waypoint *)(x.found->to + labels)};
    bool ok = expand(&x, (waypoint){.state = from}, 1) && explore(&x, waypoints);
    array_free(&x.queue);
    if (ok)
        return x.found;
    free(x.found);
    return NULL;
}

static bool among(grammar_state *const *states, size_t count, const grammar_state *s) {
    while (count && states[count - 1] != s)
        count--;
    return count > 0;
}

/* Greedy: the likeliest step that leads somewhere new, until the sentence may end. */
bool steps_to_end(engine *e, grammar_state *s, size_t labels, int_array *out) {
    grammar_state *visited[MAX_REMAINING];
    for (size_t count = 0; state_end(s) == 0 && count < MAX_REMAINING;) {
        const double *next = state_next_probs(s);
        visited[count++] = s;
        int32_t best = -1;
        for (int32_t k = 0; (size_t)k < labels; k++)
            if (next[k] > (best < 0 ? 0 : next[best]) && state_advance(e, s, k) &&
                !among(visited, count, state_successor(s, k)))
                best = k;
        if (best < 0)
            break;
        if (!array_push(out, best))
            return false;
        s = state_successor(s, best);
    }
    return !engine_failed(e);
}
