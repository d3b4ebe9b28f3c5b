/* The Viterbi path of a semi-Markov chain whose states are a pause, the first action, a pause, and
 * so on. It is found over blocks of frames, and each boundary is then moved to its best frame. */
#include "learn/forced.h"

#include "base/fail.h"
#include "model/input.h"

#include <math.h>

enum { USUAL_BLOCKS = 600, BLOCKS_FOR_ACTION = 4 };
/* With a long transcript, a segment's length is bounded, so that the pairs of a state and a segment
 * are about so many. The bound is never below this many times the mean. */
static const double most_work = 2e8, least_bound = 8;

/* The frames of a usual step count as so many independent observations. */
static const double observations_in_step = 2;
/* A label's probability is divided by its mean in the recording, with this added. */
static const double least_usual = 0.01;
/* Of the logarithm of a segment's length: if the model has no duration, and the least otherwise. */
static const double unknown_spread = 0.8, least_spread = 0.4;
static const double least_chance = 0.02;

typedef struct {
    const gep_model *model;
    const transcribed *t;
    size_t states, blocks, longest;
    size_t *row_of;  /* by label: its row of `sums` plus 1, or 0 if it has none */
    double *sums;    /* by row and frame: the evidence of the frames before it */
    double *best;    /* by block: the weight of the best path that ends there in the latest state */
    double *before;  /* the same for the state before */
    double *lengths; /* by blocks: the weight of a segment of the latest state that is so long */
    double *at_edge; /* by block: the latest state's sum at its first frame */
    int32_t *taken;  /* by state and block: the length of that path's last segment */
} aligner;

static int32_t label_of(const aligner *a, size_t state) {
    return state % 2 ? a->t->actions[state / 2] : a->model->background;
}

static size_t first_frame(const aligner *a, size_t block) {
    return block * a->t->frames / a->blocks;
}

static const double *sums_of(const aligner *a, int32_t label) {
    return a->sums + (a->row_of[label] - 1) * (a->t->frames + 1);
}

/* The label's probability in each frame, after the model's confusions. */
static void correct(const aligner *a, int32_t label, double *out) {
    const gep_model *model = a->model;
    const transcribed *t = a->t;
    size_t width = model->labels.count;
    for (size_t f = 0; f < t->frames; f++)
        out[f] = t->probs[f * width + (size_t)label];
    for (const edge *c = model->confusions.at; c < array_end(&model->confusions); c++) {
        double share = ((c->to == label) - (c->from == label)) * c->weight;
        for (size_t f = 0; share != 0 && f < t->frames; f++)
            out[f] += share * t->probs[f * width + (size_t)c->from];
    }
}

static void sum_evidence(const aligner *a, int32_t label) {
    const transcribed *t = a->t;
    double *sums = (double *)sums_of(a, label), usual = 0;
    double scale = fmin(observations_in_step * (double)t->count / (double)t->frames, 1);
    correct(a, label, sums + 1);
    for (size_t f = 1; f <= t->frames; f++)
        usual += sums[f] / (double)t->frames;
    double discounted = log(fmax(usual, 0) + least_usual);
    for (size_t f = 1; f <= t->frames; f++)
        sums[f] =
            sums[f - 1] + scale * (log(fmax(sums[f], 0) + a->model->settings.floor) - discounted);
}

/* The law is log-normal. A pause may also be left out, and at either end it may have any length. */
static void weigh_lengths(aligner *a, size_t state) {
    const transcribed *t = a->t;
    bool is_pause = state % 2 == 0, at_end = state == 0 || state + 1 == a->states;
    duration stated = a->model->durations[label_of(a, state)];
    double mean = stated.mean > 0 ? stated.mean * t->fps : (double)t->frames / (double)t->count;
    double spread =
        stated.mean > 0 ? sqrt(log1p(pow(stated.deviation / stated.mean, 2))) : unknown_spread;
    spread = fmax(spread, least_spread);
    double chance = fmin(fmax(a->model->pause, least_chance), 1 - least_chance);
    double middle = log(mean * (double)a->blocks / (double)t->frames) - spread * spread / 2;
    a->lengths[0] = !is_pause ? -INFINITY : at_end ? 0 : log(1 - chance);
    for (size_t n = 1; n <= a->blocks; n++) {
        double z = (log((double)n) - middle) / spread;
        a->lengths[n] = at_end ? 0 : (is_pause ? log(chance) : 0) - z * z / 2;
    }
}

static void advance(aligner *a, size_t state) {
    const double *sums = sums_of(a, label_of(a, state));
    size_t longest = state == 0 || state + 1 == a->states ? a->blocks : a->longest;
    weigh_lengths(a, state);
    for (size_t b = 0; b <= a->blocks; b++) {
        a->at_edge[b] = sums[first_frame(a, b)];
        a->before[b] = a->best[b] - a->at_edge[b];
    }
    for (size_t end = 0; end <= a->blocks; end++) {
        double top = -INFINITY;
        size_t chosen = 0;
        for (size_t n = 0; n <= MIN(end, longest); n++)
            if (a->before[end - n] + a->lengths[n] > top) {
                top = a->before[end - n] + a->lengths[n];
                chosen = n;
            }
        a->best[end] = top + a->at_edge[end];
        a->taken[state * (a->blocks + 1) + end] = (int32_t)chosen;
    }
}

static bool trace_back(const aligner *a, span_array *out) {
    if (!array_reserve(out, a->states))
        return false;
    size_t first = a->states;
    for (size_t state = a->states, end = a->blocks; state-- > 0;) {
        size_t length = (size_t)a->taken[state * (a->blocks + 1) + end];
        if (length)
            out->at[--first] = (span){(int64_t)first_frame(a, end - length),
                                      (int64_t)first_frame(a, end), label_of(a, state)};
        end -= length;
    }
    out->count = a->states;
    array_drop_front(out, first);
    return true;
}

static void refine(const aligner *a, span *left, span *right) {
    int64_t reach = (int64_t)((a->t->frames - 1) / a->blocks), best = left->end;
    const double *of_left = sums_of(a, left->label), *of_right = sums_of(a, right->label);
    for (int64_t f = MAX(left->end - reach, left->start + 1);
         f <= MIN(left->end + reach, right->end - 1); f++)
        best = of_left[f] - of_right[f] > of_left[best] - of_right[best] ? f : best;
    left->end = right->start = best;
}

static bool align(aligner *a, span_array *out) {
    size_t rows = 0, edges = a->blocks + 1;
    for (size_t state = 0; state < a->states; state++)
        if (label_of(a, state) >= 0 && !a->row_of[label_of(a, state)])
            a->row_of[label_of(a, state)] = ++rows;
    a->sums = NEW(double, rows *(a->t->frames + 1));
    a->best = NEW(double, 4 * edges);
    a->taken = NEW(int32_t, a->states * edges);
    if (!a->sums || !a->best || !a->taken)
        return false;
    a->before = a->best + edges;
    a->lengths = a->before + edges;
    a->at_edge = a->lengths + edges;
    for (int32_t k = 0; (size_t)k < a->model->labels.count; k++)
        if (a->row_of[k])
            sum_evidence(a, k);
    for (size_t b = 1; b < edges; b++)
        a->best[b] = -INFINITY;
    for (size_t state = 0; state < a->states; state++)
        if (label_of(a, state) >= 0)
            advance(a, state);
    if (!trace_back(a, out))
        return false;
    for (size_t i = 1; i < out->count; i++)
        refine(a, &out->at[i - 1], &out->at[i]);
    return true;
}

gep_status force_alignment(const gep_model *model, const transcribed *t, span_array *out,
                           gep_error *error) {
    if (!t->count || t->count > MIN(t->frames, (size_t)MAX_TRANSCRIPT_ACTIONS))
        return FAIL(error, GEP_ERROR_LENGTH,
                    "the transcript has %zu actions for %zu frames; give 1 to %d, in their order "
                    "and each once, with a frame for each",
                    t->count, t->frames, MAX_TRANSCRIPT_ACTIONS);
    aligner a = {.model = model, .t = t, .states = 2 * t->count + 1};
    a.blocks = MIN(t->frames, MAX((size_t)USUAL_BLOCKS, BLOCKS_FOR_ACTION * t->count));
    a.longest = (size_t)fmax(most_work / (double)(a.states * a.blocks),
                             least_bound * (double)a.blocks / (double)t->count);
    a.row_of = NEW(size_t, model->labels.count);
    bool ok = a.row_of && align(&a, out);
    free(a.row_of);
    free(a.sums);
    free(a.best);
    free(a.taken);
    return ok ? GEP_OK : FAIL_MEMORY(error);
}

static gep_status convert(const gep_model *model, const transcribed *given, size_t width,
                          double *row, float *probs, int_array *actions, gep_error *error) {
    size_t labels = model->labels.count;
    frame_layout layout = input_layout(model, &model->settings);
    for (size_t f = 0; f < given->frames; f++) {
        gep_status status =
            input_convert(&layout, "probs", given->probs + f * width, width, row, error);
        if (status)
            error_prefix(error, "frame %zu", f);
        TRY(status);
        for (size_t k = 0; k < labels; k++)
            probs[f * labels + k] = (float)row[k];
    }
    for (const int32_t *k = given->actions; k < given->actions + given->count; k++) {
        if (*k < 0 || (size_t)*k >= labels)
            return FAIL(error, GEP_ERROR_VALUE,
                        "the transcript has the label %d, and the model has %zu; correct it", *k,
                        labels);
        if (*k != model->background && !array_push(actions, *k))
            return FAIL_MEMORY(error);
    }
    return GEP_OK;
}

gep_status force_alignment_of_input(const gep_model *model, transcribed given, size_t width,
                                    span_array *out, gep_error *error) {
    double *row = NEW(double, model->labels.count);
    float *probs = NEW(float, given.frames * model->labels.count);
    int_array actions = {0};
    gep_status status = row && probs ? convert(model, &given, width, row, probs, &actions, error)
                                     : FAIL_MEMORY(error);
    if (!status)
        status = force_alignment(
            model, &(transcribed){probs, given.frames, given.fps, actions.at, actions.count}, out,
            error);
    free(row);
    free(probs);
    array_free(&actions);
    return status;
}
