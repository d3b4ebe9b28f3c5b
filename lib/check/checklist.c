#include "check/checklist.h"

#include "check/step_id.h"

#include <string.h>

/* A probability is worth showing again when it has moved by this much, or has become this sure. */
static const double notable_change = 0.2, sure = 0.9;

static bool is_listed(const checklist_source *source, const judged_step *step) {
    return source->whole || step->listed.instance < 0 ||
           step->listed.instance == source->verdict->instance || judged_is_missing(step);
}

static const char *text_of(const checklist_source *source, const judged_step *step) {
    const listed_step *listed = &step->listed;
    const gep_model *model = source->model;
    if (listed->wait)
        return listed->wait->name;
    size_t earlier = 0;
    for (const judged_step *other = source->verdict->steps.at; model->words.count && other < step;
         other++)
        earlier += other->listed.label == listed->label &&
                   other->listed.instance == listed->instance && !other->listed.wait;
    const char *words = words_find(&model->words, listed->goal, listed->label, earlier);
    return words ? words : model->labels.at[listed->label];
}

static bool add_step(checklist *c, const checklist_source *source, const judged_step *step) {
    const listed_step *listed = &step->listed;
    bool seen = step->first_action >= 0;
    gep_step shown = {.p = judged_is_begun(step) ? step->done : 1 - step->done,
                      .label = listed->label,
                      .state = step->state,
                      .optional = listed->optional};
    gep_step_detail detail = {.text = text_of(source, step),
                              .done = step->done,
                              .start = seen ? source->actions[step->first_action].start : -1,
                              .end = seen ? source->actions[step->last_action].end : -1};
    if (listed->wait && judged_is_begun(step)) {
        detail.start = step->wait_start;
        detail.end = step->wait_end;
    }
    detail.when[0] = detail.when[1] = detail.when[2] = NAN;
    if (source->schedule) {
        step_start *start = &c->starts.at[c->details.count];
        *start = c->starts.at[step - source->verdict->steps.at];
        memcpy(detail.when, start->when, sizeof detail.when);
    }
    detail.overdue = source->stalled && step->state == GEP_STEP_READY && !listed->optional;
    detail.start = basis_undelay(source->basis, detail.start);
    detail.end = basis_undelay(source->basis, detail.end);
    step_id_write(&c->ids, source->model, listed->label, listed->ordinal);
    return array_push(&c->steps, shown) && array_push(&c->details, detail) &&
           array_push(&c->detail_pointers, NULL) && array_push(&c->ordinals, listed->ordinal);
}

static gep_mistake undelayed(const checklist_source *source, gep_mistake mistake) {
    mistake.frame = basis_undelay(source->basis, mistake.frame);
    return mistake;
}

static bool add_mistake(checklist *c, const checklist_source *source, const found_mistake *found) {
    if (found->ordinal)
        step_id_write(&c->ids, source->model, found->mistake.label, found->ordinal);
    return array_push(&c->mistakes, undelayed(source, found->mistake)) &&
           array_push(&c->mistake_steps, NULL);
}

/* The ids lie one after another in the order in which they were written. */
static void point_at_ids(checklist *c, const mistake_list *mistakes) {
    const char *id = c->ids.at;
    for (size_t i = 0; i < c->details.count; i++) {
        c->details.at[i].id = id;
        c->detail_pointers.at[i] = &c->details.at[i];
        id += strlen(id) + 1;
    }
    for (size_t i = 0; i < mistakes->count; i++) {
        if (mistakes->at[i].ordinal) {
            c->mistake_steps.at[i] = id;
            id += strlen(id) + 1;
        }
    }
}

static bool still_remains(const verdict *v, const found_mistake *found) {
    const judged_step *step = verdict_step(v, found->mistake.label, found->ordinal);
    return step && judged_remains(step);
}

static void add_skip(skip_list *list, gep_mistake missing) {
    if (list->count == SHOWN_SKIPS) {
        list->count--;
        memmove(list->at, list->at + 1, list->count * sizeof *list->at);
        memmove(list->p, list->p + 1, list->count * sizeof *list->p);
    }
    list->at[list->count] = (gep_skip){.frame = missing.frame, .label = missing.label};
    list->p[list->count++] = missing.p;
}

static void list_skips(skip_list *list, const checklist_source *source) {
    list->count = 0;
    for (const found_mistake *m = source->mistakes->at; m < array_end(source->mistakes); m++)
        if (m->mistake.kind == GEP_MISTAKE_MISSING && !still_remains(source->judge, m))
            add_skip(list, undelayed(source, m->mistake));
}

static bool is_news(const announced_step *before, const gep_step *now, int32_t ordinal) {
    const gep_step *then = &before->step;
    return then->label != now->label || before->ordinal != ordinal || then->state != now->state ||
           then->optional != now->optional || fabs(then->p - now->p) >= notable_change ||
           (then->p < sure && now->p >= sure);
}

static bool has_news(const checklist *c, const checklist_source *source) {
    if (c->shown.model != source->model || c->shown.goal != source->verdict->goal ||
        c->mistake_changes != source->mistake_changes || c->announced.count != c->steps.count)
        return true;
    for (size_t i = 0; i < c->steps.count; i++)
        if (is_news(&c->announced.at[i], &c->steps.at[i], c->ordinals.at[i]))
            return true;
    return false;
}

static bool raise_revision(checklist *c, const checklist_source *source) {
    if (!array_reserve(&c->announced, c->steps.count))
        return false;
    c->announced.count = c->steps.count;
    for (size_t i = 0; i < c->steps.count; i++)
        c->announced.at[i] = (announced_step){c->steps.at[i], c->ordinals.at[i]};
    c->mistake_changes = source->mistake_changes;
    c->shown.revision++;
    return true;
}

static uint64_t timing_hash_of(const checklist *c) {
    /* A wait is told apart by its power of this factor, from so many seconds on. */
    static const double notable_factor = 3, least_seconds = 10;
    uint64_t hash = 0;
    for (const gep_step_detail *d = c->details.at; d < array_end(&c->details); d++) {
        double band = d->when[1] > least_seconds
                          ? ceil(log(d->when[1] / least_seconds) / log(notable_factor))
                          : 0;
        hash = hash_mix(hash, 2 * (uint64_t)band + d->overdue);
    }
    return hash;
}

bool checklist_fill(checklist *c, const checklist_source *source) {
    const verdict *v = source->verdict;
    c->shown.step_count = c->shown.mistake_count = 0;
    c->steps.count = c->details.count = c->detail_pointers.count = c->ordinals.count = 0;
    c->mistakes.count = c->mistake_steps.count = 0;
    text_clear(&c->ids);
    if (source->schedule && !schedule_steps(source->schedule, source->basis, v, &c->starts))
        return false;
    for (const judged_step *step = v->steps.at; step < array_end(&v->steps); step++)
        if (is_listed(source, step) && !add_step(c, source, step))
            return false;
    for (const found_mistake *m = source->mistakes->at; m < array_end(source->mistakes); m++)
        if (!add_mistake(c, source, m))
            return false;
    uint64_t before = c->timing_hash;
    c->timing_hash = timing_hash_of(c);
    bool moved = c->timing_hash != before && !source->resumed;
    if (c->ids.failed || ((moved || has_news(c, source)) && !raise_revision(c, source)))
        return false;
    point_at_ids(c, source->mistakes);
    list_skips(&c->skipped, source);
    c->shown = (gep_checklist){.model = source->model,
                               .revision = c->shown.revision,
                               .goal = v->goal,
                               .steps = c->steps.at,
                               .step_count = c->steps.count,
                               .mistakes = c->mistakes.at,
                               .mistake_count = c->mistakes.count,
                               .details = c->detail_pointers.at,
                               .mistake_steps = c->mistake_steps.at};
    return true;
}

void checklist_count_down(checklist *c, double seconds) {
    for (size_t i = 0; i < c->details.count; i++)
        for (size_t k = 0; k < FINISH_PERCENTILES && !isnan(c->starts.at[i].when[k]); k++)
            c->details.at[i].when[k] = MAX(c->starts.at[i].when[k] - seconds, 0);
}

void checklist_free(checklist *c) {
    array_free(&c->announced);
    array_free(&c->steps);
    array_free(&c->details);
    array_free(&c->detail_pointers);
    array_free(&c->ordinals);
    array_free(&c->starts);
    array_free(&c->mistakes);
    array_free(&c->mistake_steps);
    array_free(&c->ids);
    *c = (checklist){0};
}
