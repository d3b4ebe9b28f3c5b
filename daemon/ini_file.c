#include "daemon/ini_file.h"

#include "base/encoding.h"
#include "base/fail.h"

#include <ctype.h>
#include <ini.h>
#include <string.h>
#include <strings.h>

enum { MAX_LINE = 256 };

typedef struct {
    const char *path;
    const flag_set *known;
    names *strings, sections, filed;
    ini_entries *out;
    char *cursor;
    int line;
    text value;
    text section; /* inih would cut its name short */
    gep_status status;
    gep_error *error;
} reader;

/* Feeds inih one trimmed line, so that an indented key is not taken to continue the one above. */
static char *next_line(char *buffer, int size, void *stream) {
    reader *r = stream;
    char *line = r->status ? NULL : line_take(&r->cursor);
    if (!line)
        return NULL;
    r->line++;
    line = string_trim(line);
    if (*line == '#' || *line == ';')
        *line = '\0';
    for (char *at = line; *at; at++)
        if (isspace((unsigned char)at[0]) && at[1] == '#')
            at[1] = ';';
    if (*line == '[') {
        text_clear(&r->section);
        text_add(&r->section, line + 1, strcspn(line + 1, "]"));
    }
    if (strlen(line) + 2 >= (size_t)size) {
        r->status =
            FAIL(r->error, GEP_ERROR_FORMAT, "the line is over %d bytes; shorten it", size - 3);
        return NULL;
    }
    return memcpy(buffer, line, strlen(line) + 1);
}

static bool one_of(const char *word, const char *const *words) {
    while (*words && strcasecmp(word, *words) != 0)
        words++;
    return *words != NULL;
}

#define ONE_OF(word, ...) one_of(word, (const char *const[]){__VA_ARGS__, NULL})

static gep_status spell_value(reader *r, const gep_option_info *info, const char *model,
                              const char *value) {
    size_t size = strlen(value);
    text_clear(&r->value);
    if (!info->argument) {
        if (!ONE_OF(value, "true", "yes", "on", "1", "false", "no", "off", "0"))
            return FAIL(r->error, GEP_ERROR_FORMAT, "%s must be true or false, not '%s'",
                        info->name, value);
        text_put(&r->value, ONE_OF(value, "true", "yes", "on", "1") ? "true" : "false");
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

static const char *keep(reader *r, const char *string) {
    int32_t number = names_add(r->strings, string);
    return number < 0 ? NULL : r->strings->at[number];
}

static char *unquote(char *value) {
    size_t size = strlen(value);
    if (size < 2 || !strchr("\"'", *value) || value[size - 1] != *value)
        return value;
    value[size - 1] = '\0';
    return value + 1;
}

static gep_status read_entry(reader *r, const char *section, char *key, const char *value) {
    ini_entry entry = {.line = r->line};
    if (strncasecmp(section, "model ", 6) == 0) {
        char name[MAX_LINE];
        (void)snprintf(name, sizeof name, "%s", section + 6);
        entry.model = keep(r, unquote(string_trim(name)));
        if (!entry.model ||
            names_add(strcmp(key, "file") == 0 ? &r->filed : &r->sections, entry.model) < 0)
            return FAIL_MEMORY(r->error);
    } else if (!ONE_OF(section, "", "gepd", "daemon")) {
        return FAIL(r->error, GEP_ERROR_FORMAT, "[%s] is no section; use [gepd] or [model NAME]",
                    section);
    }
    if (strcmp(key, "format") == 0)
        return value[0] == '0' + CONFIG_FORMAT && !value[1]
                   ? GEP_OK
                   : FAIL(r->error, GEP_ERROR_FORMAT,
                          "this release reads format %d, not '%s'; upgrade gepd", CONFIG_FORMAT,
                          value);
    bool is_file = entry.model && strcmp(key, "file") == 0;
    TRY(flags_lookup(r->known, is_file ? "model" : key, &entry.flag.info, r->error));
    if (ONE_OF(key, "config", "check", "reload", "version", "help") ||
        (entry.model && !is_file && !flag_is_decoder_option(entry.flag.info)))
        return FAIL(r->error, GEP_ERROR_FORMAT, "'%s' does not belong in [%s]; see gepd.conf(5)",
                    key, section);
    if (!*value)
        return FAIL(r->error, GEP_ERROR_FORMAT, "%s has no value; give one, or remove the line",
                    key);
    TRY(spell_value(r, entry.flag.info, entry.model, value));
    if (r->value.failed || !(entry.flag.value = keep(r, text_string(&r->value))) ||
        !array_push(r->out, entry))
        return FAIL_MEMORY(r->error);
    return check_value(r, entry.flag);
}

static int on_entry(void *user, const char *section, const char *name, const char *value) {
    reader *r = user;
    char key[64] = {0}, copy[MAX_LINE];
    (void)snprintf(copy, sizeof copy, "%s", value ? value : "");
    for (size_t i = 0; name[i] && i + 1 < sizeof key; i++)
        key[i] = (char)(name[i] == '_' ? '-' : tolower((unsigned char)name[i]));
    r->status = r->section.failed ? FAIL_MEMORY(r->error)
                                  : read_entry(r, r->section.count ? r->section.at : section,
                                               string_trim(key), unquote(string_trim(copy)));
    return r->status == GEP_OK;
}

static gep_status parse(reader *r) {
    int bad_line = ini_parse_stream(next_line, r, on_entry, r);
    if (bad_line && (!r->status || bad_line < r->line)) {
        r->line = bad_line;
        r->status = FAIL(r->error, GEP_ERROR_FORMAT, "expected 'key = value' or '[section]'");
    }
    if (r->status) {
        error_prefix(r->error, "%s:%d", r->path, r->line);
        return r->error->status = GEP_ERROR_FORMAT;
    }
    for (size_t i = 0; i < r->sections.count; i++)
        if (names_find(&r->filed, r->sections.at[i]) < 0)
            return FAIL(r->error, GEP_ERROR_FORMAT, "%s: [model %s] has no file; add 'file = PATH'",
                        r->path, r->sections.at[i]);
    return GEP_OK;
}

gep_status ini_load(const char *path, const flag_set *known, names *strings, ini_entries *out,
                    gep_error *error) {
    text content = {0};
    gep_status status = file_read_text(path, NULL, &content, error);
    reader r = {.path = path,
                .known = known,
                .strings = strings,
                .out = out,
                .cursor = content.at,
                .error = error};
    if (!status)
        status = parse(&r);
    names_free(&r.sections);
    names_free(&r.filed);
    text_free(&r.value);
    text_free(&r.section);
    text_free(&content);
    return status;
}
