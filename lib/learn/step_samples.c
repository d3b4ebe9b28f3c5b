#include "learn/step_samples.h"

#include "base/fail.h"
#include "base/numeric.h"
#include "base/random.h"
#include "check/follow.h"
#include "eval/cut.h"
#include "stream/stream.h"

/* Each of a video's labels is cut out of one of this many copies. They are decoded with that slip
 * rate, so that the evidence holds at any other. */
enum { COPIES = 10 };
/* A copy is sampled this often while it plays. Together those samples weigh this much of the one at
 * its end, which decides what is missing. */
enum { LOOKS = 16 };
static const double looks_weight = 0.25;
/* The beam drops unlikely alignments, so a chance this near to 0 or 1 says little. */
static const double least_chance = 1e-3;

typedef ARRAY(float) float_list;

typedef struct {
    float_list slow, odds;
} label_peaks;

static bool measure_video(confidence *c, const example *e, size_t labels, label_peaks *found) {
    double *probs = NEW(double, labels);
    bool ok = probs;
    for (size_t f = 0; ok && f < e->frames; f++) {
        for (size_t k = 0; k < labels; k++)
            probs[k] = e->probs[f * labels + k];
        ok = confidence_observe(c, (int64_t)f, probs, (int32_t)argmax(probs, labels), -1);
    }
    for (int32_t k = 0; ok && (size_t)k < labels; k++) {
        moving_means top = c->peaks.labels[k].open.top;
        if (example_has(e, k))
            ok = array_push(&found[k].slow, top.slow) && array_push(&found[k].odds, top.odds);
    }
    free(probs);
    return ok;
}

static int by_value(const void *a, const void *b) {
    return ORDER(*(const float *)a, *(const float *)b);
}

/* Frees the list. */
static float take_median(float_list *list) {
    array_sort(list, by_value);
    float median = list->count ? fminf(list->at[list->count / 2], 1) : 0;
    array_free(list);
    return median;
}

bool step_evidence_measure(const gep_model *model, const dataset *d, step_evidence *e) {
    size_t labels = model->labels.count;
    label_peaks *found = NEW(label_peaks, labels);
    confidence c = {0};
    double runs = 0, brief = 0;
    bool ok = found;
    for (const example *one = d->at; ok && one < array_end(d); one++) {
        ok = confidence_begin(&c, model, gep_model_fps(model)) &&
             measure_video(&c, one, labels, found);
        runs += c.flicker.runs;
        brief += c.flicker.brief;
    }
    e->flicker = runs > 0 ? (float)(brief / runs) : 0;
    for (size_t k = 0; found && k < labels; k++) {
        e->labels[k].usual_peak = take_median(&found[k].slow);
        e->labels[k].usual_odds = take_median(&found[k].odds);
    }
    confidence_free(&c);
    free(found);
    return ok;
}

/* One look at a stream's verdict. */
typedef struct {
    step_samples *out;
    const gep_stream *stream;
    const example *copy;
    double weight;
} look;

/* An action is real if the truth has its label near it, as the parse's times are rough. */
static bool is_real(const look *l, const action_segment *segment) {
    const check_basis *basis = &l->stream->check.basis;
    int64_t slack = (int64_t)(basis->model->durations[segment->label].mean * basis->fps);
    const span_array *spans = l->copy->spans;
    for (const span *s = spans->at; s < array_end(spans); s++)
        if (s->label == segment->label && s->start < MIN(segment->end + slack, l->stream->frames) &&
            s->end > segment->start - slack)
            return true;
    return false;
}

/* A label's nth step has been begun once the truth has begun its nth segment in the episode. */
static bool is_begun(const look *l, const listed_step *step) {
    const span_array *spans = l->copy->spans;
    int32_t begun = 0;
    for (const span *s = spans->at; s < array_end(spans) && s->start < l->stream->frames; s++)
        begun += s->label == step->label && s->end > l->stream->history.committed.episode_start;
    return begun >= step->ordinal;
}

/* Whether the parse has a real action for the step. */
static bool is_shown(const look *l, const aligned_episode *e, const listed_step *step) {
    const segment_array *segments = &e->log.segments;
    int32_t real = 0;
    for (const action_segment *s = segments->at; s < array_end(segments); s++)
        real += s->label == step->label && is_real(l, s);
    return real >= step->ordinal;
}

/* The surest action that does the step, or that does none and could; or NULL. */
static const action_segment *best_action(const aligned_episode *e, const judged_step *step) {
    const segment_array *segments = &e->log.segments;
    const action_segment *best = NULL;
    for (const action_segment *s = segments->at; s < array_end(segments); s++) {
        int32_t does = s->observation < 0 ? -1 : e->verdict.actions.at[s->observation].step;
        if (s->label == step->listed.label && (does < 0 || &e->verdict.steps.at[does] == step) &&
            (!best || s->odds > best->odds))
            best = s;
    }
    return best;
}

static void describe_seen(const look *l, const action_segment *s, double seen, step_sample *out) {
    action_facts facts = {s->label,
                          s->start,
                          s->end,
                          s->posterior,
                          .ongoing = s->ongoing,
                          .filter_odds = s->filter_odds};
    confidence_describe_action(&l->stream->check.basis.confidence, &facts,
                               out->inputs[EVIDENCE_SEEN]);
    out->priors[EVIDENCE_SEEN] =
        (float)log(seen / fmax(1 - seen, least_chance * least_chance)) - s->odds;
}

static void describe_unseen(const look *l, const judged_step *step, step_sample *out) {
    const check_basis *basis = &l->stream->check.basis;
    double unseen = step->passed + step->ahead;
    confidence_describe_step(&basis->confidence, &step->unseen, EVIDENCE_PASSED,
                             out->inputs[EVIDENCE_PASSED]);
    confidence_describe_step(&basis->confidence, &step->unseen, EVIDENCE_PENDING,
                             out->inputs[EVIDENCE_PENDING]);
    out->priors[EVIDENCE_PASSED] = (float)verdict_passed_prior(basis->aligner, &step->listed);
    out->priors[EVIDENCE_PENDING] = logf(step->listed.chance);
    out->passed = unseen > 0 ? (float)(step->passed / unseen) : 1;
}

static bool sample_steps(const look *l, const aligned_episode *e) {
    const verdict *v = &e->verdict;
    for (const judged_step *step = v->steps.at; step < array_end(&v->steps); step++) {
        if (step->listed.wait)
            continue;
        const action_segment *s = step->seen >= least_chance ? best_action(e, step) : NULL;
        step_sample sample = {.priors[EVIDENCE_SEEN] = -INFINITY,
                              .weight = (float)l->weight,
                              .label = step->listed.label,
                              .begun = is_begun(l, &step->listed),
                              .shown = s && is_shown(l, e, &step->listed)};
        if (s)
            describe_seen(l, s, step->seen, &sample);
        describe_unseen(l, step, &sample);
        if (step->seen + step->passed + step->ahead >= LIKELY && !array_push(l->out, sample))
            return false;
    }
    return true;
}

static bool take_look(step_samples *out, gep_stream *stream, const example *copy, double weight) {
    look l = {out, stream, copy, weight};
    check *c = &stream->check;
    check_begin_call(c);
    return c->boundary != NO_FRAME || (follow_judge(c) && sample_steps(&l, &c->open));
}

static gep_status play(step_samples *out, gep_stream *stream, const example *copy,
                       gep_error *error) {
    size_t labels = stream->decoder->model->labels.count, period = copy->frames / LOOKS + 1;
    for (size_t f = 0; f < copy->frames; f++) {
        const gep_prediction *p = NULL;
        TRY(gep_stream_push(stream, copy->probs + f * labels, labels, &p, error));
        if (f % period == period / 2 && !take_look(out, stream, copy, looks_weight / LOOKS))
            return FAIL_MEMORY(error);
    }
    stream->check.boundary = NO_FRAME;
    stream->check.idle = INFINITY;
    return take_look(out, stream, copy, 1) ? GEP_OK : FAIL_MEMORY(error);
}

typedef struct {
    step_samples *out;
    const dataset *data;
    gep_decoder *decoder;
    int32_t *labels; /* room for each */
    uint64_t seed;
} cutter;

static gep_status add_copy(cutter *c, const example *whole, const int32_t *cut_out, size_t count,
                           gep_error *error) {
    example copy = {0};
    gep_stream *stream = NULL;
    gep_status status = cut_labels(c->data, whole, cut_out, count, &copy)
                            ? gep_stream_new(c->decoder, 0, &stream, error)
                            : FAIL_MEMORY(error);
    if (!status && copy.frames)
        status = play(c->out, stream, &copy, error);
    gep_stream_free(stream);
    cut_free(&copy);
    return status;
}

static gep_status add_video(cutter *c, const example *whole, gep_error *error) {
    const gep_model *model = c->decoder->model;
    size_t count = 0;
    for (int32_t k = 0; (size_t)k < model->labels.count; k++) {
        if (k == model->background || !example_has(whole, k))
            continue;
        size_t place_of = random_below(&c->seed, ++count);
        c->labels[count - 1] = c->labels[place_of];
        c->labels[place_of] = k;
    }
    for (size_t copy = 0; copy < COPIES; copy++) {
        size_t first = count * copy / COPIES, end = count * (copy + 1) / COPIES;
        TRY(add_copy(c, whole, c->labels + first, end - first, error));
    }
    return GEP_OK;
}

gep_status step_samples_add(step_samples *s, const gep_model *model, const dataset *d,
                            gep_error *error) {
    cutter c = {.out = s, .data = d, .labels = NEW(int32_t, model->labels.count), .seed = 1};
    settings lean = model->settings;
    settings_take_probabilities(&lean);
    lean.effort = EFFORT_LEAN;
    lean.horizon = 0;
    lean.slip = 1.0 / COPIES;
    lean.unchecked = true;
    gep_status status =
        c.labels ? decoder_new(model, &lean, &c.decoder, error) : FAIL_MEMORY(error);
    for (const example *e = d->at; !status && e < array_end(d); e++)
        status = add_video(&c, e, error);
    gep_decoder_free(c.decoder);
    free(c.labels);
    return status;
}
