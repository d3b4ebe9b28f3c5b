#include "formats/ini_text.h"

#include "base/ascii.h"
#include "base/encoding.h"
#include "base/fail.h"

#include <ini.h>
#include <string.h>

enum { MAX_LINE = 256 };

typedef struct {
    char *cursor;
    int line;
    char section[MAX_LINE]; /* inih would cut its name short */
    ini_listener *listener;
    void *context;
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
        if (ascii_is_space(at[0]) && at[1] == '#')
            at[1] = ';';
    size_t longest = (size_t)MIN(size, MAX_LINE) - sizeof "\r\n";
    if (strlen(line) > longest) {
        r->status =
            FAIL(r->error, GEP_ERROR_FORMAT, "the line is over %zu bytes; shorten it", longest);
        return NULL;
    }
    if (*line == '[')
        (void)snprintf(r->section, sizeof r->section, "%.*s", (int)strcspn(line + 1, "]"),
                       line + 1);
    return memcpy(buffer, line, strlen(line) + 1);
}

static char *unquote(char *value) {
    return string_unquote(string_trim(value), "\"'");
}

static int on_setting(void *user, const char *short_section, const char *name, const char *value) {
    (void)short_section;
    reader *r = user;
    char section[MAX_LINE], key[MAX_LINE] = {0}, copy[MAX_LINE];
    char *heading = string_trim(memcpy(section, r->section, sizeof section));
    char *instance = strpbrk(heading, " \t");
    if (instance)
        *instance++ = '\0';
    (void)snprintf(copy, sizeof copy, "%s", value ? value : "");
    for (size_t i = 0; name[i] && i + 1 < sizeof key; i++)
        key[i] = (char)(name[i] == '_' ? '-' : ascii_lower(name[i]));
    ini_setting setting = {.section = heading,
                           .instance = instance ? unquote(instance) : NULL,
                           .key = string_trim(key),
                           .value = unquote(copy),
                           .line = r->line};
    r->status = r->listener(r->context, &setting, r->error);
    return r->status == GEP_OK;
}

gep_status ini_text_read(const char *path, char *content, ini_listener *listener, void *context,
                         gep_error *error) {
    reader r = {.listener = listener, .context = context, .error = error};
    r.cursor = content;
    int bad_line = ini_parse_stream(next_line, &r, on_setting, &r);
    if (bad_line && (!r.status || bad_line < r.line)) {
        r.line = bad_line;
        r.status = FAIL(error, GEP_ERROR_FORMAT, "expected 'key = value' or '[section]'");
    }
    if (!r.status)
        return GEP_OK;
    error_prefix(error, "%s:%d", path, r.line);
    return error->status = GEP_ERROR_FORMAT;
}
