#include "model/settings.h"

#include "base/encoding.h"
#include "base/fail.h"
#include "base/label.h"
#include "base/text.h"

#include <math.h>
#include <string.h>

typedef struct {
    gep_option_info info;
    size_t offset;
    double initial, least, most;
    bool directive;
} row;

#define ROW(field, name, argument, initial, least, most, directive, help)                          \
    {{name, argument, help}, offsetof(settings, field), initial, least, most, directive},
static const row numbers[] = {SETTINGS(ROW)};

static const gep_option_info others[] = {
    {"labels", "FILE", "the classifier's columns, one a line"},
    {"map", "TERMINAL=LABEL", "read a terminal as this label (repeatable)"},
    {"background", "LABEL", "the label that may stand between actions"},
    {"input", "KIND", "probs, logits, logprobs, scores or sigmoids (the model's, or probs)"},
    {"encoding", "NAME", "of text files that are not Unicode (windows-1252)"},
    {"plain", NULL, "the paper's exact recursion and nothing else"},
};

static double *field_of(settings *values, const row *r) {
    return (double *)((char *)values + r->offset);
}

static const row *find_row(const char *name) {
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        if (strcmp(numbers[i].info.name, name) == 0)
            return &numbers[i];
    return NULL;
}

settings settings_default(void) {
    settings values = {0};
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        *field_of(&values, &numbers[i]) = numbers[i].initial;
    return values;
}

bool settings_is_directive(const char *name) {
    const row *r = find_row(name);
    return r && r->directive;
}

gep_status settings_parse(settings *values, const char *name, const char *value, gep_error *error) {
    const row *r = find_row(name);
    if (!r)
        return FAIL(error, GEP_ERROR_USAGE, "there is no option '%s'; see --help", name);
    double number = 0;
    if (!number_parse(value, &number) || !(number >= r->least && number <= r->most))
        return FAIL(error, GEP_ERROR_USAGE, "%s must be a number from %g to %g, not '%s'", name,
                    r->least, r->most, value);
    *field_of(values, r) = number;
    values->stated |= (uint64_t)1 << (r - numbers);
    return GEP_OK;
}

void settings_override(settings *base, const gep_options *options) {
    settings given = options->values;
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        if (options->values.stated >> i & 1)
            *field_of(base, &numbers[i]) = *field_of(&given, &numbers[i]);
    base->input = options->input_given ? given.input : base->input;
    base->plain = given.plain;
    base->stated |= given.stated;
}

const gep_option_info *gep_options_describe(size_t index) {
    if (index < COUNT_OF(others))
        return &others[index];
    index -= COUNT_OF(others);
    return index < COUNT_OF(numbers) ? &numbers[index].info : NULL;
}

gep_status gep_options_new(gep_options **out, gep_error *error) {
    *out = NEW(gep_options, 1);
    return *out ? GEP_OK : FAIL_MEMORY(error);
}

void gep_options_free(gep_options *options) {
    if (!options)
        return;
    free(options->labels);
    free(options->background);
    free(options->encoding);
    names_free(&options->map_from);
    names_free(&options->map_to);
    names_free(&options->saved_labels);
    free(options);
}

static gep_status set_string(char **field, const char *value, gep_error *error) {
    char *copy = strdup(value);
    if (!copy)
        return FAIL_MEMORY(error);
    free(*field);
    *field = copy;
    return GEP_OK;
}

static gep_status add_mapping(gep_options *options, const char *value, gep_error *error) {
    const char *equals = strchr(value, '=');
    if (!equals || equals == value || !equals[1] || !utf8_printable(value, strlen(value)))
        return FAIL(error, GEP_ERROR_USAGE, "map takes TERMINAL=LABEL, not '%s'", value);
    char *terminal = strndup(value, (size_t)(equals - value));
    bool ok = terminal && names_append(&options->map_to, equals + 1) >= 0;
    if (ok && names_append(&options->map_from, terminal) < 0) {
        options->map_to.count--;
        ok = false;
    }
    free(terminal);
    return ok ? GEP_OK : FAIL_MEMORY(error);
}

static gep_status add_label(gep_options *options, const char *name, gep_error *error) {
    TRY(label_check(name, error));
    if (names_find(&options->saved_labels, name) >= 0)
        return FAIL(error, GEP_ERROR_USAGE, "the label '%s' is listed twice; rename one", name);
    return names_add(&options->saved_labels, name) < 0 ? FAIL_MEMORY(error) : GEP_OK;
}

static const char *const kinds[] = {"probs", "logits", "logprobs", "scores", "sigmoids"};

const char *settings_input_name(input_kind kind) {
    return kinds[kind];
}

size_t settings_horizon(const settings *values, double fps) {
    return (size_t)lround(values->horizon * fps);
}

double settings_value(const settings *values, const char *name) {
    const row *r = find_row(name);
    return r ? *field_of((settings *)values, r) : NAN;
}

gep_status settings_parse_input(settings *values, const char *value, gep_error *error) {
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (strcmp(value, kinds[i]) == 0) {
            values->input = (input_kind)i;
            return GEP_OK;
        }
    return FAIL(error, GEP_ERROR_USAGE,
                "input must be probs, logits, logprobs, scores or sigmoids, not '%s'", value);
}

gep_status gep_options_set(gep_options *options, const char *name, const char *value,
                           gep_error *error) {
    if (strcmp(name, "labels") == 0)
        return set_string(&options->labels, value, error);
    if (strcmp(name, "label") == 0)
        return add_label(options, value, error);
    if (strcmp(name, "background") == 0)
        return set_string(&options->background, value, error);
    if (strcmp(name, "map") == 0)
        return add_mapping(options, value, error);
    if (strcmp(name, "encoding") == 0) {
        TRY(encoding_check(value, error));
        return set_string(&options->encoding, value, error);
    }
    if (strcmp(name, "input") == 0) {
        TRY(settings_parse_input(&options->values, value, error));
        options->input_given = true;
        return GEP_OK;
    }
    if (strcmp(name, "plain") == 0) {
        if (strcmp(value, "true") != 0 && strcmp(value, "false") != 0)
            return FAIL(error, GEP_ERROR_USAGE, "plain must be true or false, not '%s'", value);
        options->values.plain = value[0] == 't';
        return GEP_OK;
    }
    return settings_parse(&options->values, name, value, error);
}

bool settings_given(const gep_options *options, const char *name) {
    const row *r = find_row(name);
    return r && (options->values.stated >> (r - numbers) & 1);
}

uint64_t settings_hash_given(const gep_options *options) {
    settings values = options->values;
    uint64_t sum = 0;
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        if (options->values.stated >> i & 1)
            sum += hash_mix(hash_bytes(numbers[i].info.name, strlen(numbers[i].info.name)),
                            hash_bytes(field_of(&values, &numbers[i]), sizeof(double)));
    return sum;
}

void settings_write_given(const gep_options *options, text *out) {
    settings values = options->values;
    if (options->input_given)
        text_format(out, "%%input %s\n", settings_input_name(values.input));
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        if ((options->values.stated >> i & 1) && numbers[i].directive &&
            numbers[i].offset != offsetof(settings, fps))
            text_format(out, "%%%s %.10g\n", numbers[i].info.name, *field_of(&values, &numbers[i]));
}
