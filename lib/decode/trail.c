#include "decode/trail.h"

#include <string.h>

static state *advance_or_null(engine *e, state *from, int32_t label) {
    return from ? state_advance(e, from, label) : NULL;
}

bool mark_after(gep_decoder *d, const mark *previous, int32_t label, int move, mark *out) {
    bool fresh = !previous || (move & MOVE_RESTART);
    *out = (mark){.label = (int16_t)label,
                  .move = (uint8_t)move,
                  .state = fresh ? engine_start(d->states) : previous->state,
                  .traced = fresh ? engine_start(d->paths) : previous->traced};
    if ((move & MOVE_KIND) == MOVE_PAUSE || (move & MOVE_KIND) == MOVE_INSERT)
        return true;
    if ((move & MOVE_KIND) == MOVE_SKIP) {
        const detours *found = detours_from(d->states, out->state, d->labels, d->rare);
        if (!found)
            return false;
        out->skipped_count = (uint8_t)detour_steps(found, label, out->skipped);
        out->state = detour_state(found, label);
    }
    for (size_t i = 0; i < out->skipped_count; i++)
        out->traced = advance_or_null(d->paths, out->traced, out->skipped[i]);
    out->before = out->traced;
    out->traced = advance_or_null(d->paths, out->before, label);
    out->state = state_advance(d->states, out->state, label);
    bool failed = engine_failed(d->states);
    return !engine_failed(d->paths) && !failed && out->state;
}

bool trail_follow(gep_decoder *d, trail *t, const beam *b, const int_array *path) {
    if (!t->marks.at || !array_reserve(&t->marks, path->count + 1))
        return false;
    for (size_t i = 1; i <= path->count; i++) {
        record r = b->records.at[path->at[i - 1]];
        mark *m = &t->marks.at[i];
        if (i < t->marks.count && m->label == r.label && m->move == r.move)
            continue;
        t->marks.count = i;
        if (!mark_after(d, m - 1, r.label, r.move, m))
            return false;
        t->marks.count++;
    }
    t->marks.count = path->count + 1;
    return true;
}

bool trail_name_path(gep_decoder *d, trail *t, size_t index) {
    const mark *last = &t->marks.at[index];
    if (last->before && last->before == t->path_from && last->label == t->path_label)
        return true;
    t->path.count = 0;
    t->path_from = NULL;
    if (!last->before)
        return true;
    int_array *found = &d->scratch.path;
    found->count = 0;
    state_path(d->paths, last->before, last->label, found);
    if (engine_failed(d->paths) || !array_reserve(&t->path, found->count))
        return false;
    for (size_t i = 0; i < found->count; i++)
        t->path.at[t->path.count++] = d->model->bound.names.at[found->at[i]];
    t->path_from = last->before;
    t->path_label = last->label;
    return true;
}

void trail_drop(trail *t, size_t count) {
    t->marks.count -= count;
    memmove(t->marks.at, t->marks.at + count, t->marks.count * sizeof(mark));
}

void trail_keep(trail *t) {
    for (size_t i = 0; i < t->marks.count; i++) {
        engine_keep(t->marks.at[i].state);
        engine_keep(t->marks.at[i].before);
        engine_keep(t->marks.at[i].traced);
    }
    t->path_from = NULL;
}

void trail_free(trail *t) {
    array_free(&t->marks);
    array_free(&t->path);
}

int32_t mark_goal(const mark *m, const double *posterior) {
    int32_t best = -1;
    double most = 0;
    for (size_t i = 0; (m->move & MOVE_KIND) <= MOVE_SKIP && i < m->state->goal_count; i++) {
        goal_share share = m->state->goals[i];
        double weight = share.served * (posterior[share.goal] + 1e-6);
        if (weight > most) {
            most = weight;
            best = share.goal;
        }
    }
    return best;
}
