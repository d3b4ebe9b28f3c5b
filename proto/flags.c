#include "proto/flags.h"

#include "base/fail.h"

#include <string.h>

static const gep_option_info help = {"help", NULL, "show this text"};

static const gep_option_info *flag_at(const flag_set *known, size_t index) {
    for (size_t list = 0; list < COUNT_OF(known->lists); list++)
        for (const gep_option_info *info = known->lists[list]; info && info->name; info++)
            if (index-- == 0)
                return info;
    if (index == 0)
        return &help;
    return known->decoder ? gep_options_describe(index - 1) : NULL;
}

gep_status flags_lookup(const flag_set *known, const char *name, const gep_option_info **out,
                        gep_error *error) {
    for (size_t i = 0; (*out = flag_at(known, i)); i++)
        if (strcmp((*out)->name, name) == 0)
            return GEP_OK;
    names all = {0};
    for (size_t i = 0; flag_at(known, i) && names_add(&all, flag_at(known, i)->name) >= 0;)
        i++;
    error_set(error, GEP_ERROR_USAGE, "there is no option '%s' (did you mean '%s'?); see --help",
              name, names_nearest(&all, name));
    names_free(&all);
    return GEP_ERROR_USAGE;
}

static gep_status read_flag(const flag_set *known, int count, char **arguments, int *index,
                            flag *out, gep_error *error) {
    const char *word = arguments[*index];
    word = strcmp(word, "-o") == 0   ? "output"
           : strcmp(word, "-h") == 0 ? "help"
                                     : word + strspn(word, "-");
    char name[64] = {0};
    size_t length = strcspn(word, "=");
    memcpy(name, word, MIN(length, sizeof name - 1));
    TRY(flags_lookup(known, name, &out->info, error));
    if (!out->info->argument && word[length])
        return FAIL(error, GEP_ERROR_USAGE, "--%s takes no value", name);
    if (out->info->argument && !word[length] && *index + 1 == count)
        return FAIL(error, GEP_ERROR_USAGE, "--%s needs a value: %s", name, out->info->argument);
    out->value = !out->info->argument ? "true"
                 : word[length]       ? word + length + 1
                                      : arguments[++*index];
    return GEP_OK;
}

gep_status flags_parse(const flag_set *known, int count, char **arguments, flags *out,
                       gep_error *error) {
    bool only_operands = false;
    for (int i = 0; i < count; i++) {
        flag found = {0};
        if (!only_operands && strcmp(arguments[i], "--") == 0) {
            only_operands = true;
        } else if (only_operands || arguments[i][0] != '-' || !arguments[i][1]) {
            if (!array_push(&out->operands, arguments[i]))
                return FAIL_MEMORY(error);
        } else {
            TRY(read_flag(known, count, arguments, &i, &found, error));
            if (!array_push(&out->given, found))
                return FAIL_MEMORY(error);
        }
    }
    return GEP_OK;
}

const char *flags_value(const flags *f, const char *name) {
    for (size_t i = f->given.count; i-- > 0;)
        if (strcmp(f->given.at[i].info->name, name) == 0)
            return f->given.at[i].value;
    return NULL;
}

gep_status flags_number(const flags *f, const char *name, double least, double most, double *value,
                        gep_error *error) {
    const char *given = flags_value(f, name);
    if (given && !(number_parse(given, value) && *value >= least && *value <= most))
        return FAIL(error, GEP_ERROR_USAGE, "%s must be a number from %g to %g, not '%s'", name,
                    least, most, given);
    return GEP_OK;
}

bool flag_is_decoder_option(const gep_option_info *info) {
    size_t i = 0;
    while (gep_options_describe(i) && gep_options_describe(i) != info)
        i++;
    return gep_options_describe(i) != NULL;
}

void flags_describe(const flag_set *known, text *out) {
    const gep_option_info *info = NULL;
    for (size_t i = 0; (info = flag_at(known, i)); i++) {
        if (info == gep_options_describe(0))
            text_put(out, "\nThese override the model:\n");
        text_format(out, "  --%s %-*s %s\n", info->name, 22 - (int)strlen(info->name),
                    info->argument ? info->argument : "", info->help);
    }
}

void flags_free(flags *f) {
    array_free(&f->given);
    array_free(&f->operands);
}
