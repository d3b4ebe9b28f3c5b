#include "stream/timescale.h"

#include "model/focus.h"

#include <float.h>
#include <math.h>

/* With a classifier that does not err, an observation lasts so many seconds, or this share of a
 * step if that is less. */
static const double clean_observation = 0.6, clean_share = 0.1;
/* Errors come in spells, so an observation lasts this many times as long as one, but no more
 * than this share of a step. */
static const double errors_in_observation = 5, unsteady_share = 0.22;
/* That is for a classifier with at least this contrast. One that is less sure is no more often
 * wrong, so its frames count for more. Probabilities count as `contrast_floor` at least. */
static const double usual_contrast = 4.7, least_contrast = 1, contrast_floor = 1e-3;
/* A flicker at a stream's start looks like quick steps. So if no duration is stated, an unsteady
 * classifier's steps are expected to last so many frames. */
static const double expected_step_frames = 35;
/* A step of the stated duration is so many observations at least, or it could not be seen. */
static const double least_observations = 2;
/* A parse is imposed only after so many observations, or a weak change could never win. */
static const double lag_observations = 2;

/* This share of a classifier's errors end by going back to the label before. */
static const double returning = 0.5;
/* Shares of its changes that are errors: before any is seen, and from which it is wholly unsteady.
 */
static const double assumed_errors = 0.2, unsteady_errors = 0.4;
/* The settings for a wholly unsteady classifier. */
static const double unsteady_adapt = 0.85, unsteady_onset = 0.6, unsteady_steady = 6;
/* Its parse drops short steps and joins others, so a step is taken to last this share of what that
 * shows. A duration that is too short costs far less than one that is too long. */
static const double unsteady_step_share = 0.6;

/* The seconds over which `adapt` and `onset` remember. Unless those are stated, the first is so
 * many steps at least, and the second is this share of one. */
static const double usual_memory = 120, recent_memory = 0.2;
static const double usual_steps = 20, recent_share = 0.015;

/* With each new value, what a mean has had so far keeps this much of its weight. */
static const double kept_by_run = 0.995, kept_by_step = 0.97, kept_by_frame = 0.999;
/* The weights, in runs, of the model's own duration and of `assumed_errors`; and in steps, of what
 * the runs say of a step's duration and of the expected one. */
static const double weight_of_model = 0.1, weight_of_assumed = 0.7;
static const double weight_of_runs = 2, weight_of_expected = 8;

/* `step_seconds` is the default times a power of this, so that streams can share their tables. It
 * moves when the mean is off by more than the second factor. */
static const double step_ratio = 2, step_tolerance = 1.6;
static const double shortest_step = 0.05, longest_step = 1e5;

static void mean_add(fading_mean *m, double value, double weight, double kept) {
    m->weight = kept * m->weight + weight;
    m->mean += m->weight > 0 ? weight / m->weight * (value - m->mean) : 0;
}

timescale timescale_begin(const gep_model *model) {
    return (timescale){.label = NO_LABEL,
                       .earlier = NO_LABEL,
                       .error = -1,
                       .errors = {assumed_errors, weight_of_assumed},
                       .run = {model->step_seconds, weight_of_model},
                       .contrast = {usual_contrast, 0},
                       .expected_step = model->step_seconds,
                       .step_seconds = model->step_seconds};
}

/* It is kept from 0 and 1, so that a classifier can always turn out to have changed. */
static double error_share(const timescale *t) {
    static const double margin = 0.01;
    return fmin(fmax(t->errors.mean, margin), 1 - margin);
}

/* From 0, up to the assumed share of errors, to 1. */
static double unsteadiness_of(const timescale *t) {
    return fmin(fmax((t->errors.mean - assumed_errors) / (unsteady_errors - assumed_errors), 0), 1);
}

bool timescale_is_unsteady(const timescale *t) {
    return unsteadiness_of(t) > 0;
}

/* Bayes' rule, between a change that the person makes and one that an error makes. */
static double chance_of_error(const timescale *t, const gep_model *model, int32_t to) {
    bool paused = t->label == model->background, returns = to == t->earlier;
    double by_plan =
        model_succession(model, paused ? t->earlier : t->label, to, returns && !paused);
    /* With a steady classifier, a change that the plan does not allow may well be the person's. */
    by_plan += (1 - unsteadiness_of(t)) * model->settings.slip / (double)model->labels.count;
    double by_error = returns ? returning : (1 - returning) / (double)model->labels.count;
    double prior = error_share(t);
    return prior * by_error / (prior * by_error + (1 - prior) * by_plan);
}

/* A wrong change either begins an error or ends one, and the error is the shorter of the two runs.
 */
static void end_run(timescale *t) {
    double shorter = fmin(t->length, t->before);
    mean_add(&t->error_seconds, shorter, t->error * shorter, kept_by_run);
    mean_add(&t->run, t->length, 1, kept_by_run);
    mean_add(&t->errors, t->error, 1, kept_by_run);
}

/* The logarithm of how much likelier a frame makes its choice than the mean of the other labels. */
static double contrast_of(double choice, size_t labels) {
    double others = fmax(1 - choice, 0) / fmax((double)labels - 1, 1);
    return fmax(log((choice + contrast_floor) / (others + contrast_floor)), 0);
}

void timescale_observe(timescale *t, const gep_model *model, const double *probs, int32_t raw,
                       double seconds) {
    t->graded |= probs[raw] < 1;
    mean_add(&t->contrast, contrast_of(probs[raw], model->labels.count), 1, kept_by_frame);
    t->expected_step = model->any_timed ? model->step_seconds : expected_step_frames * seconds;
    if (raw != t->label) {
        /* A pause may come at any time and a stream may begin anywhere, so neither shows an error.
         */
        bool telling = raw != model->background && t->label != NO_LABEL;
        double error = telling ? chance_of_error(t, model, raw) : -1;
        /* An error that ends by going back began with one. */
        if (t->error >= 0 && raw == t->earlier)
            t->error = fmax(t->error, error);
        if (t->error >= 0)
            end_run(t);
        t->error = error;
        t->earlier = t->label;
        t->label = raw;
        t->before = t->length;
        t->length = 0;
    }
    t->length += seconds;
}

/* The mean seconds between the changes that are no errors. Some errors pass for steps, so this is
 * less than a step's duration. */
static double between_changes(const timescale *t) {
    double changes = t->run.weight * (1 - error_share(t));
    double expected = weight_of_expected * unsteadiness_of(t);
    return (t->run.mean * t->run.weight + expected * t->expected_step) / (changes + expected);
}

/* The seconds of frames that count as one independent observation. */
static double observation_seconds(const timescale *t) {
    double step = between_changes(t), clean = fmin(clean_observation, clean_share * step);
    double spell = fmax(errors_in_observation * t->error_seconds.mean, clean_share * step);
    double contrast = fmin(fmax(t->contrast.mean, least_contrast), usual_contrast);
    double unsteady = fmin(spell, unsteady_share * step) * contrast / usual_contrast;
    return clean * pow(unsteady / clean, unsteadiness_of(t));
}

void timescale_add_step(timescale *t, double seconds) {
    mean_add(&t->log_step, log(seconds), seconds, kept_by_step);
}

double timescale_due_step(const timescale *t) {
    fading_mean estimate = t->log_step;
    mean_add(&estimate, log(between_changes(t)), weight_of_runs * between_changes(t), 1);
    double wanted = fmax(estimate.mean + unsteadiness_of(t) * log(unsteady_step_share),
                         log(observation_seconds(t)));
    wanted = fmin(fmax(wanted, log(shortest_step)), log(longest_step));
    if (fabs(wanted - log(t->step_seconds)) < log(step_tolerance))
        return t->step_seconds;
    return DEFAULT_ACTION_SECONDS *
           pow(step_ratio, round((wanted - log(DEFAULT_ACTION_SECONDS)) / log(step_ratio)));
}

/* Frames overlap in what they show, so each counts for less the more of them a second has. */
static double scale_of(const timescale *t, const gep_model *model, const settings *s, double fps) {
    double longest = model->any_timed ? model->step_seconds / least_observations : INFINITY;
    if (s->scale == 0)
        return fmin(1 / (fmin(observation_seconds(t), longest) * fps), 1);
    if (model->scale_fps == 0)
        return s->scale;
    return fmin(s->scale * model->scale_fps / fps, fmax(s->scale, 1));
}

/* The setting if it is stated, and else a value between its default and `unsteady`. */
static double between(const settings *s, setting which, double value, double unsteady,
                      double share) {
    return settings_stated(s, which) ? value : value + share * (unsteady - value);
}

/* Weighing changes would only amplify errors that last a single frame, or the jumps of bare labels.
 */
static double onset_share(const timescale *t, double fps) {
    return t->graded ? 1 - 1 / fmax(t->error_seconds.mean * fps, 1) : 0;
}

weighting timescale_weighting(const timescale *t, const gep_model *model, const settings *s,
                              double fps) {
    double scale = scale_of(t, model, s, fps), lag = s->lag * fps;
    double unsteadiness = unsteadiness_of(t);
    if (!settings_stated(s, SETTING_lag))
        lag = fmax(lag, lag_observations / scale);
    return (weighting){
        .scale = (float)scale,
        .adapt = (float)between(s, SETTING_adapt, s->adapt, unsteady_adapt, unsteadiness),
        .onset = (float)between(s, SETTING_onset, s->onset, unsteady_onset,
                                unsteadiness * onset_share(t, fps)),
        .usual_memory = settings_stated(s, SETTING_adapt)
                            ? usual_memory
                            : fmax(usual_memory, usual_steps * t->step_seconds),
        .recent_memory =
            settings_stated(s, SETTING_onset) ? recent_memory : recent_share * t->step_seconds,
        .steady = between(s, SETTING_steady, s->steady, unsteady_steady, unsteadiness),
        .lag = llround(ceil(lag))};
}

static void archive_mean(archive *a, fading_mean *m, double least, double most) {
    ARCHIVE_DOUBLE(a, m->mean, least, most);
    ARCHIVE_DOUBLE(a, m->weight, 0, FLT_MAX);
}

void archive_timescale(archive *a, timescale *t, size_t labels) {
    static const double greatest_logarithm = 100, least_seconds = 1e-6, most_seconds = 1e12;
    ARCHIVE_INT(a, t->label, NO_LABEL, labels - 1);
    ARCHIVE_INT(a, t->earlier, NO_LABEL, labels - 1);
    ARCHIVE_DOUBLE(a, t->length, 0, most_seconds);
    ARCHIVE_DOUBLE(a, t->before, 0, most_seconds);
    ARCHIVE_DOUBLE(a, t->error, -1, 1);
    ARCHIVE_BOOL(a, t->graded);
    archive_mean(a, &t->errors, 0, 1);
    archive_mean(a, &t->run, least_seconds, most_seconds);
    archive_mean(a, &t->error_seconds, 0, most_seconds);
    archive_mean(a, &t->log_step, -greatest_logarithm, greatest_logarithm);
    archive_mean(a, &t->contrast, 0, greatest_logarithm);
    ARCHIVE_DOUBLE(a, t->expected_step, least_seconds, most_seconds);
    ARCHIVE_DOUBLE(a, t->step_seconds, least_seconds, most_seconds);
    archive_require(a, t->run.weight > 0);
    archive_require(a, t->error < 0 || (t->length > 0 && t->before > 0));
}
