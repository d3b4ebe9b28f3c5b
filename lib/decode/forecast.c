/* The likeliest label of each coming frame. The duration chains run on with no evidence, one
 * generation of segments at a time: those under way, those that follow them, and so on. Only labels
 * that could come first are followed, so `p` is a slight underestimate. */
#include "base/numeric.h"
#include "decode/stream.h"

#include <float.h>
#include <string.h>

enum { MAX_LANES = 24, MAX_GENERATIONS = 24, WIDTH = 4 };

static const float negligible = 0.02F;

typedef struct {
    gep_decoder *d;
    const chain *chains;
    size_t horizon, lanes;
    size_t stride; /* the horizon, padded with zeros to whole vectors */
    int32_t *lane_label;
    float *occupancy;      /* by lane, then by coming frame */
    float *flow, *leaving; /* by coming frame: into this generation, and out of its actions */
    float *best, *best_lane;
} forecast;

static float *lane_of(forecast *f, int32_t label) {
    size_t lane = 0;
    while (lane < f->lanes && f->lane_label[lane] != label)
        lane++;
    if (lane == MAX_LANES)
        return NULL;
    float *series = f->occupancy + lane * f->stride;
    if (lane == f->lanes) {
        f->lane_label[f->lanes++] = label;
        memset(series, 0, f->stride * sizeof *series);
    }
    return series;
}

/* Runs one label's chain from `mass`, fed with `share` of `input`, adding what leaves to `output`.
 */
static void simulate(forecast *f, int32_t label, phases mass, const float *input, float share,
                     float *output) {
    float *series = lane_of(f, label), inside = phases_sum(&mass);
    const chain c = f->chains[label];
    for (size_t h = 0; series && h < f->horizon; h++) {
        float leaving = phases_dot(&mass, &c.leave), entering = share * input[h];
        mass = phases_step(mass, &c);
        mass.block[0] += (floats){entering + 1e-20F, 0, 0, 0};
        inside += entering - leaving;
        series[h] += inside;
        output[h] += leaving;
    }
}

/* What left the actions goes to the next generation, some of it through the background. */
static float pass_background(forecast *f, phases resting) {
    float total = 0;
    for (size_t h = 0; h < f->horizon; h++)
        f->flow[h] = f->leaving[h] * (1 - f->d->pause);
    if (f->d->background >= 0)
        simulate(f, f->d->background, resting, f->leaving, f->d->pause, f->flow);
    for (size_t h = 0; h < f->horizon; h++) {
        total += f->flow[h];
        f->leaving[h] = 0;
    }
    return total;
}

/* Returns the lowest probability with which any frame is won. */
static float find_winners(forecast *f) {
    for (size_t h = 0; h < f->stride; h += 4) {
        floats best = {0}, winner = {0}, number = {0};
        for (size_t lane = 0; lane < f->lanes; lane++, number += 1) {
            floats here = *(const floats *)(f->occupancy + lane * f->stride + h);
            winner = (floats)choose(here > best, (ints)number, (ints)winner);
            best = floats_max(here, best);
        }
        *(floats *)(f->best + h) = best;
        *(floats *)(f->best_lane + h) = winner;
    }
    float least = 1;
    for (size_t h = 0; h < f->horizon; h++)
        least = MIN(least, f->best[h]);
    return least;
}

/* The greatest WIDTH values that are at least `least`, and always the first of them. */
static size_t top_labels(const forecast *f, const double *values, double least,
                         int32_t top[WIDTH]) {
    size_t count = greatest_few(values, f->d->labels, least, f->d->background, top, WIDTH);
    return count ? count
                 : greatest_few(values, f->d->labels, DBL_TRUE_MIN, f->d->background, top, 1);
}

/* The law of the next action over the states that feed a generation. Returns the chance of none. */
static float mix_laws(const forecast *f, const holding *sources, size_t count, double *law) {
    float total = 1e-30F, end = 0;
    for (size_t i = 0; i < count; i++)
        total += sources[i].soon;
    memset(law, 0, f->d->labels * sizeof *law);
    for (const holding *h = sources; h < sources + count; h++) {
        float weight = h->soon / total;
        for (size_t k = 0; weight > 0.001F && k < f->d->labels; k++)
            law[k] += weight * h->state->law[k];
        end += weight * (float)h->state->end;
    }
    return end;
}

static state *likeliest_after(const forecast *f, const holding *sources, size_t count,
                              int32_t label) {
    const holding *best = sources;
    double most = 0;
    for (const holding *h = sources; h < sources + count; h++) {
        double weight = h->soon * h->state->law[label];
        best = weight > most ? h : best;
        most = MAX(weight, most);
    }
    return state_advance(f->d->states, best->state, label);
}

/* When nothing follows, the background does; with no background, the last action stays. */
static void hold(forecast *f, int32_t label, float share) {
    float *series = lane_of(f, f->d->background >= 0 ? f->d->background : label), held = 0;
    for (size_t h = 0; series && h < f->horizon; h++)
        series[h] += held += share * f->flow[h];
}

/* It leaves the winners found. */
static void run_generations(forecast *f, float arriving, int32_t last_label) {
    const holding *sources = f->d->scratch.holdings.at;
    size_t count = f->d->scratch.holdings.count;
    double *law = f->d->scratch.law;
    holding buffers[2][WIDTH];
    for (int generation = 0; generation < MAX_GENERATIONS; generation++) {
        if (arriving < find_winners(f) / 2 || !count)
            return;
        hold(f, last_label, mix_laws(f, sources, count, law));
        int32_t top[WIDTH];
        size_t chosen = top_labels(f, law, negligible / arriving, top), following = 0;
        holding *next = buffers[generation & 1];
        for (size_t i = 0; i < chosen; i++) {
            simulate(f, top[i], (phases){0}, f->flow, (float)law[top[i]], f->leaving);
            next[following] = (holding){likeliest_after(f, sources, count, top[i]),
                                        .soon = (float)law[top[i]] * f->chains[top[i]].soon.at[0]};
            following += next[following].state != NULL;
        }
        last_label = chosen ? top[0] : last_label;
        arriving = pass_background(f, (phases){0});
        sources = next;
        count = following;
    }
    find_winners(f);
}

static bool encode(const forecast *f, run_array *runs) {
    for (size_t h = 0; h < f->horizon;) {
        size_t first = h;
        double sum = 0;
        for (; h < f->horizon && f->best_lane[h] == f->best_lane[first]; h++)
            sum += MIN(f->best[h], 1);
        int32_t label = f->lanes ? f->lane_label[(size_t)f->best_lane[first]] : NO_LABEL;
        if (!array_push(runs, (gep_run){label, (int32_t)(h - first), sum / (double)(h - first)}))
            return false;
    }
    return true;
}

bool stream_forecast(gep_stream *s) {
    gep_decoder *d = s->decoder;
    size_t horizon = s->timing->horizon, stride = (horizon + 3) / 4 * 4;
    s->future.count = 0;
    if (!horizon || !array_reserve(&d->scratch.series, (MAX_LANES + 4) * stride))
        return !horizon;
    float *series = memset(d->scratch.series.at, 0, 2 * stride * sizeof(float));
    int32_t lane_label[MAX_LANES];
    forecast f = {.d = d,
                  .chains = s->timing->chains,
                  .horizon = horizon,
                  .stride = stride,
                  .lane_label = lane_label,
                  .flow = series,
                  .leaving = series + stride,
                  .best = series + 2 * stride,
                  .best_lane = series + 3 * stride,
                  .occupancy = series + 4 * stride};
    int32_t top[WIDTH];
    size_t chosen = s->detecting ? 0 : top_labels(&f, s->current_probs, negligible, top);
    f.leaving[0] = phases_sum(&d->scratch.by_label[d->labels]);
    for (size_t i = 0; i < chosen; i++)
        simulate(&f, top[i], d->scratch.by_label[top[i]], f.flow, 0, f.leaving);
    phases resting = d->background >= 0 ? d->scratch.by_label[d->background] : (phases){0};
    run_generations(&f, pass_background(&f, resting),
                    s->detecting ? NO_LABEL : s->prediction.current);
    return !engine_failed(d->states) && encode(&f, &s->future);
}
