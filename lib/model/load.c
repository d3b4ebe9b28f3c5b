/* From a model's text to a checked, compiled gep_model. */
#include "formats/foreign.h"
#include "formats/labels.h"
#include "grammar/bind.h"
#include "grammar/check.h"
#include "grammar/parser.h"
#include "model/focus.h"
#include "model/loader.h"
#include "model/recipe_rules.h"

#include <math.h>
#include <string.h>

static gep_status find_plans(loader *l) {
    gep_model *model = l->model;
    if (!plans_find(&model->bound, model->labels.count, model->background, &model->plans))
        return FAIL_MEMORY(l->error);
    for (size_t g = 0; model->habits.loose && g < model->plans.count; g++)
        if (model->plans.at[g].too_large)
            return FAIL(
                l->error, GEP_ERROR_MODEL,
                "%s: %s is too large for %%loose, which takes goals of up to %d steps; split "
                "it, or remove %%loose",
                l->file, model->bound.goals.at[g], MAX_PLAN_STEPS);
    if (model->habits.loose && model->plans.several)
        return FAIL(l->error, GEP_ERROR_MODEL,
                    "%s: %%loose takes one goal for each activity, and these rules allow several; "
                    "start with a plain choice such as Activity -> Tea | Toast, or remove %%loose",
                    l->file);
    succession_list implied;
    gep_status status = focus_imply(model, &implied) ? GEP_OK : FAIL_MEMORY(l->error);
    if (!status && model->habits.given)
        status = resolve_habits(l, &implied);
    array_free(&implied);
    return status;
}

static bool in_grammar(const gep_model *model, int32_t label) {
    for (size_t i = 0; i < model->source.terminals.count; i++)
        if (model->label_of_terminal[i] == label)
            return true;
    return false;
}

static void find_step_seconds(gep_model *model) {
    double logs = 0, count = 0;
    model->all_timed = true;
    for (size_t i = 0; i < model->source.terminals.count; i++) {
        int32_t label = model->label_of_terminal[i];
        double mean = model->durations[label].mean;
        if (label == model->background)
            continue;
        logs += mean > 0 ? log(mean) : 0;
        count += mean > 0;
        model->all_timed &= mean > 0;
    }
    model->any_timed = count > 0;
    model->step_seconds = count > 0 ? exp(logs / count) : DEFAULT_ACTION_SECONDS;
}

static bool warn_unused(gep_model *model, const char *file) {
    bool ok = true;
    for (int32_t k = 0; ok && (size_t)k < model->labels.count; k++) {
        if (k == model->background || model->anytime[k] || in_grammar(model, k))
            continue;
        text line = {0};
        text_format(&line,
                    "%s: the label '%s' is unused: no rule has it, so it is always off the "
                    "grammar",
                    file, model->labels.at[k]);
        ok = !line.failed && names_append(&model->warnings, line.at) >= 0;
        text_free(&line);
    }
    return ok;
}

static gep_status read_source(loader *l, const char *source) {
    gep_model *model = l->model;
    settings limits = settings_default(), asked = {0};
    settings_override(&limits, l->options);
    settings_override(&asked, l->options);
    lexer lex = {.file = l->file,
                 .cursor = source,
                 .here = {1, 1},
                 .error = l->error,
                 .operators = l->format > 1,
                 .counts = l->format > 2};
    TRY(grammar_parse(&lex, (size_t)limits.max_rules, directive_read, &l->directives,
                      &model->source));
    l->digest = lex.digest;
    model->scale_fps = asked.scale > 0 ? 0 : model->settings.fps;
    settings_override(&model->settings, l->options);
    return GEP_OK;
}

/* Format 1 let names hold the characters of operators, and in format 2 the count {3} was braces
 * around a rule named 3. So a text is first read as the oldest format, and again as the next if
 * that fails or leaves such a name undefined. */
static bool needs_later_notation(const grammar *g, gep_status status, const char *source) {
    if (status)
        return status == GEP_ERROR_MODEL && strpbrk(source, OPERATOR_CHARACTERS "{");
    for (int32_t x = 0; (size_t)x < g->nonterminals.count; x++) {
        const char *name = g->names.at[x];
        if (g->first_rule[x] == g->first_rule[x + 1] &&
            (strpbrk(name, OPERATOR_CHARACTERS) || !name[strspn(name, "0123456789")]))
            return true;
    }
    return false;
}

static gep_status build(loader *l) {
    gep_model *model = l->model;
    TRY(resolve_labels(l));
    TRY(grammar_check(&model->source, l->file, &model->warnings, l->error));
    if (!model->labels.count)
        return FAIL_AT(l->error, l->file, model->source.rules.at[0].place,
                       "the grammar has no actions; write them in quotes, as in 'pour'");
    if (!warn_unused(model, l->file) || !grammar_bind(&model->source, model->label_of_terminal,
                                                      model->waits, &l->goals, &model->bound))
        return FAIL_MEMORY(l->error);
    for (size_t i = 0; i < model->warnings.count; i++)
        utf8_sanitize((char *)model->warnings.at[i]);
    TRY(resolve_words(l));
    size_t labels = model->labels.count;
    TRY(grammar_compile(&model->bound, labels, -1, l->file, &model->written, l->error));
    TRY(find_plans(l));
    find_step_seconds(model);
    if (!in_grammar(model, model_background(model)))
        return GEP_OK;
    return grammar_compile(&model->bound, labels, model->background, l->file, &model->quiet,
                           l->error);
}

/* Saved streams hold this, so it must stay the same from release to release. */
static uint64_t fingerprint(const gep_model *model, uint64_t source_hash,
                            const gep_options *options) {
    uint64_t hash = hash_mix(source_hash, settings_hash_given(options));
    hash = hash_mix(hash_mix(hash, model->settings.input), model->settings.plain);
    for (size_t k = 0; k < model->labels.count; k++)
        hash = hash_mix(hash, hash_bytes(model->labels.at[k], strlen(model->labels.at[k])));
    for (size_t i = 0; i < model->source.terminals.count; i++)
        hash = hash_mix(hash, (uint32_t)model->label_of_terminal[i]);
    return hash_mix(hash, (uint32_t)model->background);
}

static bool keep_source(gep_model *model, const char *source, bool guessed) {
    return (model->text = strdup(source)) &&
           (!guessed || names_append(&model->warnings,
                                     "the model or its list of labels " GUESSED_ENCODING) >= 0);
}

static gep_status read_model(loader l, const char *source, gep_model **out) {
    gep_model *model = l.model = NEW(gep_model, 1);
    if (!model)
        return FAIL_MEMORY(l.error);
    *model = (gep_model){.settings = settings_default(),
                         .background = -1,
                         .pause = 0.5,
                         .evidence = step_evidence_default(false)};
    l.directives = (directives){.settings = &model->settings,
                                .grammar = &model->source,
                                .habits = &model->habits,
                                .readout = &model->readout,
                                .evidence = &model->evidence,
                                .finish = &model->finish};
    gep_status status = read_source(&l, source);
    bool again = l.format < MODEL_FORMAT && needs_later_notation(&model->source, status, source);
    if (!status && !again)
        status = build(&l);
    if (!status && !again) {
        model->fingerprint = fingerprint(model, l.digest, l.options);
        model->text_fingerprint = fingerprint(model, hash_bytes(source, strlen(source)), l.options);
    }
    if (!status && !again && !keep_source(model, source, l.encoding->guessed))
        status = FAIL_MEMORY(l.error);
    directives_free(&l.directives);
    array_free(&l.goals);
    free(l.given_away);
    if (status || again)
        gep_model_free(model);
    else
        *out = model;
    if (!again)
        return status;
    return read_model((loader){.file = l.file,
                               .options = l.options,
                               .encoding = l.encoding,
                               .labels = l.labels,
                               .error = l.error,
                               .format = l.format + 1},
                      source, out);
}

/* The model keeps the recipe as its text. */
static gep_status adopt_recipe(gep_model *model, const char *source, names *notes,
                               gep_error *error) {
    model->rules = model->text;
    bool ok = (model->text = strdup(source)) != NULL;
    for (size_t i = 0; ok && i < notes->count; i++) {
        utf8_sanitize((char *)notes->at[i]);
        ok = names_append(&model->warnings, notes->at[i]) >= 0;
    }
    return ok ? GEP_OK : FAIL_MEMORY(error);
}

static gep_status read_recipe(loader l, const char *source, gep_model **out) {
    names notes = {0};
    text rules = {0};
    recipe r = {.file = l.file,
                .labels = l.labels,
                .map_from = &l.options->map_from,
                .map_to = &l.options->map_to,
                .notes = &notes};
    gep_status status = recipe_read(source, &r, l.error);
    if (!status)
        status = recipe_write_rules(&r, l.options->background != NULL, &rules, l.error);
    if (!status)
        status = read_model(l, rules.at, out);
    if (!status && (status = adopt_recipe(*out, source, &notes, l.error))) {
        gep_model_free(*out);
        *out = NULL;
    }
    recipe_free(&r);
    text_free(&rules);
    names_free(&notes);
    return status;
}

/* Rules are tried first, whatever the file is called, since a released model may have any name. */
static gep_status read_rules_or_recipe(loader l, const char *source, bool *is_recipe,
                                       gep_model **out) {
    names loaded = {0};
    gep_status status = GEP_OK;
    l.labels = l.options->labels ? &loaded : &l.options->saved_labels;
    if (l.options->labels)
        status = labels_load(l.options->labels, &(label_reading){.encoding = l.encoding}, &loaded,
                             l.error);
    if (!status)
        status = read_model(l, source, out);
    bool may_be =
        status == GEP_ERROR_MODEL && (string_ends(l.file, ".md") || !foreign_notation(source));
    if ((*is_recipe = may_be && recipe_detect(source)))
        status = read_recipe(l, source, out);
    names_free(&loaded);
    return status;
}

/* A faulty model of ours gets its own error, whatever its comments look like. */
static bool is_our_notation(const char *source) {
    return (head_has(source, " -> ") && !head_has(source, "digraph")) ||
           head_has(source, "%labels");
}

gep_status gep_model_read(const char *name, const void *bytes, size_t size,
                          const gep_options *options, gep_model **out, gep_error *error) {
    static const gep_options none = {0};
    *out = NULL;
    options = options ? options : &none;
    /* Every model that an earlier release opened must still open, so a doubt is only a warning. */
    encoding how = {.stated = options->encoding, .lenient = true};
    text source = {0};
    const char *kind = foreign_binary(bytes, size);
    gep_status status =
        kind ? GEP_ERROR_MODEL : text_decode(name, bytes, size, &how, &source, error);
    bool is_recipe = false;
    if (!status)
        status = read_rules_or_recipe(
            (loader){
                .file = name, .options = options, .encoding = &how, .error = error, .format = 1},
            source.at, &is_recipe, out);
    if (status == GEP_ERROR_MODEL && !kind && !is_recipe && !is_our_notation(source.at))
        kind = foreign_notation(source.at);
    if (status == GEP_ERROR_MODEL && !kind && !is_recipe && string_ends(name, ".md") &&
        !strstr(source.at, "->") && !strchr(source.at, '%'))
        error_set(
            error, status,
            "%s: the recipe has no list of steps; begin each step's line with \"1.\" or \"-\"",
            name);
    if (status && kind)
        error_set(error, status,
                  "%s: this is %s, which gep does not read as a model; write rules such as "
                  "Tea -> 'take_cup' 'pour', as docs/model.md shows",
                  name, kind);
    text_free(&source);
    return status;
}

gep_status gep_model_load(const char *path, const gep_options *options, gep_model **out,
                          gep_error *error) {
    *out = NULL;
    text bytes = {0};
    gep_status status = file_read(path, &bytes, error);
    if (!status)
        status = gep_model_read(path, bytes.at, bytes.count, options, out, error);
    text_free(&bytes);
    return status;
}
