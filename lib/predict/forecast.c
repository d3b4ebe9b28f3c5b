/* The segments under way run on with no evidence. What leaves them in a grammar state begins that
 * state's actions, some of it after a pause, and what leaves those begins further ones. Every
 * quantity is a series over the timing's grid of coming frames. Faint terms are left out, so `p` is
 * a slight underestimate. */
#include "predict/forecast.h"

#include "search/next_probs.h"

#include <math.h>
#include <string.h>

/* Terms with less mass than this, divided by the square of the beam, are left out: 0.2% by default.
 * A narrower beam leaves out no more, and following on to another state takes several times it. */
static const double least_mass = 2, following_factor = 4;
enum { LEAST_BEAM = 32 };

/* The states that a forecast may go through, for each place in the beam. */
enum { FLOWS_PER_HYPOTHESIS = 2 };

/* What ends its segment in one state. Its two series are what has yet to choose whether to pause,
 * and what goes straight on to an action. */
typedef struct {
    next_distribution next_distribution;
    const float *lm_state; /* NULL without habits */
    int32_t last;          /* the last action; NO_LABEL without habits */
    int32_t label; /* that of the segment; with a background it does not matter, and is that */
    bool first;    /* it leads to the next action, not to a later one */
} flow;

struct forecast_workspace {
    ARRAY(flow) flows;
    ARRAY(float) flow_series;
    double_array rows;      /* with habits, by flow */
    int_array lanes;        /* the labels that have any probability */
    ARRAY(float) occupancy; /* by lane: that probability now, and then at each point */
    ARRAY(float) scratch;
    int32_t lane_of[]; /* by label + 1, or -1 */
};

typedef struct {
    forecast_workspace *w;
    const search *s;
    const double *reweighting;
    size_t points, max_flows;
    size_t done; /* flows that have been followed */
    float least;
    float *ending, *onward, *left; /* series to work in */
    bool failed;
} forecaster;

static float total_of(const forecaster *f, const float *series) {
    float total = 0;
    for (size_t g = 0; g < f->points; g++)
        total += series[g];
    return total;
}

static void add_scaled(float *restrict sum, const float *restrict series, float factor,
                       size_t count) {
    for (size_t block = 0; block < count; block += GRID_BLOCK)
        for (size_t g = 0; g < GRID_BLOCK; g++)
            sum[block + g] += factor * series[block + g];
}

/* A label's series, with the present at index -1. NULL when memory runs out. */
static float *occupancy_of(forecaster *f, int32_t label) {
    forecast_workspace *w = f->w;
    size_t length = f->points + 1;
    if (w->lane_of[label + 1] < 0) {
        f->failed |= !array_reserve(&w->occupancy, (w->lanes.count + 1) * length) ||
                     !array_push(&w->lanes, label);
        if (f->failed)
            return NULL;
        w->lane_of[label + 1] = (int32_t)w->lanes.count - 1;
        memset(w->occupancy.at + (w->lanes.count - 1) * length, 0, length * sizeof(float));
    }
    return w->occupancy.at + (size_t)w->lane_of[label + 1] * length + 1;
}

/* Adds what leaves a segment to the flow of its state, which is made if none is waiting.
 * Returns the flow if it is new. Past the next action, flows that differ only in their
 * language-model states are taken as one. */
static flow *add_outflow(forecaster *f, flow to, const float *series) {
    forecast_workspace *w = f->w;
    int32_t background = f->s->network->background;
    bool paused = background != NO_LABEL && to.label == background;
    if (background != NO_LABEL)
        to.label = background;
    size_t i = f->done, length = 2 * f->points;
    while (i < w->flows.count &&
           (w->flows.at[i].next_distribution.state != to.next_distribution.state ||
            w->flows.at[i].last != to.last ||
            (to.first &&
             w->flows.at[i].next_distribution.next_probs != to.next_distribution.next_probs) ||
            w->flows.at[i].label != to.label || w->flows.at[i].first != to.first))
        i++;
    if (i == f->max_flows)
        return NULL;
    bool added = i == w->flows.count;
    if (added) {
        f->failed |=
            !array_reserve(&w->flow_series, (i + 1) * length) || !array_push(&w->flows, to);
        if (f->failed)
            return NULL;
        memset(w->flow_series.at + i * length, 0, length * sizeof(float));
    }
    add_scaled(w->flow_series.at + i * length + (paused ? f->points : 0), series, 1, f->points);
    return added ? &w->flows.at[i] : NULL;
}

/* How much likelier the reweighting makes a state: its next actions and its end, taken together. */
static double state_weight(const forecaster *f, const next_distribution *o) {
    if (!f->reweighting)
        return 1;
    double weight = o->end;
    for (size_t k = 0; k < f->s->network->labels; k++)
        weight += o->next_probs[k] * f->reweighting[k];
    return weight;
}

/* Runs on the segment that a hypothesis is in. */
static void continue_segment(forecaster *f, const hypothesis *h) {
    double weight = state_weight(f, &h->next_distribution);
    float mass = (float)(weight * h->mass);
    float *occupancy = mass >= f->least ? occupancy_of(f, h->label) : NULL;
    if (!occupancy)
        return;
    const duration_table *durations = timing_durations(f->s->timing, h->label);
    float *staying = memset(f->onward, 0, f->points * sizeof(float));
    for (const cohort *c = cohorts_of(f->s, h), *end = c + h->count; c < end; c++)
        add_scaled(staying, durations->ahead + duration_row(durations, c->age) * f->points,
                   (float)(weight * c->mass), f->points);
    occupancy[-1] += h->label == NO_LABEL ? 0 : mass;
    add_scaled(occupancy, staying, 1, f->points);
    for (size_t g = 0; g < f->points; g++)
        f->left[g] = (g ? staying[g - 1] : mass) - staying[g];
    if (mass - staying[f->points - 1] >= f->least)
        add_outflow(f,
                    (flow){.next_distribution = h->next_distribution,
                           .lm_state = f->s->network->habits ? lm_state_of(f->s, h) : NULL,
                           .last = h->past.last,
                           .label = h->label,
                           .first = true},
                    f->left);
}

/* Begins segments of a label with `share` of `entering`, and fills `left` with what leaves them. */
static void begin_segments(forecaster *f, int32_t label, const float *entering, float share) {
    const float *fresh = timing_durations(f->s->timing, label)->fresh;
    float *occupancy = occupancy_of(f, label);
    float *inside = f->left;
    if (!occupancy)
        return;
    /* A convolution: those inside at a point entered at it or before, and have lasted since. */
    for (size_t block = 0; block < f->points; block += GRID_BLOCK) {
        float sum[GRID_BLOCK] = {0};
        for (size_t entry = 0; entry < block + GRID_BLOCK; entry++)
            add_scaled(sum, fresh + block - entry, share * entering[entry], GRID_BLOCK);
        memcpy(inside + block, sum, sizeof sum);
    }
    add_scaled(occupancy, inside, 1, f->points);
    for (size_t g = f->points - 1; g > 0; g--)
        f->left[g] = MAX(inside[g - 1] + share * entering[g] - inside[g], 0);
    f->left[0] = 0;
}

/* When nothing follows, the background does; with no background, the last action stays. */
static void hold(forecaster *f, int32_t label, const float *entering, float share) {
    float *occupancy = share > 0 ? occupancy_of(f, label) : NULL, held = 0;
    for (size_t g = 0; occupancy && g < f->points; g++) {
        held += share * entering[g];
        occupancy[g] += held;
    }
}

static void begin_action(forecaster *f, const flow *from, int32_t label, float share) {
    begin_segments(f, label, f->onward, share);
    if (total_of(f, f->left) < following_factor * f->least || f->w->flows.count == f->max_flows)
        return;
    const network *n = f->s->network;
    grammar_state *to = network_advance(n, from->next_distribution.state, label);
    if (!to)
        return;
    flow onward = {.next_distribution = next_probs_of(to),
                   .last = n->habits ? label : NO_LABEL,
                   .label = label};
    flow *added = add_outflow(f, onward, f->left);
    if (!added || !n->habits)
        return;
    double *row = f->w->rows.at + (size_t)(added - f->w->flows.at) * n->row_size;
    memset(row, 0, n->row_size * sizeof *row);
    lm_state_add_after(n->habits, from->lm_state, label, 1, row_lm_state(n, row));
    network_predict(n, to, label, row);
    added->lm_state = row_lm_state(n, row);
    added->next_distribution =
        (next_distribution){.state = to, .next_probs = row, .end = row[n->labels]};
}

static void follow(forecaster *f, flow from, const float *series) {
    const network *n = f->s->network;
    /* Following adds flows, which may move the series. */
    memcpy(f->ending, series, f->points * sizeof(float));
    memcpy(f->onward, series + f->points, f->points * sizeof(float));
    float pause = (float)network_pause(n, &from.next_distribution);
    add_scaled(f->onward, f->ending, 1 - pause, f->points);
    if (pause > 0) {
        begin_segments(f, n->background, f->ending, pause);
        add_scaled(f->onward, f->left, 1, f->points);
    }
    bool reweighted = from.first && f->reweighting;
    double whole = reweighted ? state_weight(f, &from.next_distribution) : 1;
    const double *next = from.next_distribution.next_probs;
    float total = total_of(f, f->onward);
    hold(f, from.label, f->onward, (float)(from.next_distribution.end / whole));
    label_list followers = network_followers(n, &from.next_distribution);
    for (size_t i = 0; total >= f->least && i < followers.count; i++) {
        int32_t k = followers.at[i];
        float share = (float)(reweighted ? next[k] * f->reweighting[k] / whole : next[k]);
        if (share * total >= f->least)
            begin_action(f, &from, k, share);
    }
}

bool forecast(forecast_workspace *w, const search *s, const double *reweighting) {
    size_t points = s->timing->grid.points, beam = MAX(s->beam, (size_t)LEAST_BEAM);
    if (!points || !array_reserve(&w->scratch, 3 * points))
        return !points;
    if (s->network->habits &&
        !array_reserve(&w->rows, FLOWS_PER_HYPOTHESIS * beam * s->network->row_size))
        return false;
    forecaster f = {.w = w,
                    .s = s,
                    .reweighting = reweighting,
                    .points = points,
                    .max_flows = FLOWS_PER_HYPOTHESIS * beam,
                    .least = (float)(least_mass / (double)(beam * beam)),
                    .ending = w->scratch.at,
                    .onward = w->scratch.at + points,
                    .left = w->scratch.at + 2 * points};
    while (w->lanes.count)
        w->lane_of[w->lanes.at[--w->lanes.count] + 1] = -1;
    w->flows.count = 0;
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++)
        continue_segment(&f, h);
    while (f.done < w->flows.count && !f.failed) {
        size_t i = f.done++;
        follow(&f, w->flows.at[i], w->flow_series.at + i * 2 * points);
    }
    return !network_failed(s->network) && !f.failed;
}

forecast_lanes forecast_lanes_of(const forecast_workspace *w, const timing *t) {
    return (forecast_lanes){.count = t->grid.points ? w->lanes.count : 0,
                            .length = t->grid.points + 1,
                            .labels = w->lanes.at,
                            .series = w->occupancy.at};
}

forecast_workspace *forecast_workspace_new(size_t labels) {
    forecast_workspace *w = calloc(1, sizeof *w + (labels + 1) * sizeof(int32_t));
    if (w)
        memset(w->lane_of, -1, (labels + 1) * sizeof(int32_t));
    return w;
}

void forecast_workspace_free(forecast_workspace *w) {
    if (!w)
        return;
    array_free(&w->flows);
    array_free(&w->flow_series);
    array_free(&w->rows);
    array_free(&w->lanes);
    array_free(&w->occupancy);
    array_free(&w->scratch);
    free(w);
}
