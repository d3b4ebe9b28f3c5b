#include "check/events.h"

void episode_report_free(episode_report *r) {
    if (!r)
        return;
    gep_tree_free(r->tree);
    array_free(&r->remaining);
    array_free(&r->corrections);
    checklist_free(&r->checklist);
    free(r);
}

const gep_event *events_next(event_queue *q) {
    if (q->read == q->all.count)
        return NULL;
    const event *e = &q->all.at[q->read++];
    q->shown = (gep_event){.model = e->model, .index = e->index, .p = e->p};
    if (e->report)
        q->shown.episode = &e->report->episode;
    else
        q->shown.segment = &e->segment;
    return &q->shown;
}

void events_clear(event_queue *q) {
    for (size_t i = 0; i < q->all.count; i++)
        episode_report_free(q->all.at[i].report);
    q->all.count = q->read = 0;
}

void events_free(event_queue *q) {
    events_clear(q);
    array_free(&q->all);
}
