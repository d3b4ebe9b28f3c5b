#include "learn/weak.h"

#include "base/fail.h"
#include "base/numeric.h"
#include "base/parallel.h"
#include "base/progress.h"
#include "base/quote.h"
#include "eval/evaluate.h"
#include "learn/forced.h"
#include "learn/statistics.h"
#include "learn/structure.h"
#include "model/describe.h"
#include "stream/timescale.h"

#include <math.h>

/* The rounds of aligning and estimating stop when less than this share of the frames change. */
static const double settled_share = 0.02;
enum { MOST_ROUNDS = 6 };
/* The weight of the confusions that the round before has found. */
static const double confusion_weight = 0.5;

/* The frames of a usual step count as so many independent observations at least. */
static const double least_observations = 3.5;
/* In nats for each action: what a further round must gain. */
static const double least_gain = 0.02;

/* A step is seldom found if fewer than this share of the recordings have it. */
static const double seldom_share = 0.5;

/* The videos with the labels that a model has given them. They share the caller's scores. */
typedef struct {
    const learning_options *l;
    dataset data;
    span_array *spans; /* by video */
    size_t *changed;   /* by video: the frames that the latest round labelled otherwise */
    const gep_model *model;
} labelling;

static bool labelling_begin(labelling *w, const learning_options *l) {
    const dataset *given = l->data;
    *w = (labelling){.l = l,
                     .data = {given->labels, given->background, given->fps, .timed = true},
                     .spans = NEW(span_array, given->count),
                     .changed = NEW(size_t, given->count)};
    for (size_t v = 0; w->spans && w->changed && v < given->count; v++) {
        example e = given->at[v];
        e.spans = &w->spans[v];
        e.actions = (int_array){0};
        if (!array_push(&w->data, e))
            return false;
        for (size_t i = 0; i < given->at[v].actions.count; i++)
            if (!array_push(&array_last(&w->data).actions, given->at[v].actions.at[i]))
                return false;
    }
    return w->spans && w->changed;
}

static void labelling_free(labelling *w) {
    for (size_t v = 0; v < w->data.count; v++) {
        array_free(&w->data.at[v].actions);
        array_free(&w->spans[v]);
    }
    array_free(&w->data);
    free(w->spans);
    free(w->changed);
}

static size_t frames_in_common(const span_array *a, const span_array *b) {
    int64_t common = 0;
    for (const span *x = a->at, *y = b->at; x < array_end(a) && y < array_end(b);) {
        if (x->label == y->label)
            common += MAX(MIN(x->end, y->end) - MAX(x->start, y->start), 0);
        x->end < y->end ? x++ : y++;
    }
    return (size_t)common;
}

static gep_status align_video(void *context, size_t v, gep_error *error) {
    labelling *w = context;
    const example *e = &w->data.at[v];
    span_array found = {0};
    transcribed t = {e->probs, e->frames, w->data.fps, e->actions.at, e->actions.count};
    gep_status status = GEP_OK;
    if (t.count || w->data.background < 0)
        status = force_alignment(w->model, &t, &found, error);
    else if (!array_push(&found, (span){0, (int64_t)e->frames, w->data.background}))
        status = FAIL_MEMORY(error);
    if (status)
        error_prefix(error, "video %s", e->name);
    w->changed[v] = e->frames - frames_in_common(&found, &w->spans[v]);
    array_free(&w->spans[v]);
    w->spans[v] = found;
    return status;
}

/* A model with the durations and confusions of the labels so far. Alignment ignores its rule. */
static gep_status estimate(const labelling *w, gep_model **out, gep_error *error) {
    const dataset *d = &w->data;
    double *shares = count_confusions(d);
    text source = {.failed = !shares};
    write_labels(d->labels, &source);
    write_durations(w->l, d, &source);
    /* Brief pauses are hard to find, and counting them would make them ever rarer. */
    write_background(d, &source);
    if (shares)
        write_confusions(d->labels, shares, confusion_weight, &source);
    text_put(&source, "Any -> ");
    quote_terminal(&source, d->labels->at[0]);
    gep_status status =
        source.failed ? FAIL_MEMORY(error)
                      : gep_model_read("aligning model", source.at, source.count, NULL, out, error);
    free(shares);
    text_free(&source);
    return status;
}

static bool has_settled(const labelling *w) {
    double changed = 0, frames = 0;
    for (size_t v = 0; v < w->data.count; v++) {
        changed += (double)w->changed[v];
        frames += (double)w->data.at[v].frames;
    }
    return changed < settled_share * frames;
}

/* Viterbi training: the transcripts stay as they are, and only their boundaries move. */
static gep_status align_all(labelling *w, gep_error *error) {
    for (int round = 0; round < MOST_ROUNDS && (!round || !has_settled(w)); round++) {
        gep_model *model = NULL;
        TRY(progress_report(w->l->progress, "aligning", (double)round / MOST_ROUNDS, error));
        TRY(estimate(w, &model, error));
        w->model = model;
        gep_status status = parallel_for(w->data.count, align_video, w, error);
        gep_model_free(model);
        TRY(status);
    }
    return GEP_OK;
}

/* A score against labels that a model has made would mislead, so there is none. */
static gep_status learn_labelled(const labelling *w, const char *settled, learned *out,
                                 gep_error *error) {
    learning_options l = *w->l;
    l.settled = settled;
    l.aligned = true;
    l.data = &w->data;
    TRY(learn(&l, out, error));
    out->score = 0;
    return GEP_OK;
}

gep_status learn_from_transcripts(const learning_options *l, learned *out, gep_error *error) {
    labelling w;
    gep_status status = labelling_begin(&w, l) ? align_all(&w, error) : FAIL_MEMORY(error);
    if (!status)
        status = learn_labelled(&w, NULL, out, error);
    labelling_free(&w);
    return status;
}

static bool take_segments(labelling *w, size_t v, const track *said) {
    example *e = &w->data.at[v];
    w->spans[v].count = e->actions.count = 0;
    for (const scored_segment *s = said->segments.at; s < array_end(&said->segments); s++) {
        span found = {s->segment.start, s->segment.end, s->segment.label};
        if (!array_push(&w->spans[v], found) ||
            (found.label != w->data.background && !array_push(&e->actions, found.label)))
            return false;
    }
    return true;
}

static gep_status parse_video(void *context, size_t v, gep_error *error) {
    labelling *w = context;
    gep_decoder *decoder = NULL;
    track said;
    TRY(example_decoder(w->model, &decoder, error));
    gep_status status = track_init(&said, w->data.at[v].frames, model_horizon(w->model))
                            ? track_decode(decoder, &w->data.at[v], &said, error)
                            : FAIL_MEMORY(error);
    if (!status && !take_segments(w, v, &said))
        status = FAIL_MEMORY(error);
    track_free(&said);
    gep_decoder_free(decoder);
    return status;
}

static bool is_step(const gep_model *model, int32_t label) {
    for (size_t i = 0; i < model->source.terminals.count; i++)
        if (model->label_of_terminal[i] == label)
            return label != model->background;
    return false;
}

static size_t count_having(const dataset *d, int32_t label) {
    size_t found = 0;
    for (const example *e = d->at; e < array_end(d); e++)
        found += example_has(e, label);
    return found;
}

static void report_seldom(const labelling *w, text *out) {
    const dataset *d = &w->data;
    size_t listed = 0;
    for (int32_t k = 0; (size_t)k < d->labels->count; k++) {
        size_t found = count_having(d, k);
        if (!is_step(w->l->grammar, k) || (double)found >= seldom_share * (double)d->count)
            continue;
        if (!listed++)
            text_put(out, "These steps were seldom found.\nEither people leave them out, or the "
                          "classifier is blind to them:\n");
        text_format(out, "  %s, in %zu of %zu recordings\n", d->labels->at[k], found, d->count);
    }
    text_put(out, listed ? "" : "Every step was found in at least half of the recordings.\n");
}

/* Tuning on a model's own parses would only teach it to trust the classifier. So the settings are
 * the mean of those that the recordings' streams come to. Confusions that are counted from own
 * parses lowered the scores on every data set, and are left out. */
static bool settle_weighting(const labelling *w, text *out) {
    const gep_model *model = w->l->grammar;
    const dataset *d = &w->data;
    size_t labels = d->labels->count;
    double *row = NEW(double, labels);
    double steps = 0, frames = 0;
    for (const example *e = d->at; e < array_end(d); e++) {
        steps += (double)e->actions.count;
        frames += (double)e->frames;
    }
    weighting mean = {0};
    for (const example *e = d->at; row && e < array_end(d); e++) {
        timescale pace = timescale_begin(model);
        for (size_t f = 0; f < e->frames; f++) {
            for (size_t k = 0; k < labels; k++)
                row[k] = e->probs[f * labels + k];
            timescale_observe(&pace, model, row, (int32_t)argmax(row, labels), 1 / d->fps);
        }
        weighting how = timescale_weighting(&pace, model, &model->settings, d->fps);
        float share = (float)((double)e->frames / frames);
        mean.scale += share * how.scale;
        mean.adapt += share * how.adapt;
        mean.onset += share * how.onset;
        mean.steady += share * how.steady;
    }
    text_clear(out);
    text_format(out, "%%scale %.3g\n%%adapt %.2g\n%%onset %.2g\n%%steady %.2g\n",
                fmin(fmax(fmax(mean.scale, least_observations * steps / frames), 1e-4), 1),
                mean.adapt, mean.onset, mean.steady);
    bool ok = row && !out->failed;
    free(row);
    return ok;
}

/* How well the parses of all the recordings agree with the given plan. */
typedef struct {
    double surprise; /* the plan's, in nats for each action */
    size_t found;    /* the pairs of a recording and a step that it has */
} agreement;

static gep_status parse_all(labelling *w, const gep_model *model, agreement *out,
                            gep_error *error) {
    sequence_tally t = {0};
    w->model = model;
    TRY(parallel_for(w->data.count, parse_video, w, error));
    TRY(evaluate_sequences(w->l->grammar, &w->data, &t, error));
    *out = (agreement){(t.surprise + t.end_surprise) / (t.actions + (double)w->data.count), 0};
    for (int32_t k = 0; (size_t)k < w->data.labels->count; k++)
        out->found += is_step(w->l->grammar, k) ? count_having(&w->data, k) : 0;
    return GEP_OK;
}

static gep_status learn_round(const labelling *w, int round, learned *out, gep_error *error) {
    text settled = {0};
    text_clear(&out->model);
    gep_status status = settle_weighting(w, &settled) ? learn_labelled(w, settled.at, out, error)
                                                      : FAIL_MEMORY(error);
    text_free(&settled);
    text_clear(&out->report);
    model_describe(w->l->grammar, SIZE_MAX, &out->report);
    text_format(&out->report, "\nLearned from its own parses in %d round(s). ", round);
    report_seldom(w, &out->report);
    out->perplexity = 0;
    out->left_out = 0;
    return !status && out->report.failed ? FAIL_MEMORY(error) : status;
}

/* A model that learns from its own parses soon learns its own errors. It goes on only while its
 * parses come closer to the plan and find more of its steps. */
static gep_status train_on_parses(labelling *w, learned *out, gep_error *error) {
    agreement before = {INFINITY, 0}, now;
    TRY(parse_all(w, w->l->grammar, &now, error));
    if (!now.found)
        return FAIL(
            error, GEP_ERROR_VALUE,
            "no step was found in any recording; check --labels and the order of the columns");
    for (int round = 1; now.surprise < before.surprise - least_gain && now.found > before.found;
         round++) {
        gep_model *model = NULL;
        TRY(progress_report(w->l->progress, "parsing", (double)round / MOST_ROUNDS, error));
        TRY(learn_round(w, round, out, error));
        if (round == MOST_ROUNDS)
            break;
        TRY(gep_model_read("learned model", out->model.at, out->model.count, NULL, &model, error));
        before = now;
        gep_status status = parse_all(w, model, &now, error);
        gep_model_free(model);
        TRY(status);
    }
    return GEP_OK;
}

gep_status learn_unlabelled(const learning_options *l, learned *out, gep_error *error) {
    labelling w;
    gep_status status =
        labelling_begin(&w, l) ? train_on_parses(&w, out, error) : FAIL_MEMORY(error);
    labelling_free(&w);
    return status;
}
