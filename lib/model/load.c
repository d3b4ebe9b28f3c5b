/* From a model's text to a checked, compiled gep_model. */
#include "formats/foreign.h"
#include "formats/labels.h"
#include "grammar/bind.h"
#include "grammar/check.h"
#include "grammar/parser.h"
#include "model/directives.h"
#include "model/focus.h"

#include <math.h>
#include <string.h>

typedef struct {
    const char *file;
    const gep_options *options;
    encoding *encoding;
    gep_model *model;
    directives directives;
    int_array goals;
    uint64_t digest; /* of the text's tokens */
    gep_error *error;
    int32_t said;       /* the label of the %confusion being applied */
    double *given_away; /* by label */
    int format;         /* whose notation the text is read with from its first line */
} loader;

static const char *mapped(const gep_options *options, const char *terminal) {
    for (size_t i = options->map_from.count; i-- > 0;)
        if (strcmp(options->map_from.at[i], terminal) == 0)
            return options->map_to.at[i];
    return terminal;
}

/* With no list of labels, they are the terminals, and then the background if it is not one. */
static bool labels_from_terminals(loader *l) {
    const names *terminals = &l->model->source.terminals;
    for (size_t i = 0; i < terminals->count; i++)
        if (names_add(&l->model->labels, mapped(l->options, terminals->at[i])) < 0)
            return false;
    for (size_t i = 0; i < l->directives.mentions.count; i++) {
        const mention *m = &l->directives.mentions.at[i];
        if (m->kind == ABOUT_BACKGROUND &&
            names_add(&l->model->labels, mapped(l->options, m->name)) < 0)
            return false;
    }
    return !l->options->background || names_add(&l->model->labels, l->options->background) >= 0;
}

static gep_status choose_labels(loader *l) {
    names *labels = &l->model->labels;
    const names *listed =
        l->options->saved_labels.count ? &l->options->saved_labels : &l->directives.labels;
    if (l->options->background)
        TRY(label_check(l->options->background, l->error));
    if (l->options->labels)
        TRY(labels_load(l->options->labels, &(label_reading){.encoding = l->encoding}, labels,
                        l->error));
    else if (!(listed->count ? names_copy(labels, listed) : labels_from_terminals(l)))
        return FAIL_MEMORY(l->error);

    if ((double)labels->count > l->model->settings.max_labels)
        return FAIL(l->error, GEP_ERROR_LIMIT,
                    "%s: %zu labels are more than %g; raise --max-labels", l->file, labels->count,
                    l->model->settings.max_labels);
    return GEP_OK;
}

static gep_status find_label(loader *l, const char *written, place where, int32_t *out) {
    const char *name = mapped(l->options, written);
    *out = names_find(&l->model->labels, name);
    if (*out >= 0)
        return GEP_OK;
    const char *nearest = names_nearest(&l->model->labels, name);
    return FAIL_AT(l->error, l->file, where,
                   "'%s' is not a label (did you mean '%s'?); correct it, or pass --map %s=%s",
                   name, nearest, written, nearest);
}

static gep_status add_confusion(loader *l, int32_t meant, const mention *m) {
    if (!l->given_away && !(l->given_away = NEW(double, l->model->labels.count)))
        return FAIL_MEMORY(l->error);
    if ((l->given_away[l->said] += m->values[0]) > 1 + 1e-9)
        return FAIL_AT(l->error, l->file, m->place,
                       "the shares of '%s' add up to more than 1; lower them",
                       l->model->labels.at[l->said]);
    return array_push(&l->model->confusions, (edge){l->said, meant, m->values[0]})
               ? GEP_OK
               : FAIL_MEMORY(l->error);
}

static gep_status apply_mention(loader *l, const mention *m) {
    gep_model *model = l->model;
    if (m->kind == ABOUT_START || m->kind == ABOUT_GOAL) {
        int32_t x = names_find(&model->source.names, m->name);
        if (x < 0 || !grammar_is_named(&model->source, x))
            return FAIL_AT(l->error, l->file, m->place,
                           "%s is undefined: it has no rule (did you mean %s?)", m->name,
                           names_nearest(&model->source.names, m->name));
        if (m->kind == ABOUT_START)
            model->source.start = x;
        return m->kind == ABOUT_START || array_push(&l->goals, x) ? GEP_OK : FAIL_MEMORY(l->error);
    }
    if (m->kind == ABOUT_BACKGROUND) {
        model->pause = m->values[0];
        return l->options->background ? GEP_OK
                                      : find_label(l, m->name, m->place, &model->background);
    }
    int32_t label = 0;
    TRY(find_label(l, m->name, m->place, &label));
    if (m->kind == ABOUT_DURATION)
        model->durations[label] = (duration){m->values[0], m->values[1]};
    for (size_t i = 0; m->kind == ABOUT_BIAS && i < BIASES; i++)
        model->readout.biases[i * model->labels.count + (size_t)label] = (float)m->values[i];
    if (m->kind == ABOUT_EVIDENCE) {
        model->evidence.labels[label].usual_peak = (float)m->values[0];
        for (size_t head = 0; head < EVIDENCE_HEADS; head++)
            model->evidence.labels[label].biases[head] = (float)m->values[1 + head];
    }
    model->anytime[label] |= m->kind == ABOUT_ANYTIME;
    if (m->kind == ABOUT_SAID)
        l->said = label;
    return m->kind == ABOUT_MEANT ? add_confusion(l, label, m) : GEP_OK;
}

static gep_status resolve_names(loader *l) {
    gep_model *model = l->model;
    const grammar *g = &model->source;
    model->label_of_terminal = NEW(int32_t, g->terminals.count);
    model->durations = NEW(duration, model->labels.count);
    model->anytime = NEW(bool, model->labels.count);
    model->readout.biases = NEW(float, model->readout.any ? BIASES * model->labels.count : 0);
    if (!model->label_of_terminal || !model->durations || !model->anytime || !model->readout.biases)
        return FAIL_MEMORY(l->error);
    if (l->directives.has_evidence &&
        !(model->evidence.labels = NEW(label_evidence, model->labels.count)))
        return FAIL_MEMORY(l->error);
    for (size_t i = 0; i < g->terminals.count; i++)
        TRY(find_label(l, g->terminals.at[i], g->terminal_mentions.at[i],
                       &model->label_of_terminal[i]));
    for (size_t i = 0; i < l->directives.mentions.count; i++)
        if (l->directives.mentions.at[i].kind < ABOUT_FIRST)
            TRY(apply_mention(l, &l->directives.mentions.at[i]));
    const char *background = l->options->background;
    if (background && (model->background = names_find(&model->labels, background)) < 0)
        return FAIL(l->error, GEP_ERROR_MODEL,
                    "--background: '%s' is not a label of %s (did you mean '%s'?)", background,
                    l->file, names_nearest(&model->labels, background));
    return GEP_OK;
}

static gep_status find_goal(loader *l, const mention *m, int32_t *out) {
    const names *goals = &l->model->bound.goals;
    if (!l->model->habits.loose)
        return FAIL_AT(l->error, l->file, m->place,
                       "a goal's habits need %%loose; add that, or remove this line");
    if ((*out = names_find(goals, m->name)) < 0)
        return FAIL_AT(l->error, l->file, m->place, "%s is not a goal (did you mean %s?)", m->name,
                       names_nearest(goals, m->name));
    return GEP_OK;
}

static gep_status apply_habits(loader *l, succession_list *implied) {
    habits *h = &l->model->habits;
    if (!habits_prepare(h, &l->model->plans, l->model->labels.count, l->model->background))
        return FAIL_MEMORY(l->error);
    int32_t last = -1, goal = -1;
    bool ok = true;
    for (const mention *m = l->directives.mentions.at; m < array_end(&l->directives.mentions);
         m++) {
        int32_t label = -1;
        if (m->kind == ABOUT_WITHIN)
            TRY(find_goal(l, m, &goal));
        else if (m->kind > ABOUT_FIRST)
            TRY(find_label(l, m->name, m->place, &label));
        if (m->kind == ABOUT_FIRST || m->kind == ABOUT_AFTER) {
            last = label;
            goal = -1;
        } else if (m->kind == ABOUT_NEXT && goal >= 0) {
            habits_set_within(h, goal, label, m->values[0]);
        } else if (m->kind == ABOUT_NEXT) {
            ok = ok && habits_add_after(h, last, label, m->values[0]);
        } else if (m->kind == ABOUT_LAST) {
            ok = ok && habits_add_after(h, label, (int32_t)h->labels, m->values[0]);
        } else if (m->kind == ABOUT_ACTION) {
            h->actions[label] = (action_habit){m->values[0], m->values[1], m->values[2]};
        }
    }
    return ok && focus_add_factors(l->model, implied) && habits_index(h) ? GEP_OK
                                                                         : FAIL_MEMORY(l->error);
}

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
        status = apply_habits(l, &implied);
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
    TRY(choose_labels(l));
    TRY(resolve_names(l));
    TRY(grammar_check(&model->source, l->file, &model->warnings, l->error));
    if (!model->labels.count)
        return FAIL_AT(l->error, l->file, model->source.rules.at[0].place,
                       "the grammar has no actions; write them in quotes, as in 'pour'");
    if (!warn_unused(model, l->file) ||
        !grammar_bind(&model->source, model->label_of_terminal, &l->goals, &model->bound))
        return FAIL_MEMORY(l->error);
    for (size_t i = 0; i < model->warnings.count; i++)
        utf8_sanitize((char *)model->warnings.at[i]);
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
                         .evidence = step_evidence_default()};
    l.directives = (directives){.settings = &model->settings,
                                .grammar = &model->source,
                                .habits = &model->habits,
                                .readout = &model->readout,
                                .evidence = &model->evidence};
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
                               .error = l.error,
                               .format = l.format + 1},
                      source, out);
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
    if (!status)
        status = read_model(
            (loader){
                .file = name, .options = options, .encoding = &how, .error = error, .format = 1},
            source.at, out);
    if (status == GEP_ERROR_MODEL && !kind && !is_our_notation(source.at))
        kind = foreign_notation(source.at);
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
