/* Scoring the check: choose the steps to cut, decode the videos with and without them, and rank. */
#include "eval/mistakes.h"

#include "base/numeric.h"
#include "base/parallel.h"
#include "base/progress.h"
#include "base/random.h"
#include "eval/cut.h"
#include "eval/evaluate.h"
#include "eval/peak.h"

#include <pthread.h>

const double alarm_rates[ALARM_RATES] = {0.25, 0.5};

static const char stage[] = "cutting steps out";

/* One decoding. No two write to the same memory, so they can run at once. */
typedef struct {
    const example *video;
    size_t first_trial, trial_count; /* those that it reports on: one if it is a cut */
    bool is_cut;
    whole_tally whole; /* of use only if it is no cut */
} job;

typedef struct {
    const gep_model *model;
    const dataset *test;
    peak_scale *scales;
    mistake_tally *tally;
    ARRAY(job) jobs;
    const gep_progress *progress;
    pthread_t caller;
} experiment;

bool model_requires_steps(const gep_model *model) {
    for (size_t goal = 0; goal < model->plans.count; goal++)
        if (steps_count(model->plans.at[goal].required) > 0)
            return true;
    return false;
}

static bool requires_label(const plan *p, int32_t label) {
    for (int32_t step = plan_step_of(p, label); step >= 0; step = plan_twin(p, step))
        if (steps_have(&p->required, step))
            return true;
    return false;
}

/* The plan with the fewest labels that it requires and the video lacks, or that it lacks and the
 * video has. The first wins a tie. NULL if there are no goals. */
static const plan *fitting_plan(const gep_model *model, const example *e) {
    const plan *best = NULL;
    size_t fewest = SIZE_MAX;
    for (const plan *p = model->plans.at; p < array_end(&model->plans); p++) {
        size_t differences = 0;
        for (int32_t label = 0; (size_t)label < model->labels.count; label++)
            if (example_has(e, label))
                differences += plan_step_of(p, label) < 0;
            else
                differences += requires_label(p, label);
        if (differences < fewest) {
            fewest = differences;
            best = p;
        }
    }
    return best;
}

/* Adds a trial for each required label that the video has, and the job that decodes it whole. */
static bool list_video(experiment *x, size_t index) {
    mistake_tally *t = x->tally;
    const example *e = &x->test->at[index];
    const plan *p = fitting_plan(x->model, e);
    size_t first = t->trials.count, number = (size_t)t->whole.videos + index;
    for (int32_t label = 0; p && (size_t)label < x->model->labels.count; label++)
        if (requires_label(p, label) && example_has(e, label) &&
            !array_push(&t->trials, (step_trial){.video = number, .label = label}))
            return false;
    return array_push(
        &x->jobs, (job){.video = e, .first_trial = first, .trial_count = t->trials.count - first});
}

/* Cuts every trial from `first` on, or a seeded sample of MAX_CUTS. Taking every nth could keep to
 * one label. */
static bool list_cuts(experiment *x, size_t first) {
    mistake_tally *t = x->tally;
    uint64_t seed = 1;
    size_t wanted = MAX_CUTS;
    for (size_t i = first; i < t->trials.count; i++) {
        step_trial *trial = &t->trials.at[i];
        trial->was_cut = random_below(&seed, t->trials.count - i) < wanted;
        if (!trial->was_cut)
            continue;
        wanted--;
        const example *e = &x->test->at[trial->video - (size_t)t->whole.videos];
        if (!array_push(&x->jobs,
                        (job){.video = e, .first_trial = i, .trial_count = 1, .is_cut = true}))
            return false;
    }
    return true;
}

/* A video that is being decoded. */
typedef struct {
    const example *video;
    step_result *results; /* by label */
    int32_t *begun;       /* by label: working memory for note_checklist() */
    int64_t episode_start;
    whole_tally tally;
} playback;

static void note_episode(playback *p, const gep_episode *episode) {
    for (size_t i = 0; i < episode->mistake_count; i++) {
        const gep_mistake *m = &episode->mistakes[i];
        bool missing = m->kind == GEP_MISTAKE_MISSING;
        if (missing)
            p->results[m->label].missing = true;
        if (missing && example_has(p->video, m->label))
            p->tally.false_missing++;
        else
            p->tally.mistakes[m->kind]++;
    }
    /* A label was left out only if none of its steps was begun, in any episode. */
    const gep_checklist *list = episode->checklist;
    for (size_t i = 0; i < list->step_count; i++) {
        double *score = &p->results[list->steps[i].label].score[RANK_BY_DONE];
        if (isinf(*score) || list->details[i]->done > *score)
            *score = list->details[i]->done;
    }
    p->episode_start = episode->end;
}

static void note_events(playback *p, gep_stream *stream) {
    for (const gep_event *event; (event = gep_stream_next_event(stream));)
        if (event->episode)
            note_episode(p, event->episode);
}

/* A label's nth step in the checklist has been begun once the truth has begun its nth segment. A
 * segment belongs to the episode that has its middle. */
static void note_checklist(playback *p, const gep_checklist *list, int64_t frame) {
    const span_array *spans = p->video->spans;
    for (size_t i = 0; i < list->step_count; i++)
        p->begun[list->steps[i].label] = 0;
    for (const span *s = spans->at; s < array_end(spans) && s->start <= frame; s++)
        p->begun[s->label] += (s->start + s->end) / 2 >= p->episode_start;
    for (size_t i = 0; i < list->step_count; i++) {
        int32_t *unclaimed = &p->begun[list->steps[i].label];
        bool begun = *unclaimed > 0;
        *unclaimed -= begun;
        double done = list->details[i]->done;
        calibration_add(&p->tally.done, done, begun);
        p->tally.squared_error += (done - begun) * (done - begun);
    }
}

static gep_status play(playback *p, gep_stream *stream, size_t labels, bool every_frame,
                       gep_error *error) {
    for (size_t f = 0; f < p->video->frames; f++) {
        const gep_prediction *prediction = NULL;
        TRY(gep_stream_push(stream, p->video->probs + f * labels, labels, &prediction, error));
        note_events(p, stream);
        if (every_frame)
            note_checklist(p, gep_stream_checklist(stream), (int64_t)f);
    }
    TRY(gep_stream_close(stream, GEP_REASON_END, error));
    note_events(p, stream);
    return GEP_OK;
}

/* Each job has a decoder of its own, so its result does not depend on which thread took it. */
static gep_status decode(const experiment *x, job *j, playback *p, gep_error *error) {
    size_t labels = x->model->labels.count;
    for (size_t label = 0; label < labels; label++)
        p->results[label].score[RANK_BY_DONE] = INFINITY;
    gep_decoder *decoder = NULL;
    gep_stream *stream = NULL;
    gep_status status = example_decoder(x->model, &decoder, error);
    if (!status)
        status = gep_stream_new(decoder, 0, &stream, error);
    if (!status)
        status = play(p, stream, labels, !j->is_cut, error);
    gep_stream_free(stream);
    gep_decoder_free(decoder);
    j->whole = p->tally;
    return status;
}

static void keep_results(const experiment *x, const job *j, const playback *p) {
    for (size_t i = 0; i < j->trial_count; i++) {
        step_trial *trial = &x->tally->trials.at[j->first_trial + i];
        step_result result = p->results[trial->label];
        result.score[RANK_BY_PEAK] =
            peak_score(x->scales, x->model->labels.count, p->video, trial->label);
        if (j->is_cut)
            trial->cut = result;
        else
            trial->whole = result;
    }
}

static gep_status run_job(void *context, size_t index, gep_error *error) {
    experiment *x = context;
    if (pthread_equal(pthread_self(), x->caller))
        TRY(progress_report(x->progress, stage, (double)index / (double)x->jobs.count, error));
    job *j = &x->jobs.at[index];
    size_t labels = x->model->labels.count;
    example cut = {0};
    playback p = {
        .video = j->video, .results = NEW(step_result, labels), .begun = NEW(int32_t, labels)};
    bool ok = p.results && p.begun;
    if (ok && j->is_cut) {
        ok = cut_labels(x->test, j->video, &x->tally->trials.at[j->first_trial].label, 1, &cut);
        p.video = &cut;
    }
    gep_status status = ok ? decode(x, j, &p, error) : FAIL_MEMORY(error);
    if (status)
        error_prefix(error, "%s", j->video->name);
    else
        keep_results(x, j, &p);
    cut_free(&cut);
    free(p.results);
    free(p.begun);
    return status;
}

static void add_whole(whole_tally *sum, const whole_tally *one) {
    sum->videos++;
    sum->false_missing += one->false_missing;
    sum->squared_error += one->squared_error;
    for (size_t kind = 0; kind < KINDS_OF_MISTAKE; kind++)
        sum->mistakes[kind] += one->mistakes[kind];
    for (size_t bin = 0; bin < CALIBRATION_BINS; bin++) {
        sum->done.count[bin] += one->done.count[bin];
        sum->done.claimed[bin] += one->done.claimed[bin];
        sum->done.right[bin] += one->done.right[bin];
    }
}

gep_status mistake_tally_add(mistake_tally *t, const gep_model *model, const dataset *test,
                             const dataset *train, const gep_progress *progress, gep_error *error) {
    TRY(progress_report(progress, stage, 0, error));
    experiment x = {.model = model,
                    .test = test,
                    .scales = peak_fit(train),
                    .tally = t,
                    .progress = progress,
                    .caller = pthread_self()};
    size_t first_trial = t->trials.count;
    bool ok = x.scales != NULL;
    for (size_t i = 0; ok && i < test->count; i++)
        ok = list_video(&x, i);
    ok = ok && list_cuts(&x, first_trial);
    gep_status status = ok ? parallel_for(x.jobs.count, run_job, &x, error) : FAIL_MEMORY(error);
    for (size_t i = 0; !status && i < x.jobs.count; i++)
        if (!x.jobs.at[i].is_cut)
            add_whole(&t->whole, &x.jobs.at[i].whole);
    array_free(&x.jobs);
    free(x.scales);
    return status;
}

static double ratio(double part, double whole) {
    return whole > 0 ? part / whole : NAN;
}

static int by_value(const void *a, const void *b) {
    return ORDER(*(const double *)a, *(const double *)b);
}

/* The number of cuts that score under the highest threshold which raises no more than `alarms`
 * false ones. A cut that ties with a step of a whole video is named only if that one is too. */
static double count_named(const mistake_tally *t, ranking by, const double *sorted_whole,
                          double alarms) {
    double threshold = INFINITY, named = 0;
    if (alarms < (double)t->trials.count)
        threshold = sorted_whole[(size_t)alarms];
    for (const step_trial *s = t->trials.at; s < array_end(&t->trials); s++)
        named += s->was_cut && s->cut.score[by] < threshold;
    return named;
}

bool mistake_tally_scores(const mistake_tally *t, mistake_scores *out) {
    const whole_tally *w = &t->whole;
    double *sorted = NEW(double, t->trials.count), cuts = 0, named = 0;
    if (!sorted)
        return false;
    for (const step_trial *s = t->trials.at; s < array_end(&t->trials); s++) {
        cuts += s->was_cut;
        named += s->was_cut && s->cut.missing;
    }
    double answers = sum_of(w->done.count, CALIBRATION_BINS);
    *out = (mistake_scores){.cuts = cuts,
                            .named = 100 * ratio(named, cuts),
                            .false_missing = ratio(w->false_missing, w->videos),
                            .brier = ratio(w->squared_error, answers),
                            .calibration = answers > 0 ? calibration_error(&w->done) : NAN};
    for (size_t kind = 0; kind < KINDS_OF_MISTAKE; kind++)
        out->mistakes[kind] = ratio(w->mistakes[kind], w->videos);
    for (ranking by = 0; by < RANKINGS; by++) {
        for (size_t i = 0; i < t->trials.count; i++)
            sorted[i] = t->trials.at[i].whole.score[by];
        sort_items(sorted, t->trials.count, sizeof *sorted, by_value);
        for (size_t i = 0; i < ALARM_RATES; i++)
            out->named_at[by][i] =
                100 * ratio(count_named(t, by, sorted, alarm_rates[i] * w->videos), cuts);
        out->named_at_published[by] =
            100 * ratio(count_named(t, by, sorted, w->false_missing), cuts);
    }
    free(sorted);
    return true;
}

void mistake_tally_free(mistake_tally *t) {
    array_free(&t->trials);
    *t = (mistake_tally){0};
}
