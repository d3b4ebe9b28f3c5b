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
    phases *by_label = memset(work->by_label, 0, (d->labels + 1) * sizeof(phases));
    double *current = memset(s->current_probs, 0, d->labels * sizeof(double));
    holding *holdings = work->holdings.at;
    int32_t count = 0;
    uint64_t stamp = ++d->stamp;
    for (const cell *c = s->beam.cells.at, *end = array_end(&s->beam.cells); c < end; c++) {
        holdings[count] = (holding){.state = c->state};
        holding *h = &holdings[state_number(c->state, stamp, &count)];
        const phases mass = c->mass;
        const float weight = c->total;
        int32_t now = label_now(s, c);
        size_t slot = c->label == NO_LABEL ? d->labels : (size_t)c->label;
        h->wait += phases_dot(&mass, &chains[slot].remaining) +
                   pause * weight * (float)(c->kind != MOVE_PAUSE);
        h->soon += phases_dot(&mass, &chains[slot].soon);
        h->mass += weight;
        for (int b = 0; b < BLOCKS; b++)
            by_label[slot].block[b] += mass.block[b];
        if (now != NO_LABEL)
            current[now] += weight;
        total += weight;
        stray += weight * c->stray;
    }
    work->holdings.count = (size_t)count;
    for (size_t k = 0; k < d->labels; k++)
        current[k] /= total;
    return stray / total;
}

/* Four at a time, so that the sums are loaded and stored a quarter as often. */
static void add_laws(double *restrict sum, const holding_array *holdings, size_t labels) {
    for (size_t first = 0; first < holdings->count; first += 4) {
        const double *law[4];
        double weight[4];
        for (size_t i = 0; i < 4; i++) {
            const holding *h = &holdings->at[MIN(first + i, holdings->count - 1)];
            law[i] = h->state->law;
            weight[i] = first + i < holdings->count ? h->mass : 0;
        }
        for (size_t k = 0; k < labels; k++)
            sum[k] = sum[k] + weight[0] * law[0][k] + weight[1] * law[1][k] +
                     weight[2] * law[2][k] + weight[3] * law[3][k];
    }
}

static void sum_states(gep_stream *s) {
    const gep_decoder *d = s->decoder;
    const holding_array *holdings = &d->scratch.holdings;
    gep_prediction *p = &s->prediction;
    size_t goals = d->model->bound.goals.count;
    double total = 0, pruned = 0, end = 0;
    memset(s->next_probs, 0, d->labels * sizeof(double));
    memset(s->goals, 0, goals * sizeof(double));
    add_laws(s->next_probs, holdings, d->labels);
    for (const holding *h = holdings->at; h < array_end(holdings); h++) {
        end += h->mass * h->state->end;
        for (size_t i = 0; i < h->state->goal_count; i++)
            s->goals[h->state->goals[i].goal] += h->mass * h->state->goals[i].pursued;
        total += h->mass;
        pruned += h->state->pruned ? h->mass : 0;
    }
    for (size_t k = 0; k < d->labels; k++)
        s->next_probs[k] /= total;
    for (size_t g = 0; g < goals; g++)
        s->goals[g] /= total;
    p->end = end / total;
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
