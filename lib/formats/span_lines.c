/* Lines with a span of frames, both of its ends included: Breakfast's "1-30 SIL", and GTEA's
 * "<take><bread> (10-70)". */
#include "base/fail.h"
#include "formats/cells.h"
#include "formats/timed_rows.h"
#include "formats/truth_forms.h"

typedef struct {
    double start, end;
    char label[MAX_NAME + 2];
    size_t brackets, verb_length;
} span_line;

/* Returns what follows "START-END", or NULL. */
static const char *read_range(const char *at, span_line *out) {
    double *const ends[] = {&out->start, &out->end};
    for (size_t i = 0; i < COUNT_OF(ends); i++) {
        char number[24] = {0};
        at += strspn(at, " ");
        size_t length = strspn(at, "0123456789.");
        if (length >= sizeof number || !number_parse(memcpy(number, at, length), ends[i]))
            return NULL;
        at += length;
        if (i == 0 && *(at += strspn(at, " ")) != '-')
            return NULL;
        at += i == 0;
    }
    return at;
}

static bool read_line(const char *line, span_line *out) {
    *out = (span_line){0};
    size_t length = 0;
    for (line += strspn(line, " \t"); *line == '<'; out->brackets++) {
        size_t size = strcspn(++line, ">\n");
        if (line[size] != '>' || length + size >= MAX_NAME)
            return false;
        if (length)
            out->label[length++] = '_';
        memcpy(out->label + length, line, size);
        length += size;
        out->verb_length = out->brackets ? out->verb_length : length;
        line += size + 1;
    }
    line += strspn(line, " \t");
    if (out->brackets)
        return *line == '(' && (line = read_range(line + 1, out)) && *line == ')';
    if (!(line = read_range(line, out)) || !*line || !strchr(" \t,;:", *line))
        return false;
    line += strspn(line, " \t,;:");
    memcpy(out->label, line, MIN(strcspn(line, "\n"), sizeof out->label - 1));
    return *out->label != '\0';
}

static gep_status add_line(const truth_file *file, const char *line, size_t brackets, truth *t,
                           gep_error *error) {
    span_line found;
    if (!read_line(line, &found))
        return FAIL(error, GEP_ERROR_FORMAT, "expected a line like the first, such as %s",
                    brackets ? "<take><bread> (10-70)" : "1-30 pour");
    /* After its actions, GTEA lists when each object is in view. */
    if (found.brackets < MIN(brackets, (size_t)2))
        return GEP_OK;
    if (!t->grow && found.brackets && truth_find_label(t, found.label) < 0)
        found.label[found.verb_length] = '\0';
    return rows_add(t, file->stem, found.start, found.end, string_trim(found.label), error);
}

gep_status span_lines_read(const truth_file *file, truth *t, bool *found, gep_error *error) {
    const char *line = data_from(file->content);
    span_line first;
    if (!(*found = read_line(line, &first)))
        return GEP_OK;
    TRY(truth_locate(truth_note_form(t, SEGMENTS_FORM, error), file, line, error));
    t->from_table = t->inclusive = true;
    for (; *line; line = data_from(line_after(line)))
        TRY(truth_locate(add_line(file, line, first.brackets, t, error), file, line, error));
    return GEP_OK;
}
