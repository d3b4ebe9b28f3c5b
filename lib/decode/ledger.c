#include "decode/ledger.h"

#include <string.h>

/* Chart items for one episode's tree, which is built while other streams wait. */
enum { TREE_WORK = 400000 };

static void skips_remove(skip_list *list, size_t i) {
    memmove(list->at + i, list->at + i + 1, (--list->count - i) * sizeof *list->at);
}

/* A stream that begins in the middle of an activity has not skipped what came before it. */
void skips_apply(skip_list *list, const mark *m, int64_t start) {
    if (m->move & MOVE_RESTART)
        list->count = 0;
    for (size_t i = 0; start > 0 && i < m->skipped_count; i++) {
        if (list->count == SHOWN_SKIPS)
            skips_remove(list, 0);
        list->at[list->count++] = (gep_skip){start, m->skipped[i]};
    }
    for (size_t i = 0; m->move == MOVE_INSERT && i < list->count; i++)
        if (list->at[i].label == m->label) {
            skips_remove(list, i);
            break;
        }
}

gep_segment segment_of(const mark *m, int64_t start, int64_t end, const double *goals) {
    return (gep_segment){start, end, m->label, mark_goal(m, goals), m->move != MOVE_INSERT};
}

void steps_append(step_array *steps, const mark *m, int64_t start, int64_t end) {
    for (size_t i = 0; i < m->skipped_count; i++)
        steps->at[steps->count++] = (step){start, start, m->skipped[i], .skipped = true};
    if (m->move != MOVE_PAUSE)
        steps->at[steps->count++] =
            (step){start, end, m->label, .unexpected = m->move == MOVE_INSERT};
}

bool ledger_end_segment(const gep_decoder *d, ledger *l, const mark *m, int64_t start, int64_t end,
                        const double *goals) {
    bool room = (double)l->steps.count < d->settings.steps;
    if (!array_reserve(&l->events, l->events.count + 1) ||
        !array_reserve(&l->recent, l->recent.count + 1) ||
        (room && !array_reserve(&l->steps, l->steps.count + m->skipped_count + 1)))
        return false;
    if (room)
        steps_append(&l->steps, m, start, end);
    l->truncated |= !room && m->move != MOVE_PAUSE;
    skips_apply(&l->skipped, m, start);
    /* A step that fell wholly within a gap has no frames. */
    if (start == end)
        return true;
    if (l->recent.count == SHOWN_SEGMENTS)
        memmove(l->recent.at, l->recent.at + 1, --l->recent.count * sizeof(gep_segment));
    gep_segment segment = segment_of(m, start, end, goals);
    l->recent.at[l->recent.count++] = segment;
    l->events.at[l->events.count++] = (event){d->model, l->segments++, segment, NULL};
    return true;
}

gep_tree *steps_tree(const gep_decoder *d, const step_array *steps) {
    return tree_build(model_grammar(d->model), &d->model->labels, steps->at, steps->count,
                      TREE_WORK);
}

static int32_t likeliest_goal(const state *s) {
    const goal_share *best = NULL;
    for (const goal_share *g = s->goals; g < s->goals + s->goal_count; g++)
        best = !best || g->pursued > best->pursued ? g : best;
    return best ? best->goal : -1;
}

static void report_free(episode_report *r) {
    if (!r)
        return;
    gep_tree_free(r->tree);
    array_free(&r->remaining);
    free(r);
}

bool ledger_end_episode(gep_decoder *d, ledger *l, const mark *last, int64_t end,
                        gep_reason reason) {
    bool begun = false;
    for (size_t i = 0; i < l->steps.count; i++)
        begun |= !l->steps.at[i].unexpected;
    episode_report *r = NEW(episode_report, 1);
    if (!r || !array_reserve(&l->events, l->events.count + 1) ||
        (begun && !steps_to_end(d->states, last->state, d->labels, &r->remaining))) {
        report_free(r);
        return false;
    }
    r->tree = steps_tree(d, &l->steps);
    r->skipped = l->skipped;
    r->episode = (gep_episode){.start = l->episode_start,
                               .end = end,
                               .complete = begun && last->state->end > 0,
                               .goal = begun ? likeliest_goal(last->state) : -1,
                               .reason = reason,
                               .tree = r->tree,
                               .truncated = l->truncated,
                               .skipped = r->skipped.at,
                               .skipped_count = r->skipped.count,
                               .remaining = r->remaining.at,
                               .remaining_count = r->remaining.count};
    l->events.at[l->events.count++] = (event){d->model, l->episodes++, {0}, r};
    l->episode_start = end;
    l->steps.count = l->skipped.count = 0;
    l->truncated = false;
    return true;
}

void ledger_clear_events(ledger *l) {
    for (size_t i = 0; i < l->events.count; i++)
        report_free(l->events.at[i].report);
    l->events.count = l->events_read = 0;
}

void ledger_free(ledger *l) {
    ledger_clear_events(l);
    array_free(&l->events);
    array_free(&l->recent);
    array_free(&l->steps);
}
