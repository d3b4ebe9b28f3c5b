/* Sums over the hypotheses to give a frame's prediction. */
#include "base/numeric.h"
#include "decode/stream.h"

#include <string.h>

/* After a detection, the latest frame is the last of that action or lies in the gap after it. */
static int32_t label_now(const gep_stream *s, const cell *c) {
    return s->detecting && c->high >= s->frames ? c->taken : c->label;
}

/* Groups the cells by label and by state. Returns the mass that has lately left the grammar. */
static double gather(gep_stream *s) {
    gep_decoder *d = s->decoder;
    scratch *work = &d->scratch;
    const chain *chains = s->timing->chains;
    float pause = d->pause > 0 ? d->pause * chains[d->background].remaining.at[0] : 0;
    double stray = 0, total = 0;
    memset(work->by_label, 0, (d->labels + 1) * sizeof(phases));
    memset(s->current_probs, 0, d->labels * sizeof(double));
    work->holdings.count = 0;
    d->stamp++;
    for (const cell *c = s->beam.cells.at; c < array_end(&s->beam.cells); c++) {
        if (c->state->stamp != d->stamp) {
            c->state->stamp = d->stamp;
            c->state->index = (int32_t)work->holdings.count;
            work->holdings.at[work->holdings.count++] = (holding){.state = c->state};
        }
        holding *h = &work->holdings.at[c->state->index];
        size_t slot = c->label == NO_LABEL ? d->labels : (size_t)c->label;
        h->mass += c->total;
        h->soon += phases_dot(&c->mass, &chains[slot].soon);
        h->wait += phases_dot(&c->mass, &chains[slot].remaining) +
                   (c->kind == MOVE_PAUSE ? 0 : pause * c->total);
        for (int b = 0; b < BLOCKS; b++)
            work->by_label[slot].block[b] += c->mass.block[b];
        if (label_now(s, c) != NO_LABEL)
            s->current_probs[label_now(s, c)] += c->total;
        total += c->total;
        stray += c->total * c->stray;
    }
    for (size_t k = 0; k < d->labels; k++)
        s->current_probs[k] /= total;
    return stray / total;
}

static void add_law(double *restrict sum, const double *restrict law, double weight, size_t count) {
    for (size_t k = 0; k < count; k++)
        sum[k] += weight * law[k];
}

static void sum_states(gep_stream *s) {
    const gep_decoder *d = s->decoder;
    const holding_array *holdings = &d->scratch.holdings;
    gep_prediction *p = &s->prediction;
    size_t goals = d->model->bound.goals.count;
    double total = 0, pruned = 0;
    memset(s->next_probs, 0, d->labels * sizeof(double));
    memset(s->goals, 0, goals * sizeof(double));
    p->end = 0;
    for (const holding *h = holdings->at; h < array_end(holdings); h++) {
        add_law(s->next_probs, h->state->law, h->mass, d->labels);
        p->end += h->mass * h->state->end;
        for (size_t i = 0; i < h->state->goal_count; i++)
            s->goals[h->state->goals[i].goal] += h->mass * h->state->goals[i].pursued;
        total += h->mass;
        pruned += h->state->pruned ? h->mass : 0;
    }
    for (size_t k = 0; k < d->labels; k++)
        s->next_probs[k] /= total;
    for (size_t g = 0; g < goals; g++)
        s->goals[g] /= total;
    p->end /= total;
    p->pruned = s->beam.pruned || pruned > (d->settings.plain ? 0 : 0.01);
}

/* Top-down times bottom-up (section 5.5.1). The classifier knows nothing of the end. */
static void combine(gep_stream *s, const double *hint) {
    const gep_decoder *d = s->decoder;
    double mass = sum_of(s->next_probs, d->labels);
    for (size_t k = 0; k < d->labels; k++)
        s->next_probs[k] *= pow(hint[k] + 1e-9, d->settings.next_weight);
    normalize(s->next_probs, d->labels);
    for (size_t k = 0; k < d->labels; k++)
        s->next_probs[k] *= mass;
}

static void choose_next(gep_stream *s, const cell *shown) {
    const gep_decoder *d = s->decoder;
    const holding_array *holdings = &d->scratch.holdings;
    gep_prediction *p = &s->prediction;
    size_t next = argmax(s->next_probs, d->labels);
    double wait = 0, mass = 0;
    for (const holding *h = holdings->at; h < array_end(holdings); h++) {
        wait += h->wait * h->state->law[next];
        mass += h->mass * h->state->law[next];
    }
    /* Escapes always leave some faint hypothesis that goes on; it is no reason to name a label. */
    bool over = !d->settings.plain && shown->state->end == 1 && p->end > 0.5;
    p->next = mass > 0 && !over ? (int32_t)next : -1;
    p->next_in = p->next < 0 ? 0 : wait / mass / s->timing->fps;
}

/* Returns the cell whose parse is shown. */
static const cell *choose_current(gep_stream *s) {
    const gep_decoder *d = s->decoder;
    gep_prediction *p = &s->prediction;
    if (s->detecting) {
        p->current = label_now(s, beam_best(&s->beam, NO_LABEL));
        return beam_best(&s->beam, NO_LABEL);
    }
    size_t leader = argmax(s->current_probs, d->labels);
    if (d->settings.plain || p->current < 0 ||
        s->current_probs[leader] > d->settings.steady * s->current_probs[p->current])
        p->current = (int32_t)leader;
    const cell *current = beam_best(&s->beam, p->current);
    p->since = s->beam.records.at[cell_token(current, NULL)].start;
    return d->settings.plain ? beam_best(&s->beam, NO_LABEL) : current;
}

static bool show_parse(gep_stream *s, const cell *shown) {
    const int_array *path = &s->decoder->scratch.path;
    gep_prediction *p = &s->prediction;
    ledger *l = &s->ledger;
    if (!stream_follow(s, shown) || !array_reserve(&l->recent, l->recent.count + path->count + 1))
        return false;
    size_t count = l->recent.count;
    s->skipped.count = l->skipped.count;
    memcpy(s->skipped.at, l->skipped.at, l->skipped.count * sizeof(gep_skip));
    for (size_t i = 0; i <= path->count; i++) {
        int64_t start = mark_start(s, i), end = mark_start(s, i + 1);
        skips_apply(&s->skipped, &s->trail.marks.at[i], start);
        if (end > start)
            l->recent.at[count++] = segment_of(&s->trail.marks.at[i], start, end, s->goals);
    }
    p->segment_count = MIN(count, (size_t)SHOWN_SEGMENTS);
    p->segments = l->recent.at + count - p->segment_count;
    p->parse_p = fmin(shown->total, 1);
    p->committed = mark_start(s, 0);
    p->final_segments = l->segments;
    p->skipped = s->skipped.at;
    p->skipped_count = s->skipped.count;
    if (!trail_name_path(s->decoder, &s->trail,
                         path->count - (path->count && p->current != shown->label && s->detecting)))
        return false;
    p->path = s->trail.path.at;
    p->path_length = s->trail.path.count;
    return true;
}

bool stream_predict(gep_stream *s, const double *hint) {
    gep_decoder *d = s->decoder;
    gep_prediction *p = &s->prediction;
    if (!array_reserve(&d->scratch.holdings, s->beam.cells.count + 8))
        return false;
    p->model = d->model;
    p->frame = s->frames - 1;
    p->current_probs = s->current_probs;
    p->next_probs = s->next_probs;
    p->goals = s->goals;
    p->fit = fmax(1 - gather(s), 0) * (1 - s->noise);
    sum_states(s);
    if (hint)
        combine(s, hint);
    const cell *shown = choose_current(s);
    choose_next(s, shown);
    if (!show_parse(s, shown) || !stream_forecast(s))
        return false;
    if (s->detecting)
        p->since = p->segments[p->segment_count - 1].start;
    p->future = s->future.at;
    p->future_count = s->future.count;
    return true;
}
