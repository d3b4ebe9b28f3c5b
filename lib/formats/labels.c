#include "formats/labels.h"

#include "base/fail.h"
#include "formats/file.h"

#include <string.h>

gep_status label_check(const char *name, gep_error *error) {
    size_t size = strlen(name);
    if (size == 0 || size > MAX_NAME || !utf8_printable(name, size))
        return FAIL(error, GEP_ERROR_FORMAT,
                    "the name '%.40s' must be 1 to %d bytes with no control characters", name,
                    MAX_NAME);
    return GEP_OK;
}

/* Lower case for ASCII and Latin-1 letters, and '_' for a space. */
static uint32_t fold(const char **cursor) {
    uint32_t code = 0;
    size_t length = utf8_decode(*cursor, strnlen(*cursor, 4), &code);
    *cursor += MAX(length, (size_t)1);
    if ((code >= 'A' && code <= 'Z') || (code >= 0xc0 && code <= 0xde))
        return code + 0x20;
    return code == ' ' || code == 0xa0 ? '_' : code;
}

static bool alike(const char *a, const char *b) {
    while (*a && *b)
        if (fold(&a) != fold(&b))
            return false;
    return !*a && !*b;
}

int32_t label_match(const names *labels, const char *name) {
    int32_t found = names_find(labels, name);
    if (found >= 0)
        return found;
    for (size_t i = 0; i < labels->count; i++)
        if (alike(labels->at[i], name)) {
            if (found >= 0)
                return -1;
            found = (int32_t)i;
        }
    return found;
}

typedef struct {
    char *whole, *name; /* `name` follows the index, or is NULL if there is none */
    long index;
    size_t line;
} row;

typedef ARRAY(row) row_array;

static int by_index(const void *a, const void *b) {
    return ORDER(((const row *)a)->index, ((const row *)b)->index);
}

static row split_row(char *line, size_t number) {
    row r = {.whole = line, .line = number};
    size_t digits = strspn(line, "0123456789"), gap = strspn(line + digits, " \t,;:");
    if (digits && digits < 9 && gap && line[digits + gap]) {
        r.index = strtol(line, NULL, 10);
        r.name = line + digits + gap;
    }
    return r;
}

static char *unquote(char *name) {
    size_t size = strlen(name);
    if (size < 2 || name[0] != '"' || name[size - 1] != '"')
        return name;
    name[size - 1] = '\0';
    return name + 1;
}

static gep_status add_row(const row_array *rows, size_t i, bool indexed, names *out,
                          gep_error *error) {
    const row *r = &rows->at[i];
    if (indexed && !r->name)
        return FAIL(error, GEP_ERROR_FORMAT,
                    "'%s' has no index, though most lines have; add one "
                    "or remove the line",
                    r->whole);
    if (indexed && (rows->at[0].index > 1 || r->index != rows->at[0].index + (long)i))
        return FAIL(error, GEP_ERROR_FORMAT,
                    "index %ld repeats or leaves a gap; number the labels 0, 1, 2 and so on",
                    r->index);
    const char *name = unquote(indexed ? r->name : r->whole);
    TRY(label_check(name, error));
    if (names_find(out, name) >= 0)
        return FAIL(error, GEP_ERROR_FORMAT, "'%s' is listed twice; rename one", name);
    return names_add(out, name) < 0 ? FAIL_MEMORY(error) : GEP_OK;
}

static gep_status read_rows(const char *path, char *cursor, row_array *rows, names *out,
                            gep_error *error) {
    size_t number = 0, with_index = 0;
    for (char *line; (line = line_take(&cursor));) {
        number++;
        line = string_trim(line);
        if (!*line || *line == '#')
            continue;
        if (!array_push(rows, split_row(line, number)))
            return FAIL_MEMORY(error);
        with_index += array_last(rows).name != NULL;
    }
    if (!rows->count)
        return FAIL(error, GEP_ERROR_FORMAT, "%s: no labels; write one name on each line", path);
    bool indexed = 2 * with_index > rows->count;
    if (indexed && with_index == rows->count)
        array_sort(rows, by_index);
    for (size_t i = 0; i < rows->count; i++) {
        gep_status status = add_row(rows, i, indexed, out, error);
        if (status) {
            error_prefix(error, "%s:%zu", path, rows->at[i].line);
            return status;
        }
    }
    return GEP_OK;
}

gep_status labels_load(const char *path, names *out, gep_error *error) {
    text content = {0};
    row_array rows = {0};
    gep_status status = file_read_text(path, &content, error);
    if (!status)
        status = read_rows(path, content.at, &rows, out, error);
    array_free(&rows);
    text_free(&content);
    return status;
}
