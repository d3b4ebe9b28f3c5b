#include "learn/tune.h"

#include "base/fail.h"
#include "base/parallel.h"
#include "eval/evaluate.h"
#include "learn/finish.h"
#include "learn/readout.h"
#include "learn/statistics.h"
#include "learn/step_evidence.h"

#include <math.h>

/* Each trial of settings decodes about this many held-out frames times labels, at most, and a
 * read-out is fitted to that many. */
enum { TRIAL_VALUES = 800000, READOUT_VALUES = 200000, SWEEPS = 3, REACH = 3 };

/* Final segments count for this share of what is tuned for, and the online scores for the rest. */
static const double final_share = 0.25;

/* A plan's hypotheses differ only in their labels and the action before, so few are enough. */
enum { PLAN_BEAM = 12 };

typedef enum {
    KNOB_SCALE,
    KNOB_ADAPT,
    KNOB_ONSET,
    KNOB_STEADY,
    KNOB_CONFUSION,
    KNOB_FLOOR,
    KNOB_ESCAPE,
    KNOBS
} knob;

/* The search turns one knob at a time. A low scale pays only together with a high onset, which such
 * a search cannot find its way to, so it starts there: `first` suits a real classifier that errs
 * for seconds on end. One that gives bare labels has only jumps, and starts at `bare`. Scales are
 * for one frame a second. A knob with a name is the setting of that name. */
static const struct {
    const char *name;
    int first, bare, count;
    double values[16];
} knobs[KNOBS] = {
    [KNOB_SCALE] = {"scale",
                    3,
                    6,
                    16,
                    {0.06, 0.085, 0.12, 0.18, 0.25, 0.35, 0.5, 0.7, 1, 1.4, 2, 3, 4.5, 7, 11, 18}},
    [KNOB_ADAPT] = {"adapt", 3, 4, 5, {0, 0.2, 0.4, 0.6, 0.8}},
    [KNOB_ONSET] = {"onset", 4, 0, 7, {0, 0.08, 0.15, 0.25, 0.4, 0.6, 1}},
    [KNOB_CONFUSION] = {NULL, 0, 0, 4, {0, 0.2, 0.6, 1}},
    [KNOB_STEADY] = {"steady", 5, 5, 8, {1, 1.4, 2, 3, 5, 8, 16, 32}},
    [KNOB_FLOOR] = {"floor", 1, 1, 4, {1e-4, 1e-3, 0.01, 0.05}},
    [KNOB_ESCAPE] = {"escape", 1, 1, 3, {0.01, 0.05, 0.2}},
};

/* In points, for each step along a list: where it makes no difference, a knob stays. A small gain
 * may be the chance of these videos, the more so the fewer they are, and for the knobs that seldom
 * matter. */
static double cost_of_move(knob k, size_t videos) {
    static const double usual = 0.05, seldom = 0.5, enough_videos = 30, most = 0.6;
    double chance = fmin(usual * pow(fmax(enough_videos / (double)videos, 1), 2), most);
    return k < KNOB_CONFUSION ? chance : seldom + 2 * chance;
}

static bool gives_bare_labels(const dataset *d) {
    for (const example *e = d->at; e < array_end(d); e++)
        for (size_t i = 0; i < e->frames * d->labels->count; i++)
            if (e->probs[i] > 0 && e->probs[i] < 1)
                return false;
    return true;
}

typedef struct {
    int at[KNOBS];
} dials;

typedef struct {
    dials dials;
    double merit, mean;
} trial;

typedef struct {
    learner *learner;
    double *confusions[MAX_FOLDS + 1]; /* the last is the whole's */
    ARRAY(trial) tried;
    ARRAY(track) tracks; /* of the held-out videos, fold after fold */
    size_t first_track[MAX_FOLDS], stride;
    samples samples[MAX_FOLDS];
} tuner;

static fold *fold_at(const tuner *t, size_t i) {
    return i == MAX_FOLDS ? &t->learner->whole : &t->learner->folds[i];
}

static void set_dials(const tuner *t, size_t i, dials d) {
    const learning_options *l = t->learner->l;
    fold *f = fold_at(t, i);
    text_clear(&f->tuned);
    for (int k = 0; k < KNOBS; k++) {
        double value = knobs[k].values[d.at[k]];
        if (knobs[k].name && !settings_given(l->options, knobs[k].name))
            text_format(&f->tuned, "%%%s %.3g\n", knobs[k].name,
                        k == KNOB_SCALE ? fmin(fmax(value / f->train.fps, 1e-4), 10) : value);
    }
    if (l->method == METHOD_PLAN && !l->grammar && !settings_given(l->options, "beam"))
        text_format(&f->tuned, "%%beam %d\n", PLAN_BEAM);
    write_confusions(f->train.labels, t->confusions[i],
                     knobs[KNOB_CONFUSION].values[d.at[KNOB_CONFUSION]], &f->tuned);
}

static gep_status decode_fold(void *context, size_t i, gep_error *error) {
    const tuner *t = context;
    const fold *f = fold_at(t, i);
    gep_model *model = NULL;
    gep_decoder *decoder = NULL;
    TRY(fold_read_model(t->learner->l, f, &model, error));
    model->settings.effort = EFFORT_LEAN;
    model->settings.unchecked = true;
    gep_status status = example_decoder(model, &decoder, error);
    for (size_t v = 0; !status && v < f->held_out.count; v++) {
        track *said = &t->tracks.at[t->first_track[i] + v];
        track_free(said);
        status = track_init(said, f->held_out.at[v].frames, model_horizon(model))
                     ? track_decode(decoder, &f->held_out.at[v], said, error)
                     : FAIL_MEMORY(error);
    }
    gep_decoder_free(decoder);
    gep_model_free(model);
    return status;
}

static bool score_tracks(const tuner *t, trial *out) {
    const dataset *data = t->learner->l->data;
    tally all;
    bool ok = tally_init(&all, data->labels->count, data->background, t->tracks.at->horizon);
    for (size_t i = 0; i < t->learner->fold_count; i++)
        for (size_t v = 0; ok && v < fold_at(t, i)->held_out.count; v++)
            ok = tally_add(&all, fold_at(t, i)->held_out.at[v].spans,
                           &t->tracks.at[t->first_track[i] + v]);
    if (ok) {
        scores s = tally_scores(&all);
        out->mean = s.mean;
        out->merit = (1 - final_share) * s.mean +
                     final_share * (s.final.accuracy + s.final.edit + s.final.f1[OVERLAPS - 1]) / 3;
    }
    tally_free(&all);
    return ok;
}

static gep_status score_dials(tuner *t, dials d, double *merit, double *mean) {
    learner *s = t->learner;
    size_t i = 0;
    while (i < t->tried.count && memcmp(&t->tried.at[i].dials, &d, sizeof d) != 0)
        i++;
    if (i == t->tried.count) {
        TRY(learner_check(s));
        for (size_t f = 0; f < s->fold_count; f++)
            set_dials(t, f, d);
        TRY(parallel_for(s->fold_count, decode_fold, t, s->error));
        if (!array_push(&t->tried, (trial){.dials = d}) || !score_tracks(t, &array_last(&t->tried)))
            return FAIL_MEMORY(s->error);
    }
    *merit = t->tried.at[i].merit;
    *mean = t->tried.at[i].mean;
    return GEP_OK;
}

/* Scores are rough from one value to the next, so each counts together with its neighbours. */
static gep_status turn(tuner *t, knob k, dials *best) {
    int start = best->at[k], reach = k == KNOB_SCALE ? REACH : 1;
    int low = MAX(start - reach, 0), high = MIN(start + reach, knobs[k].count - 1);
    double found[2 * REACH + 1] = {0}, most = -INFINITY;
    dials d = *best;
    for (d.at[k] = low; d.at[k] <= high; d.at[k]++)
        TRY(score_dials(t, d, &found[d.at[k] - low], &(double){0}));
    for (int i = 0; i <= high - low; i++) {
        double smooth = (found[MAX(i - 1, 0)] + 3 * found[i] + found[MIN(i + 1, high - low)]) / 5 -
                        cost_of_move(k, t->tracks.count) * abs(low + i - start);
        if (smooth > most) {
            most = smooth;
            best->at[k] = low + i;
        }
    }
    return GEP_OK;
}

/* Keeps evenly spaced videos, and of a very long one its beginning. */
static void thin_out(dataset *d, size_t budget) {
    size_t frames = 0, kept = 0;
    for (size_t i = 0; i < d->count; i++)
        frames += d->at[i].frames;
    for (size_t i = 0; i < d->count; i += (frames + budget - 1) / budget + !frames) {
        d->at[kept] = d->at[i];
        d->at[kept].frames = MIN(d->at[kept].frames, 2 * budget);
        kept++;
    }
    d->count = kept;
}

static bool prepare(tuner *t) {
    learner *s = t->learner;
    size_t labels = s->l->data->labels->count, frames = 0;
    for (size_t i = 0; i < s->fold_count; i++) {
        dataset *held_out = &s->folds[i].held_out;
        thin_out(held_out, TRIAL_VALUES / MIN(MAX(labels, (size_t)10), (size_t)80) / s->fold_count);
        t->first_track[i] = t->tracks.count;
        for (size_t v = 0; v < held_out->count; v++) {
            frames += held_out->at[v].frames;
            if (!array_push(&t->tracks, (track){0}))
                return false;
        }
        if (!(t->confusions[i] = count_confusions(&s->folds[i].train)))
            return false;
    }
    t->stride = 1 + frames * labels / READOUT_VALUES;
    return (t->confusions[MAX_FOLDS] = count_confusions(s->l->data)) != NULL;
}

static gep_status search_dials(tuner *t, dials *best) {
    bool bare = gives_bare_labels(t->learner->l->data);
    for (int k = 0; k < KNOBS; k++)
        best->at[k] = bare ? knobs[k].bare : knobs[k].first;
    /* It stops early once every knob has been turned in vain. */
    for (int step = 0, in_vain = 0; step < SWEEPS * KNOBS && in_vain < KNOBS; step++) {
        knob k = (knob)(step % KNOBS);
        int before = best->at[k];
        TRY(learner_report(t->learner, "tuning", (double)step / (SWEEPS * KNOBS)));
        if (!knobs[k].name || !settings_given(t->learner->l->options, knobs[k].name))
            TRY(turn(t, k, best));
        in_vain = best->at[k] == before ? in_vain + 1 : 1;
    }
    return GEP_OK;
}

static gep_status sample_fold(void *context, size_t i, gep_error *error) {
    tuner *t = context;
    gep_model *model = NULL;
    TRY(fold_read_model(t->learner->l, fold_at(t, i), &model, error));
    gep_status status =
        samples_add(&t->samples[i], model, &fold_at(t, i)->held_out, t->stride, error);
    gep_model_free(model);
    return status;
}

static gep_status fit_readout(tuner *t) {
    learner *s = t->learner;
    TRY(learner_report(s, "calibrating", 0));
    TRY(parallel_for(s->fold_count, sample_fold, t, s->error));
    for (size_t i = 1; i < s->fold_count; i++)
        if (!samples_merge(t->samples, &t->samples[i]))
            return FAIL_MEMORY(s->error);
    return write_readout(t->samples, s->l->data->labels, &s->whole.readout, s->error);
}

static gep_status run(tuner *t, double *score) {
    const gep_options *options = t->learner->l->options;
    dials best;
    if (!prepare(t))
        return FAIL_MEMORY(t->learner->error);
    TRY(search_dials(t, &best));
    /* Aligned labels share some of the classifier's errors, so it seems better than it is. */
    if (t->learner->l->aligned && best.at[KNOB_SCALE] > 0)
        best.at[KNOB_SCALE]--;
    TRY(score_dials(t, best, &(double){0}, score));
    set_dials(t, MAX_FOLDS, best);
    for (size_t i = 0; i < t->learner->fold_count; i++)
        set_dials(t, i, best);
    TRY(learn_step_evidence(t->learner));
    TRY(learn_finish(t->learner));
    return settings_given(options, "readout") && options->values.readout == 0 ? GEP_OK
                                                                              : fit_readout(t);
}

gep_status tune(learner *s, double *score) {
    tuner t = {.learner = s};
    gep_status status = run(&t, score);
    for (size_t i = 0; i < MAX_FOLDS; i++)
        samples_free(&t.samples[i]);
    for (size_t i = 0; i <= MAX_FOLDS; i++)
        free(t.confusions[i]);
    for (size_t i = 0; i < t.tracks.count; i++)
        track_free(&t.tracks.at[i]);
    array_free(&t.tracks);
    array_free(&t.tried);
    return status;
}
