#include "daemon/ini_file.h"

#include "base/encoding.h"
#include "base/fail.h"
#include "formats/ini_text.h"

#include <string.h>

typedef struct {
    const char *path;
    const flag_set *known;
    names *strings, sections, filed;
    ini_entries *out;
    text value;
    gep_error *error;
} reader;

static gep_status spell_value(reader *r, const gep_option_info *info, const char *model,
                              const char *value) {
    size_t size = strlen(value);
    text_clear(&r->value);
    if (!info->argument) {
        if (!string_among(value, "true yes on 1 false no off 0"))
            return FAIL(r->error, GEP_ERROR_FORMAT, "%s must be true or false, not '%s'",
                        info->name, value);
        text_put(&r->value, string_among(value, "true yes on 1") ? "true" : "false");
        return GEP_OK;
    }
    size_t named = strcspn(value, "=/");
    if (strcmp(info->name, "model") == 0 && model) {
        text_format(&r->value, "%s=", model);
    } else if (strcmp(info->name, "model") == 0 && value[named] == '=') {
        text_add(&r->value, value, named + 1);
        value += named + 1;
        size -= named + 1;
    }
    const char *folder_end = strrchr(r->path, '/');
    bool is_path = strstr(info->argument, "FILE") || strstr(info->argument, "DIR");
    if (is_path && *value != '/' && folder_end)
        text_add(&r->value, r->path, (size_t)(folder_end - r->path) + 1);
    text_add(&r->value, value, size);
    return GEP_OK;
}

static gep_status check_value(reader *r, flag f) {
    gep_options *trial = NULL;
    if (!flag_is_decoder_option(f.info))
        return GEP_OK;
    TRY(gep_options_new(&trial, r->error));
    gep_status status = gep_options_set(trial, f.info->name, f.value, r->error);
    gep_options_free(trial);
    return status;
}

static gep_status read_setting(void *context, const ini_setting *setting, gep_error *error) {
    reader *r = context;
    const char *key = setting->key, *value = setting->value;
    ini_entry entry = {.line = setting->line};
    if (setting->instance && string_among(setting->section, "model")) {
        entry.model = names_keep(r->strings, setting->instance);
        if (!entry.model ||
            names_add(strcmp(key, "file") == 0 ? &r->filed : &r->sections, entry.model) < 0)
            return FAIL_MEMORY(error);
    } else if (setting->instance ||
               (*setting->section && !string_among(setting->section, "gepd daemon"))) {
        return FAIL(error, GEP_ERROR_FORMAT, "[%s%s%s] is no section; use [gepd] or [model NAME]",
                    setting->section, setting->instance ? " " : "",
                    setting->instance ? setting->instance : "");
    }
    if (strcmp(key, "format") == 0)
        return value[0] == '0' + CONFIG_FORMAT && !value[1]
                   ? GEP_OK
                   : FAIL(r->error, GEP_ERROR_FORMAT,
                          "this release reads format %d, not '%s'; upgrade gepd", CONFIG_FORMAT,
                          value);
    bool is_file = entry.model && strcmp(key, "file") == 0;
    TRY(flags_lookup(r->known, is_file ? "model" : key, &entry.flag.info, r->error));
    if (string_among(key, "config check faulty-status reload version help") ||
        (entry.model && !is_file && !flag_is_decoder_option(entry.flag.info)))
        return FAIL(r->error, GEP_ERROR_FORMAT, "'%s' does not belong in [%s]; see gepd.conf(5)",
                    key, setting->section);
    if (!*value)
        return FAIL(r->error, GEP_ERROR_FORMAT, "%s has no value; give one, or remove the line",
                    key);
    TRY(spell_value(r, entry.flag.info, entry.model, value));
    if (r->value.failed || !(entry.flag.value = names_keep(r->strings, text_string(&r->value))) ||
        !array_push(r->out, entry))
        return FAIL_MEMORY(r->error);
    return check_value(r, entry.flag);
}

static gep_status check_filed(const reader *r) {
    for (size_t i = 0; i < r->sections.count; i++)
        if (names_find(&r->filed, r->sections.at[i]) < 0)
            return FAIL(r->error, GEP_ERROR_FORMAT, "%s: [model %s] has no file; add 'file = PATH'",
                        r->path, r->sections.at[i]);
    return GEP_OK;
}

gep_status ini_read(const char *path, char *content, const flag_set *known, names *strings,
                    ini_entries *out, gep_error *error) {
    reader r = {.path = path, .known = known, .strings = strings, .out = out, .error = error};
    gep_status status = ini_text_read(path, content, read_setting, &r, error);
    if (!status)
        status = check_filed(&r);
    names_free(&r.sections);
    names_free(&r.filed);
    text_free(&r.value);
    return status;
}

gep_status ini_load(const char *path, const flag_set *known, names *strings, ini_entries *out,
                    gep_error *error) {
    text content = {0};
    gep_status status = file_read_text(path, NULL, &content, error);
    if (!status)
        status = ini_read(path, content.at, known, strings, out, error);
    text_free(&content);
    return status;
}
