/* Chooses the structure and then the decoder's settings by cross-validation within the videos. */
#include "learn/learn.h"

#include "base/fail.h"
#include "base/parallel.h"
#include "eval/evaluate.h"
#include "learn/canonical.h"
#include "learn/given.h"
#include "learn/induce.h"
#include "learn/report.h"
#include "learn/tune.h"

#include <math.h>
#include <pthread.h>
#include <string.h>

const char *const method_names[METHOD_COUNT] = {"auto",  "none",  "context", "goals",
                                                "adios", "order", "plan"};

/* In nats for each action. */
static const double habits_gain = 0.03;

static gep_status set_rules(const learner *s, fold *f, structure shape, size_t *left_out,
                            gep_error *error) {
    text_clear(&f->draft.rules);
    text_clear(&f->draft.directives);
    text_clear(&f->draft.habits);
    if (s->l->grammar)
        return write_reweighted(s->l, &f->train, shape.habits, &f->draft, left_out, error);
    return write_structure(&f->train, shape, &f->draft, error);
}

typedef struct {
    learner *learner;
    structure shape;
    pthread_t caller;
    sequence_tally tallies[MAX_FOLDS];
} structure_trial;

static gep_status try_on_fold(void *context, size_t i, gep_error *error) {
    structure_trial *t = context;
    learner *s = t->learner;
    fold *f = &s->folds[i];
    gep_model *model = NULL;
    bool reports_folds = t->shape.method == METHOD_PLAN;
    if (pthread_equal(pthread_self(), t->caller))
        TRY(progress_report(s->l->progress, reports_folds ? "cross-validating" : s->stage,
                            reports_folds ? (double)i / (double)s->fold_count : s->done, error));
    TRY(set_rules(s, f, t->shape, &(size_t){0}, error));
    TRY(fold_read_model(s->l, f, &model, error));
    gep_status status = evaluate_sequences(model, &f->held_out, &t->tallies[i], error);
    gep_model_free(model);
    return status;
}

/* The mean surprise of held-out actions and ends. */
static gep_status measure_structure(learner *s, structure shape, double *surprise,
                                    double *perplexity) {
    structure_trial trial = {.learner = s, .shape = shape, .caller = pthread_self()};
    TRY(learner_check(s));
    TRY(parallel_for(s->fold_count, try_on_fold, &trial, s->error));
    sequence_tally t = {0};
    for (size_t i = 0; i < s->fold_count; i++) {
        t.actions += trial.tallies[i].actions;
        t.surprise += trial.tallies[i].surprise;
        t.end_surprise += trial.tallies[i].end_surprise;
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

static gep_status fit_mixture(learner *s, finalist *best) {
    static const double weights[] = {0.05, 0.5, 0.95};
    structure shape = best->shape;
    for (size_t i = 0; i < COUNT_OF(weights); i++) {
        shape.mixture = weights[i];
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
    settings given = settings_default();
    settings_override(&given, s->l->options);
    *best = (finalist){{wanted == METHOD_AUTO ? METHOD_CONTEXT : wanted, wanted != METHOD_NONE, 1,
                        wanted == METHOD_ORDER, 0.9, .slip = given.slip},
                       INFINITY,
                       0};
    if (!s->fold_count)
        return GEP_OK;
    if (s->l->grammar)
        return try_habits(s, best);
    if (wanted == METHOD_NONE || wanted == METHOD_PLAN)
        return compete(s, best->shape, best);
    best->shape.method = METHOD_CONTEXT;
    TRY(learner_report(s, "trying context", 0));
    TRY(fit_context(s, best));
    finalist context = *best;
    for (method m = METHOD_GOALS; m < METHOD_PLAN; m++) {
        if (wanted != METHOD_AUTO && wanted != m && !(wanted == METHOD_ORDER && m == METHOD_GOALS))
            continue;
        TRY(learner_report(s, m == METHOD_GOALS ? "trying goals" : "trying patterns",
                           (double)m / METHOD_COUNT));
        /* A partial order is one for each goal, if goals have proved their worth. */
        context.shape.groups = best->shape.method == METHOD_GOALS ? best->shape.groups : 1;
        finalist other = {context.shape, INFINITY, 0};
        other.shape.method = m;
        TRY(m == METHOD_GOALS ? fit_goals(s, context.surprise, &other) : fit_mixture(s, &other));
        if (wanted == m || other.surprise < best->surprise - 0.02)
            *best = other;
    }
    return GEP_OK;
}

/* Tunes the settings and fits a read-out, both on folds that have the chosen structure. */
static gep_status fit_to_classifier(learner *s, structure shape, learned *out) {
    /* A plan has no variants, so the folds still have it from cross-validation. */
    for (size_t i = 0; (shape.method != METHOD_PLAN || s->l->grammar) && i < s->fold_count; i++)
        TRY(set_rules(s, &s->folds[i], shape, &(size_t){0}, s->error));
    return tune(s, &out->score);
}

static gep_status check_videos(learner *s, const fold *f, const dataset *videos, adherence *a) {
    gep_model *model = NULL;
    TRY(fold_read_model(s->l, f, &model, s->error));
    bool ok = adherence_add(a, model, videos);
    gep_model_free(model);
    return ok ? GEP_OK : FAIL_MEMORY(s->error);
}

/* A learned plan is held against the videos that each fold left out, and a given one against all.
 */
static bool checks_held_out(const learner *s) {
    return s->l->method == METHOD_PLAN && !s->l->grammar && s->fold_count;
}

static gep_status write_results(learner *s, adherence *followed, learned *out) {
    const learning_options *l = s->l;
    text_format(&out->model, "# Learned by gep from %zu videos, with %s%s.\n", l->data->count,
                l->grammar ? "a given grammar" : "--method ",
                l->grammar ? "" : method_names[out->method]);
    fold_write_model(l, &s->whole, s->columns, &out->model);
    gep_model *model = NULL;
    TRY(fold_read_model(l, &s->whole, &model, s->error));
    bool ok =
        checks_held_out(s) || l->method != METHOD_PLAN || adherence_add(followed, model, l->data);
    if (l->method == METHOD_PLAN)
        report_write(model, followed, checks_held_out(s), &out->report);
    gep_model_free(model);
    return ok && !out->model.failed && !out->report.failed ? GEP_OK : FAIL_MEMORY(s->error);
}

static gep_status run(learner *s, adherence *followed, learned *out) {
    const dataset *data = s->l->data;
    for (size_t i = 0; i < s->fold_count; i++)
        if (!dataset_split(data, i, s->fold_count, &s->folds[i].train, &s->folds[i].held_out))
            return FAIL_MEMORY(s->error);
    bool tuned = data->at[0].probs && s->fold_count && !s->l->settled;
    finalist best = {0};
    /* A given grammar may derive none of some fold's videos. Unless it is tuned, that only leaves
     * it without habits. */
    gep_status status = choose_structure(s, &best);
    if (status &&
        (tuned || !s->l->grammar || status == GEP_ERROR_MEMORY || status == GEP_ERROR_CANCELLED))
        return status;
    for (size_t i = 0; checks_held_out(s) && i < s->fold_count; i++)
        TRY(check_videos(s, &s->folds[i], &s->folds[i].held_out, followed));
    if (tuned)
        TRY(fit_to_classifier(s, best.shape, out));
    if (s->l->settled)
        text_put(&s->whole.tuned, s->l->settled);
    TRY(learner_report(s, "writing", 1));
    TRY(set_rules(s, &s->whole, best.shape, &out->left_out, s->error));
    out->method = best.shape.method;
    out->perplexity = best.perplexity;
    return write_results(s, followed, out);
}

static gep_status learn_in_order(const learning_options *l, const names *columns, learned *out,
                                 gep_error *error) {
    size_t count = dataset_performances(l->data), actions = 0;
    for (size_t i = 0; i < l->data->count; i++)
        actions += l->data->at[i].actions.count;
    if (!actions)
        return FAIL(error, GEP_ERROR_VALUE,
                    "the truth has no actions, only background; check --truth and --list");
    learner s = {.l = l,
                 .columns = columns,
                 .whole.train = *l->data,
                 .fold_count = count < 2 ? 0 : MIN(count, (size_t)MAX_FOLDS),
                 .error = error};
    adherence followed = {0};
    gep_status status = run(&s, &followed, out);
    names_free(&followed.departures);
    for (size_t i = 0; i < MAX_FOLDS; i++) {
        array_free(&s.folds[i].train);
        fold_free(&s.folds[i]);
    }
    fold_free(&s.whole);
    return status;
}

/* A plan's labels are numbered anew where nothing else is tied to their numbers. */
gep_status learn(const learning_options *l, learned *out, gep_error *error) {
    canonical sorted;
    learning_options in_order = *l;
    in_order.data = &sorted.data;
    bool relabel =
        l->method == METHOD_PLAN && !l->data->at[0].probs && !l->grammar && !l->durations;
    gep_status status = canonical_of(l->data, relabel, &sorted)
                            ? learn_in_order(&in_order, l->data->labels, out, error)
                            : FAIL_MEMORY(error);
    canonical_free(&sorted);
    return status;
}
