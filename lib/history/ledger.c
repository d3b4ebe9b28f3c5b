#include "history/ledger.h"

#include <assert.h>
#include <string.h>

static void skips_remove(skip_list *list, size_t i) {
    memmove(list->at + i, list->at + i + 1, (--list->count - i) * sizeof *list->at);
}

void skips_add(skip_list *list, gep_skip skip) {
    if (list->count == SHOWN_SKIPS)
        skips_remove(list, 0);
    list->at[list->count++] = skip;
}

void skips_apply(skip_list *list, const backpointer *b, int64_t start) {
    if (b->restart)
        list->count = 0;
    /* A stream that begins in the middle of an activity has not skipped what came before it. */
    if (b->move == MOVE_SKIP && start > 0)
        skips_add(list, (gep_skip){.frame = start, .label = b->label});
    for (size_t i = 0; b->move == MOVE_INSERT && i < list->count; i++)
        if (list->at[i].label == b->label) {
            skips_remove(list, i);
            break;
        }
}

tree_step step_of(const backpointer *b, gep_segment segment) {
    return (tree_step){.start = segment.start,
                       .end = segment.end,
                       .label = b->label,
                       .skipped = b->move == MOVE_SKIP,
                       .unexpected = b->move == MOVE_INSERT};
}

bool ledger_add_segment(ledger *l, const backpointer *b, gep_segment segment, double p) {
    assert(segment.start == l->covered && segment.end >= segment.start);
    bool action = b->move != MOVE_PAUSE, room = l->steps.count < l->max_steps;
    if (!array_reserve(&l->events, l->events.count + 1) ||
        !array_reserve(&l->recent, l->recent.count + 1) ||
        (action && room && !array_push(&l->steps, step_of(b, segment))))
        return false;
    l->truncated |= action && !room;
    skips_apply(&l->skipped, b, segment.start);
    if (segment.start == segment.end)
        return true;
    if (l->recent.count == SHOWN_SEGMENTS)
        memmove(l->recent.at, l->recent.at + 1, --l->recent.count * sizeof(gep_segment));
    l->recent.at[l->recent.count++] = segment;
    l->events.at[l->events.count++] =
        (event){.model = l->model, .index = l->segments++, .segment = segment, .p = p};
    l->covered = segment.end;
    return true;
}

gep_tree *ledger_tree(const ledger *l, const step_array *steps) {
    return tree_build(model_grammar(l->model), &l->model->labels, steps->at, steps->count,
                      l->tree_work);
}

void episode_report_free(episode_report *r) {
    if (!r)
        return;
    gep_tree_free(r->tree);
    array_free(&r->remaining);
    array_free(&r->mistakes);
    free(r);
}

bool ledger_end_episode(ledger *l, episode_report *r) {
    if (!array_reserve(&l->events, l->events.count + 1))
        return false;
    gep_episode *e = &r->episode;
    e->start = l->episode_start;
    e->end = l->covered;
    e->tree = r->tree;
    e->pruned |= r->tree && r->tree->pruned;
    e->skipped = r->skipped.at;
    e->skipped_count = r->skipped.count;
    e->remaining = r->remaining.at;
    e->remaining_count = r->remaining.count;
    e->mistakes = r->mistakes.at;
    e->mistake_count = r->mistakes.count;
    l->events.at[l->events.count++] =
        (event){.model = l->model, .index = l->episodes++, .report = r};
    l->episode_start = l->covered;
    l->steps.count = l->skipped.count = 0;
    l->truncated = false;
    return true;
}

const gep_event *ledger_next_event(ledger *l) {
    if (l->events_read == l->events.count)
        return NULL;
    const event *e = &l->events.at[l->events_read++];
    l->shown = (gep_event){.model = e->model, .index = e->index, .p = e->p};
    if (e->report)
        l->shown.episode = &e->report->episode;
    else
        l->shown.segment = &e->segment;
    return &l->shown;
}

void ledger_clear_events(ledger *l) {
    for (size_t i = 0; i < l->events.count; i++)
        episode_report_free(l->events.at[i].report);
    l->events.count = l->events_read = 0;
}

void ledger_free(ledger *l) {
    ledger_clear_events(l);
    array_free(&l->events);
    array_free(&l->recent);
    array_free(&l->steps);
}
