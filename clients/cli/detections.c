#include "clients/cli/detections.h"

#include "base/fail.h"
#include "formats/cells.h"

#include <math.h>
#include <string.h>
#include <strings.h>

enum { LABEL, START, END, LIKELIHOOD, FIELDS, HEADER_LINES = 8 };

typedef struct {
    double end;
    size_t line;
    json_t *detection;
} row;

typedef struct {
    char delimiter;
    int column[FIELDS];
    cells cells;
    ARRAY(row) rows;
    size_t line;
} reader;

static bool take_header(reader *r) {
    static const char *const words[FIELDS][4] = {{"label", "action", "class", "symbol"},
                                                 {"start", "t0", "start_time", "begin"},
                                                 {"end", "t1", "end_time", "stop"},
                                                 {"p", "likelihood", "score", "confidence"}};
    for (int field = 0; field < FIELDS; field++) {
        r->column[field] = -1;
        for (size_t i = 0; i < 4 * r->cells.count; i++)
            if (strcasecmp(r->cells.at[i / 4], words[field][i % 4]) == 0)
                r->column[field] = (int)(i / 4);
    }
    return r->column[LABEL] >= 0 && r->column[START] >= 0 && r->column[END] >= 0;
}

static const char *find_rows(reader *r, const char *line) {
    for (r->line = 1; *line && r->line <= HEADER_LINES; line = line_after(line), r->line++)
        for (const char *d = DELIMITERS; *d; d++)
            if (cells_split(&r->cells, line, r->delimiter = *d) && take_header(r))
                return line_after(line);
    return NULL;
}

static gep_status read_row(reader *r, gep_error *error) {
    double value[FIELDS] = {0, 0, 0, 1};
    for (int field = 0; field < FIELDS; field++) {
        int i = r->column[field];
        if (i >= 0 && (size_t)i >= r->cells.count)
            return FAIL(error, GEP_ERROR_FORMAT, "column %d is missing; fill it in", i + 1);
        if (i >= 0 && field != LABEL &&
            !(cell_number(r->cells.at[i], &value[field]) && isfinite(value[field])))
            return FAIL(error, GEP_ERROR_FORMAT, "column %d is '%.40s'; make it a number", i + 1,
                        r->cells.at[i]);
    }
    row found = {value[END], r->line,
                 json_pack("{ss sf sf sf}", "label", r->cells.at[r->column[LABEL]], "start",
                           value[START], "end", value[END], "p", value[LIKELIHOOD])};
    if (found.detection && array_push(&r->rows, found))
        return GEP_OK;
    json_decref(found.detection);
    return FAIL_MEMORY(error);
}

static int by_end(const void *left, const void *right) {
    const row *a = left, *b = right;
    return a->end != b->end ? ORDER(a->end, b->end) : ORDER(a->line, b->line);
}

gep_status detections_read(const char *path, const char *content, json_t **out, gep_error *error) {
    reader r = {0};
    const char *line = find_rows(&r, content);
    gep_status status = GEP_OK;
    *out = line ? json_array() : NULL;
    for (; !status && line && *line; line = line_after(line)) {
        r.line++;
        if (!cells_split(&r.cells, line, r.delimiter))
            status = FAIL_MEMORY(error);
        else if (r.cells.count && !line_is_comment(line) && (status = read_row(&r, error)))
            error_prefix(error, "%s:%zu", path, r.line);
    }
    array_sort(&r.rows, by_end);
    json_t *together = NULL;
    for (size_t i = 0; i < r.rows.count; i++) {
        if (!i || r.rows.at[i].end != r.rows.at[i - 1].end) {
            json_array_append_new(*out,
                                  json_pack("{sf s[] sI}", "time", r.rows.at[i].end, "detections",
                                            "line", (json_int_t)r.rows.at[i].line));
            together =
                json_object_get(json_array_get(*out, json_array_size(*out) - 1), "detections");
        }
        if (json_array_append_new(together, r.rows.at[i].detection) != 0)
            status = FAIL_MEMORY(error);
    }
    cells_free(&r.cells);
    array_free(&r.rows);
    return status;
}
