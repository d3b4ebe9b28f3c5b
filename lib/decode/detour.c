#include "decode/detour.h"

#include "base/heap.h"

/* A stream may join anywhere, so the search from the start goes further. */
enum { WAYPOINTS = 24, START_WAYPOINTS = 256, MAX_REMAINING = 64 };

static const double further_skip = 0.6, least_weight = 1e-7;

typedef struct {
    engine *e;
    const state *origin;
    size_t labels, count, missing;
    double rare;
    detours *found;
    heap queue;
} search;

static bool expand(search *s, waypoint at, double weight) {
    int16_t index = (int16_t)s->count++;
    s->found->waypoints[index] = at;
    for (size_t k = 0; k < s->labels; k++) {
        double onward = weight * at.state->law[k];
        if (onward < least_weight)
            continue;
        detour *d = &s->found->to[k];
        if (index && s->origin->law[k] < s->rare && onward > d->weight) {
            s->missing -= d->weight == 0;
            *d = (detour){(float)onward, index};
        }
        if (at.depth < MAX_SKIPPED && !heap_push(&s->queue, onward * (index ? further_skip : 1),
                                                 (uint64_t)index << 16 | k, NULL))
            return false;
    }
    return true;
}

static bool explore(search *s, size_t limit) {
    for (size_t tries = 0; s->queue.count && s->missing && s->count < limit && tries < 4 * limit;
         tries++) {
        heap_entry top = heap_pop(&s->queue);
        waypoint next = {NULL, (int16_t)(top.tag >> 16), (int16_t)(top.tag & 0xffff), 0};
        const waypoint *parent = &s->found->waypoints[next.parent];
        next.depth = (int16_t)(parent->depth + 1);
        next.state = state_advance(s->e, parent->state, next.label);
        if (engine_failed(s->e))
            return false;
        size_t seen = 0;
        while (seen < s->count && s->found->waypoints[seen].state != next.state)
            seen++;
        if (next.state && seen == s->count && !expand(s, next, top.priority))
            return false;
    }
    return true;
}

const detours *detours_from(engine *e, state *s, size_t labels, double rare) {
    if (s->note)
        return s->note;
    search finder = {.e = e, .origin = s, .labels = labels, .rare = rare};
    for (size_t k = 0; k < labels; k++)
        finder.missing += s->law[k] < rare;
    size_t limit = s == engine_start(e) ? START_WAYPOINTS : WAYPOINTS;
    finder.found =
        state_note(e, s, sizeof(detours) + labels * sizeof(detour) + limit * sizeof(waypoint));
    if (!finder.found)
        return NULL;
    finder.found->waypoints = (waypoint *)(finder.found->to + labels);
    bool ok = expand(&finder, (waypoint){s, -1, -1, 0}, 1) && explore(&finder, limit);
    array_free(&finder.queue);
    if (!ok) {
        free(s->note);
        s->note = NULL;
    }
    return s->note;
}

size_t detour_steps(const detours *d, int32_t label, int16_t skipped[MAX_SKIPPED]) {
    const waypoint *last = &d->waypoints[d->to[label].from];
    for (const waypoint *at = last; at->depth; at = &d->waypoints[at->parent])
        skipped[at->depth - 1] = at->label;
    return (size_t)last->depth;
}

static bool among(state *const *states, size_t count, const state *s) {
    while (count && states[count - 1] != s)
        count--;
    return count > 0;
}

/* Greedy: the likeliest step that leads somewhere new, until the sentence may end. */
bool steps_to_end(engine *e, state *s, size_t labels, int_array *out) {
    state *visited[MAX_REMAINING];
    for (size_t count = 0; s->end == 0 && count < MAX_REMAINING;) {
        visited[count++] = s;
        int32_t best = -1;
        for (int32_t k = 0; (size_t)k < labels; k++)
            if (s->law[k] > (best < 0 ? 0 : s->law[best]) && state_advance(e, s, k) &&
                !among(visited, count, s->next[k]))
                best = k;
        if (best < 0)
            break;
        if (!array_push(out, best))
            return false;
        s = s->next[best];
    }
    return !engine_failed(e);
}
