/* gep_learn(): from what a caller gives to what the learner needs. */
#include "base/fail.h"
#include "eval/videos.h"
#include "formats/duration_prior.h"
#include "learn/faults.h"
#include "learn/given.h"
#include "learn/weak.h"
#include "model/describe.h"

#include <gep/learn.h>

typedef struct {
    gep_learned result;
    learned learned;
    names warnings;
    const char **warning_list;
} outcome;

static gep_status take_durations(const char *path, const duration_prior *prior, const dataset *d,
                                 duration *out, names *warnings, gep_error *error) {
    text warning = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < prior->labels.count; i++) {
        const char *name = prior->labels.at[i];
        int32_t k = label_match(d->labels, name);
        if (k >= 0) {
            out[k] = (duration){MAX(prior->means.at[i] / d->fps, 1e-3),
                                prior->deviations.at[i] / d->fps};
            continue;
        }
        text_clear(&warning);
        text_format(&warning, "%s: '%s' is not a label, so it is left out (did you mean '%s'?)",
                    path, name, names_nearest(d->labels, name));
        ok = !warning.failed && names_append(warnings, warning.at) >= 0;
    }
    text_free(&warning);
    return ok ? GEP_OK : FAIL_MEMORY(error);
}

static gep_status import_durations(const char *path, const gep_dataset *videos, duration *out,
                                   names *warnings, gep_error *error) {
    if (videos->data.fps == 0)
        return FAIL(error, GEP_ERROR_USAGE, "--durations are in frames; pass --fps");
    text content = {0};
    duration_prior prior = {0};
    gep_status status =
        file_read_text(path, &(encoding){.stated = videos->encoding.stated}, &content, error);
    if (!status)
        status = duration_prior_read(path, content.at, &prior, error);
    if (!status)
        status = take_durations(path, &prior, &videos->data, out, warnings, error);
    duration_prior_free(&prior);
    text_free(&content);
    return status;
}

static gep_status read_method(const gep_learning *how, method *out, gep_error *error) {
    const char *name = how->method;
    if (name && how->grammar)
        return FAIL(error, GEP_ERROR_USAGE, "--grammar gives the rules, so leave out --method");
    for (*out = name ? METHOD_AUTO : METHOD_PLAN; name && strcmp(name, method_names[*out]) != 0;)
        if (++*out == METHOD_COUNT)
            return FAIL(
                error, GEP_ERROR_USAGE,
                "there is no method '%s'; use plan, context, goals, adios, order, none or auto",
                name);
    return GEP_OK;
}

static bool is_list_of_steps(const dataset *d) {
    for (const example *e = d->at; e < array_end(d); e++)
        if (e->spans->count != 1 ||
            (e > d->at && e->spans->at[0].label == e[-1].spans->at[0].label))
            return false;
    return d->count > 1 && !d->timed;
}

static bool states(const learning_options *l, setting which) {
    return settings_stated(l->grammar ? &l->grammar->settings : &l->options->values, which);
}

/* The faults are written last, since the models that are tried on the way get mended scores. */
static gep_status learn_mended(learning_options l, bool unlabelled, const mended *m, outcome *out,
                               gep_error *error) {
    learned *result = &out->learned;
    bool has_transcripts = l.data->at[0].probs && !l.data->timed;
    l.data = &m->data;
    l.needs_latest_format = m->temperature != 1 || m->delay;
    TRY((unlabelled        ? learn_unlabelled
         : has_transcripts ? learn_from_transcripts
                           : learn)(&l, result, error));
    if (m->temperature != 1) {
        text_format(&result->model, "\n%%temperature %.3g\n", m->temperature);
        text_format(&result->report,
                    "The scores are all near each other, so the model sharpens them with "
                    "%%temperature %.3g.\n",
                    m->temperature);
    }
    if (m->delay) {
        double seconds = (double)m->delay / l.data->fps;
        text_format(&result->model, "\n%%delay %.4g\n", seconds);
        text_format(&result->report,
                    "The scores come %.3g s late, which the model corrects with %%delay.\n",
                    seconds);
    }
    return result->model.failed || result->report.failed ? FAIL_MEMORY(error) : GEP_OK;
}

static const gep_options no_options = {0};

static gep_status teach(const gep_dataset *videos, const gep_learning *how, duration *durations,
                        outcome *out, gep_error *error) {
    learning_options l = {.data = &videos->data,
                          .grammar = how->grammar,
                          .options = how->options ? how->options : &no_options,
                          .durations = how->durations ? durations : NULL,
                          .no_durations = how->no_durations,
                          .progress = how->progress};
    TRY(videos_check_finished(videos, error));
    TRY(read_method(how, &l.method, error));
    if (how->grammar && !names_equal(&how->grammar->labels, &videos->labels))
        return FAIL(error, GEP_ERROR_USAGE,
                    "the data set has other labels; make it with the grammar");
    if (is_list_of_steps(l.data) && !how->grammar)
        return FAIL(
            error, GEP_ERROR_FORMAT,
            "%s: each line has one action, so this is a recipe and not %zu videos; number its "
            "steps, as in '1. %s', and pass it as --grammar in place of --truth",
            videos->truth_path ? videos->truth_path : "the truth", l.data->count,
            l.data->labels->at[l.data->at[0].spans->at[0].label]);
    if (videos->unlabelled && !how->grammar)
        return FAIL(error, GEP_ERROR_USAGE,
                    "the recordings have no labels; pass a recipe as --grammar, or pass --truth");
    if (l.data->timed && l.data->fps == 0)
        return FAIL(error, GEP_ERROR_USAGE, "the frame rate is unknown; pass --fps");
    if (how->durations)
        TRY(import_durations(how->durations, videos, durations, &out->warnings, error));
    mended m;
    gep_status status =
        faults_mend(l.data, !states(&l, SETTING_temperature), !states(&l, SETTING_delay), &m)
            ? learn_mended(l, videos->unlabelled, &m, out, error)
            : FAIL_MEMORY(error);
    mended_free(&m);
    return status;
}

static gep_status restate(const gep_learning *how, outcome *out, gep_error *error) {
    if (!how->grammar || how->durations || how->method)
        return FAIL(error, GEP_ERROR_USAGE,
                    "no truth; pass --truth PATH, or only a recipe as --grammar");
    model_describe(how->grammar, SIZE_MAX, &out->learned.report);
    return write_standalone(how->grammar, how->options ? how->options : &no_options,
                            &out->learned.model, error);
}

static gep_status describe(const gep_learning *how, outcome *out, gep_error *error) {
    if (!(out->warning_list = NEW(const char *, out->warnings.count + 1)))
        return FAIL_MEMORY(error);
    for (size_t i = 0; i < out->warnings.count; i++)
        out->warning_list[i] = out->warnings.at[i];
    out->result =
        (gep_learned){.text = out->learned.model.at,
                      .method = how->grammar ? "given" : method_names[out->learned.method],
                      .perplexity = out->learned.perplexity,
                      .score = out->learned.score,
                      .left_out = out->learned.left_out,
                      .warnings = out->warning_list,
                      .report = text_string(&out->learned.report)};
    return GEP_OK;
}

gep_status gep_learn(const gep_dataset *videos, const gep_learning *how, gep_learned **out,
                     gep_error *error) {
    static const gep_learning usual = {.size = sizeof usual};
    *out = NULL;
    how = how ? how : &usual;
    if (how->size < sizeof *how)
        return FAIL(error, GEP_ERROR_USAGE, "set a gep_learning's size to sizeof(gep_learning)");
    outcome *made = NEW(outcome, 1);
    duration *durations = NEW(duration, videos ? videos->labels.count : 0);
    gep_status status = made && durations ? GEP_OK : FAIL_MEMORY(error);
    if (!status)
        status = videos ? teach(videos, how, durations, made, error) : restate(how, made, error);
    if (!status)
        status = describe(how, made, error);
    free(durations);
    if (status)
        gep_learned_free((gep_learned *)made);
    else
        *out = &made->result;
    return status;
}

void gep_learned_free(gep_learned *result) {
    outcome *o = (outcome *)result;
    if (!o)
        return;
    text_free(&o->learned.model);
    text_free(&o->learned.report);
    names_free(&o->warnings);
    free(o->warning_list);
    free(o);
}
