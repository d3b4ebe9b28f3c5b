#include "learn/given.h"

#include "base/fail.h"
#include "base/quote.h"
#include "grammar/writer.h"
#include "model/directives.h"

#include <math.h>

/* Directives that are written anew: always, and when there are videos to learn from. */
#define RESTATED "format labels start fps"
#define RELEARNED RESTATED " confusion habit readout evidence finish precedent"

enum { GIVEN_ROUNDS = 300 };

/* What the user's file says of its rules and of decoding is kept. What is learned follows it, and
 * of two directives the later one counts. */
static void copy_directives(const char *source, const char *replaced, text *out) {
    for (bool continued = false; *source;
         source += strcspn(source, "\n"), source += *source != '\0') {
        const char *line = source + strspn(source, " \t");
        size_t length = strcspn(line, "\n");
        bool keep = continued || *line == '%';
        if (keep && !continued) {
            char name[MAX_NAME];
            const char *word = line + 1 + strspn(line + 1, " ");
            string_format(name, sizeof name, "%.*s", (int)strcspn(word, " \t\n"), word);
            keep = !string_among(name, replaced);
        }
        if (keep)
            text_format(out, "%.*s\n", (int)length, line);
        continued = keep && length && line[length - 1] == '\\';
    }
}

/* Each video counts toward the goal whose plan has most of its actions. */
static bool guess_goals(const gep_model *model, const dataset *d, int_array *out) {
    for (const example *e = d->at; e < array_end(d); e++) {
        int32_t best = 0;
        double most = -INFINITY;
        for (int32_t g = 0; (size_t)g < model->plans.count; g++) {
            const plan *p = &model->plans.at[g];
            double score = -(double)p->count / (MAX_PLAN_STEPS + 1); /* of two, the smaller */
            for (size_t i = 0; i < e->actions.count; i++)
                score += plan_step_of(p, e->actions.at[i]) >= 0;
            best = score > most ? g : best;
            most = MAX(most, score);
        }
        if (!array_push(out, best))
            return false;
    }
    return true;
}

static gep_status add_habits_to_given(const gep_model *model, const dataset *d, bool parsed,
                                      draft *result, gep_error *error) {
    int_array goals = {0};
    text source = {.failed = model->habits.loose && !guess_goals(model, d, &goals)};
    /* Stated habits would replace those that the rules imply, so these are stated too. */
    if (model->habits.implied)
        text_format(&result->directives, "%%focus %g\n%s", model->settings.focus,
                    model->habits.loose ? "%loose\n" : "");
    text_format(&source, "%%format %d\n", result->format);
    text_format(&source, "%s%%habit same 1\n", text_string(&result->directives));
    write_labels(d->labels, &source);
    write_background(d, &source);
    text_put(&source, text_string(&result->rules));
    gep_status status =
        add_habits(&source, d, model->habits.loose ? &goals : NULL, parsed, &result->habits, error);
    array_free(&goals);
    text_free(&source);
    return status;
}

static const char *rules_of(const gep_model *model) {
    return model->rules ? model->rules : model->text;
}

/* The terminals become the labels that they stand for. Returns the oldest format for the model. */
static int write_rules(gep_model *model, text *out) {
    grammar *g = &model->source;
    for (size_t i = 0; i < g->terminals.count; i++)
        if (!model->waits[i].name)
            g->terminals.at[i] = model->labels.at[model->label_of_terminal[i]];
    text_put(out, "\n");
    grammar_write(g, out);
    if (memchr(model->anytime, true, model->labels.count) || model->strings.count ||
        model->habits.implied || settings_stated(&model->settings, SETTING_focus))
        return 3;
    return MAX(grammar_format(g), model->habits.given ? 2 : 1);
}

/* For reading the given model again, with labels that may have come from elsewhere than its text.
 */
static gep_options with_labels_of(const gep_model *given, const gep_options *options) {
    gep_options borrowed = *options;
    borrowed.labels = NULL;
    borrowed.saved_labels = given->labels;
    return borrowed;
}

gep_status write_standalone(const gep_model *given, const gep_options *options, text *out,
                            gep_error *error) {
    gep_options borrowed = with_labels_of(given, options);
    gep_model *model = NULL;
    const char *source = rules_of(given);
    TRY(gep_model_read("the given grammar", source, strlen(source), &borrowed, &model, error));
    text_format(out, "# Written by gep from a given grammar, with no videos.\n%%format %d\n",
                MODEL_FORMAT);
    write_labels(&model->labels, out);
    if (model->settings.fps > 0)
        text_format(out, "%%fps %.10g\n", model->settings.fps);
    copy_directives(source, RESTATED " background", out);
    settings_write_given(options, out);
    if (model->background >= 0) {
        text_put(out, "%background ");
        quote_word(out, model->labels.at[model->background]);
        text_format(out, " %g\n", model->pause);
    }
    write_rules(model, out);
    gep_model_free(model);
    return out->failed ? FAIL_MEMORY(error) : GEP_OK;
}

gep_status write_reweighted(const learning_options *l, const dataset *d, bool with_habits,
                            draft *result, size_t *left_out, gep_error *error) {
    text source = {0};
    gep_model *model = NULL;
    gep_options borrowed = with_labels_of(l->grammar, l->options);
    text_put(&source, rules_of(l->grammar));
    gep_status status = source.failed ? FAIL_MEMORY(error)
                                      : reweigh("the given grammar", &source, &borrowed, d,
                                                GIVEN_ROUNDS, &model, left_out, error);
    if (!status && *left_out == d->count && !model->habits.loose && !l->settled)
        status = FAIL(
            error, GEP_ERROR_VALUE,
            "the given grammar can derive none of the %zu videos; check --background and --map",
            d->count);
    if (!status) {
        copy_directives(source.at, RELEARNED, &result->directives);
        result->format = write_rules(model, &result->rules);
    }
    if (!status && (with_habits || model->habits.loose || model->habits.implied))
        status = add_habits_to_given(model, d, l->settled != NULL, result, error);
    gep_model_free(model);
    text_free(&source);
    return status;
}
