/* Chooses the structure and then the decoder's settings by cross-validation within the videos. */
#include "learn/learn.h"

#include "base/fail.h"
#include "eval/evaluate.h"
#include "learn/induce.h"
#include "learn/statistics.h"
#include "learn/structure.h"

#include <math.h>
#include <string.h>

const char *const method_names[METHOD_COUNT] = {"auto",  "none",  "context", "goals",
                                                "adios", "order", "plan"};

/* Each trial of settings decodes about this many held-out frames times labels, at most. */
enum { MAX_FOLDS = 5, TRIAL_VALUES = 800000, SWEEPS = 3, REACH = 3 };

/* In nats for each action. */
static const double habits_gain = 0.03;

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

/* The search starts at `first` and turns one knob at a time. A low scale pays only together with a
 * high onset, which such a search cannot find its way to, so it starts there: at what suits a real
 * classifier that errs for seconds on end. Scales are for one frame a second. A knob with a name is
 * the setting of that name. */
static const struct {
    const char *name;
    int first, count;
    double values[14];
} knobs[KNOBS] = {
    [KNOB_SCALE] = {"scale",
                    3,
                    14,
                    {0.12, 0.18, 0.25, 0.35, 0.5, 0.7, 1, 1.4, 2, 3, 4.5, 7, 11, 18}},
    [KNOB_ADAPT] = {"adapt", 3, 5, {0, 0.2, 0.4, 0.6, 0.8}},
    [KNOB_ONSET] = {"onset", 4, 7, {0, 0.08, 0.15, 0.25, 0.4, 0.6, 1}},
    [KNOB_CONFUSION] = {NULL, 0, 4, {0, 0.2, 0.6, 1}},
    [KNOB_STEADY] = {"steady", 4, 7, {1, 1.4, 2, 3, 5, 8, 16}},
    [KNOB_FLOOR] = {"floor", 1, 4, {1e-4, 1e-3, 0.01, 0.05}},
    [KNOB_ESCAPE] = {"escape", 1, 3, {0.01, 0.05, 0.2}},
};

/* In points, for each step along a list: where it makes no difference, a knob stays. The first five
 * often matter. The others seldom do, and a small gain from them is more likely the
 * chance of these few videos than something that holds for new ones. */
static double cost_of_move(knob k) {
    return k <= KNOB_CONFUSION ? 0.02 : 0.5;
}

typedef struct {
    int at[KNOBS];
} dials;

typedef struct {
    dataset train, held_out;
    draft draft;
    double *confusions;
} fold;

typedef struct {
    const learning_options *l;
    fold folds[MAX_FOLDS], whole;
    size_t fold_count;
    ARRAY(struct {
        dials dials;
        double score;
    }) tried;
    gep_error *error;
} learner;

static void report(const learner *s, const char *stage, double done) {
    if (s->l->progress)
        s->l->progress(s->l->context, stage, done);
}

/* `d` is NULL where nothing was tuned. */
static void write_model(const learner *s, const fold *f, const dials *d, text *out) {
    const dataset *data = &f->train;
    const draft *parts = &f->draft;
    /* A plan is for reading, so it comes first. The older methods' rules are long, and come last.
     */
    bool plan_first = s->l->method == METHOD_PLAN && !s->l->grammar_path;
    text_format(out, "%%format %d\n", parts->extended || parts->habits.count ? 2 : 1);
    if (plan_first)
        text_format(
            out,
            "%s\n# The classifier's columns, the decoder's settings, and durations in seconds.\n",
            text_string(&parts->rules));
    write_labels(data->labels, out);
    if (data->fps > 0)
        text_format(out, "%%fps %.10g\n", data->fps);
    text_put(out, text_string(&parts->directives));
    for (int k = 0; d && k < KNOBS; k++)
        if (knobs[k].name && !settings_given(s->l->options, knobs[k].name))
            text_format(out, "%%%s %.3g\n", knobs[k].name,
                        k == KNOB_SCALE
                            ? fmin(fmax(knobs[k].values[d->at[k]] / data->fps, 1e-4), 10)
                            : knobs[k].values[d->at[k]]);
    settings_write_given(s->l->options, out);
    write_durations(s->l, data, out);
    if (d)
        write_confusions(data->labels, f->confusions,
                         knobs[KNOB_CONFUSION].values[d->at[KNOB_CONFUSION]], out);
    text_put(out, plan_first ? "" : text_string(&parts->rules));
    text_put(out, text_string(&parts->habits));
    out->failed |= parts->rules.failed || parts->directives.failed || parts->habits.failed;
}

static gep_status read_model(const learner *s, const fold *f, const dials *d, gep_model **out) {
    text source = {0};
    write_model(s, f, d, &source);
    gep_status status = source.failed ? FAIL_MEMORY(s->error)
                                      : gep_model_read("learned model", source.at, source.count,
                                                       NULL, out, s->error);
    text_free(&source);
    return status;
}

static gep_status set_rules(const learner *s, fold *f, structure shape, size_t *left_out) {
    text_clear(&f->draft.rules);
    text_clear(&f->draft.directives);
    text_clear(&f->draft.habits);
    if (s->l->grammar_path)
        return write_reweighted(s->l, &f->train, shape.habits, &f->draft, left_out, s->error);
    return write_structure(&f->train, shape, &f->draft, s->error);
}

/* The mean surprise of held-out actions and ends. */
static gep_status measure_structure(learner *s, structure shape, double *surprise,
                                    double *perplexity) {
    sequence_tally t = {0};
    for (fold *f = s->folds; f < s->folds + s->fold_count; f++) {
        gep_model *model = NULL;
        if (shape.method == METHOD_PLAN)
            report(s, "cross-validating", (double)(f - s->folds) / (double)s->fold_count);
        TRY(set_rules(s, f, shape, &(size_t){0}));
        TRY(read_model(s, f, NULL, &model));
        gep_status status = evaluate_sequences(model, &f->held_out, &t, s->error);
        gep_model_free(model);
        TRY(status);
    }
    *surprise = (t.surprise + t.end_surprise) / (t.actions + (double)s->l->data->count);
    *perplexity = exp(t.surprise / fmax(t.actions, 1));
    return GEP_OK;
}

typedef struct {
    structure shape;
    double surprise, perplexity;
} finalist;

static gep_status compete(learner *s, structure shape, finalist *best) {
    finalist entrant = {shape, 0, 0};
    TRY(measure_structure(s, shape, &entrant.surprise, &entrant.perplexity));
    if (entrant.surprise < best->surprise - 1e-3)
        *best = entrant;
    return GEP_OK;
}

static gep_status fit_context(learner *s, finalist *best) {
    static const double smoothings[] = {0.5, 1, 1.5, 2.5, 4, 8};
    structure shape = best->shape;
    for (shape.length = 1; shape.length <= MAX_CONTEXT; shape.length++)
        for (size_t i = 0; i < COUNT_OF(smoothings); i++) {
            shape.smoothing = smoothings[i];
            TRY(compete(s, shape, best));
        }
    return GEP_OK;
}

static gep_status fit_goals(learner *s, double context_surprise, finalist *best) {
    static const size_t groups[] = {0, 2, 3, 5, 8, 12, 18, 27, 40};
    structure shape = best->shape;
    for (size_t i = 0; i < COUNT_OF(groups) && (i < 2 || 3 * groups[i] <= s->l->data->count); i++) {
        shape.groups = groups[i];
        TRY(compete(s, shape, best));
        /* Goals that the names give mean more to a reader, so found ones must be clearly better. */
        best->surprise -= i == 0 && best->surprise < context_surprise - 1e-3 ? 0.05 : 0;
    }
    best->surprise = INFINITY;
    return fit_context(s, best);
}

static gep_status fit_trust(learner *s, finalist *best) {
    static const double trusts[] = {0.05, 0.5, 0.95};
    structure shape = best->shape;
    for (size_t i = 0; i < COUNT_OF(trusts); i++) {
        shape.trust = trusts[i];
        TRY(compete(s, shape, best));
    }
    return GEP_OK;
}

/* A given grammar gets habits only if they clearly predict held-out videos better. */
static gep_status try_habits(learner *s, finalist *best) {
    finalist with = {.shape = best->shape, .surprise = INFINITY};
    with.shape.habits = true;
    TRY(compete(s, best->shape, best));
    TRY(compete(s, with.shape, &with));
    if (with.surprise < best->surprise - habits_gain)
        *best = with;
    return GEP_OK;
}

static gep_status choose_structure(learner *s, finalist *best) {
    method wanted = s->l->method;
    *best = (finalist){{wanted == METHOD_AUTO ? METHOD_CONTEXT : wanted, wanted != METHOD_NONE, 1,
                        wanted == METHOD_ORDER, 0.9},
                       INFINITY,
                       0};
    if (!s->fold_count)
        return GEP_OK;
    if (s->l->grammar_path)
        return try_habits(s, best);
    if (wanted == METHOD_NONE || wanted == METHOD_PLAN)
        return compete(s, best->shape, best);
    best->shape.method = METHOD_CONTEXT;
    report(s, "trying context", 0);
    TRY(fit_context(s, best));
    finalist context = *best;
    for (method m = METHOD_GOALS; m < METHOD_PLAN; m++) {
        if (wanted != METHOD_AUTO && wanted != m && !(wanted == METHOD_ORDER && m == METHOD_GOALS))
            continue;
        report(s, m == METHOD_GOALS ? "trying goals" : "trying patterns", (double)m / METHOD_COUNT);
        /* A partial order is one for each goal, if goals have proved their worth. */
        context.shape.groups = best->shape.method == METHOD_GOALS ? best->shape.groups : 1;
        finalist other = {context.shape, INFINITY, 0};
        other.shape.method = m;
        TRY(m == METHOD_GOALS ? fit_goals(s, context.surprise, &other) : fit_trust(s, &other));
        if (wanted == m || other.surprise < best->surprise - 0.02)
            *best = other;
    }
    return GEP_OK;
}

static gep_status score_dials(learner *s, dials d, double *score) {
    for (size_t i = 0; i < s->tried.count; i++)
        if (memcmp(&s->tried.at[i].dials, &d, sizeof d) == 0) {
            *score = s->tried.at[i].score;
            return GEP_OK;
        }
    tally t = {0};
    gep_status status = GEP_OK;
    for (fold *f = s->folds; !status && f < s->folds + s->fold_count; f++) {
        gep_model *model = NULL;
        status = read_model(s, f, &d, &model);
        if (!status && f == s->folds &&
            !tally_init(&t, model->labels.count, f->train.background, model_horizon(model)))
            status = FAIL_MEMORY(s->error);
        if (!status)
            status = evaluate_frames(model, &f->held_out, &t, s->error);
        gep_model_free(model);
    }
    *score = status ? 0 : tally_scores(&t).mean;
    tally_free(&t);
    if (!status && !array_push(&s->tried, (__typeof__(*s->tried.at)){d, *score}))
        return FAIL_MEMORY(s->error);
    return status;
}

/* Scores are rough from one value to the next, so each counts together with its neighbours. */
static gep_status turn(learner *s, knob k, dials *best, double *score) {
    int start = best->at[k], reach = k == KNOB_SCALE ? REACH : 1;
    int low = MAX(start - reach, 0), high = MIN(start + reach, knobs[k].count - 1);
    double found[2 * REACH + 1] = {0}, most = -INFINITY;
    dials d = *best;
    for (d.at[k] = low; d.at[k] <= high; d.at[k]++)
        TRY(score_dials(s, d, &found[d.at[k] - low]));
    for (int i = 0; i <= high - low; i++) {
        double smooth = (found[MAX(i - 1, 0)] + 3 * found[i] + found[MIN(i + 1, high - low)]) / 5 -
                        cost_of_move(k) * abs(low + i - start);
        if (smooth > most) {
            most = smooth;
            best->at[k] = low + i;
            *score = found[i];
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

static gep_status tune(learner *s, structure shape, dials *best, double *score) {
    for (int k = 0; k < KNOBS; k++)
        best->at[k] = knobs[k].first;
    for (fold *f = s->folds; f < s->folds + s->fold_count; f++) {
        /* A plan has no variants, so the folds still have it from cross-validation. */
        if (shape.method != METHOD_PLAN || s->l->grammar_path)
            TRY(set_rules(s, f, shape, &(size_t){0}));
        thin_out(&f->held_out, TRIAL_VALUES /
                                   MIN(MAX(f->train.labels->count, (size_t)10), (size_t)80) /
                                   s->fold_count);
        if (!(f->confusions = count_confusions(&f->train)))
            return FAIL_MEMORY(s->error);
    }
    TRY(score_dials(s, *best, score));
    /* It stops early once every knob has been turned in vain. */
    for (int step = 0, in_vain = 0; step < SWEEPS * KNOBS && in_vain < KNOBS; step++) {
        knob k = (knob)(step % KNOBS);
        int before = best->at[k];
        report(s, "tuning", (double)step / (SWEEPS * KNOBS));
        if (!knobs[k].name || !settings_given(s->l->options, knobs[k].name))
            TRY(turn(s, k, best, score));
        in_vain = best->at[k] == before ? in_vain + 1 : 1;
    }
    return (s->whole.confusions = count_confusions(s->l->data)) ? GEP_OK : FAIL_MEMORY(s->error);
}

static gep_status run(learner *s, learned *out) {
    const dataset *data = s->l->data;
    for (size_t i = 0; i < s->fold_count; i++)
        if (!dataset_split(data, i, s->fold_count, &s->folds[i].train, &s->folds[i].held_out))
            return FAIL_MEMORY(s->error);
    bool tuned = data->at[0].probs && s->fold_count;
    finalist best = {0};
    dials d = {0};
    /* A given grammar may derive none of some fold's videos, and needs no folds unless it is tuned.
     */
    gep_status status = choose_structure(s, &best);
    if (status && (tuned || !s->l->grammar_path || status == GEP_ERROR_MEMORY))
        return status;
    if (tuned)
        TRY(tune(s, best.shape, &d, &out->score));
    report(s, "writing", 1);
    TRY(set_rules(s, &s->whole, best.shape, &out->left_out));
    out->method = best.shape.method;
    out->perplexity = best.perplexity;
    text_format(&out->model, "# Learned by gep from %zu videos, with %s%s.\n", data->count,
                s->l->grammar_path ? "a given grammar" : "--method ",
                s->l->grammar_path ? "" : method_names[out->method]);
    write_model(s, &s->whole, tuned ? &d : NULL, &out->model);
    gep_model *model = NULL;
    TRY(read_model(s, &s->whole, tuned ? &d : NULL, &model));
    gep_model_free(model);
    return out->model.failed ? FAIL_MEMORY(s->error) : GEP_OK;
}

gep_status learn(const learning_options *l, learned *out, gep_error *error) {
    size_t count = dataset_performances(l->data), actions = 0;
    for (size_t i = 0; i < l->data->count; i++)
        actions += l->data->at[i].actions.count;
    if (!actions)
        return FAIL(error, GEP_ERROR_VALUE,
                    "the truth has no actions, only background; check --truth and --list");
    learner s = {.l = l,
                 .whole.train = *l->data,
                 .fold_count = count < 2 ? 0 : MIN(count, (size_t)MAX_FOLDS),
                 .error = error};
    gep_status status = run(&s, out);
    for (size_t i = 0; i <= MAX_FOLDS; i++) {
        fold *f = i < MAX_FOLDS ? &s.folds[i] : &s.whole;
        if (f != &s.whole)
            array_free(&f->train);
        array_free(&f->held_out);
        text_free(&f->draft.rules);
        text_free(&f->draft.directives);
        text_free(&f->draft.habits);
        free(f->confusions);
    }
    array_free(&s.tried);
    return status;
}
