#include "formats/detection_table.h"

#include "base/fail.h"

#include <math.h>

enum { LABEL, START, END, LIKELIHOOD, FIELDS };

typedef struct {
    char delimiter;
    int column[FIELDS], video_column;
    cells cells;
} reader;

static bool take_header(reader *r, const char *line) {
    static const char *const words[FIELDS] = {"label action class symbol",
                                              "start t0 start_time begin", "end t1 end_time stop",
                                              "p likelihood score confidence"};
    for (const char *d = DELIMITERS; *d && cells_split(&r->cells, line, r->delimiter = *d); d++) {
        for (int field = 0; field < FIELDS; field++) {
            r->column[field] = -1;
            for (int i = 0; (size_t)i < r->cells.count; i++)
                r->column[field] =
                    string_among(r->cells.at[i], words[field]) ? i : r->column[field];
        }
        r->video_column = video_column_in(&r->cells, NULL);
        if (r->column[LABEL] >= 0 && r->column[START] >= 0 && r->column[END] >= 0)
            return true;
    }
    return false;
}

bool detection_header_is(const char *line) {
    reader r = {0};
    bool found = take_header(&r, line);
    cells_free(&r.cells);
    return found;
}

static gep_status read_row(reader *r, size_t line, video_filter *videos, detection_table *out,
                           gep_error *error) {
    bool wanted = true;
    if (r->video_column >= 0)
        TRY(video_filter_take(videos, cell_at(&r->cells, r->video_column), &wanted, error));
    double value[FIELDS] = {0, 0, 0, 1};
    for (int field = 0; wanted && field < FIELDS; field++) {
        int i = r->column[field];
        if (i >= 0 && (size_t)i >= r->cells.count)
            return FAIL(error, GEP_ERROR_FORMAT, "column %d is missing; fill it in", i + 1);
        if (i >= 0 && field != LABEL &&
            !(cell_number(r->cells.at[i], &value[field]) && isfinite(value[field])))
            return FAIL(error, GEP_ERROR_FORMAT, "column %d is '%.40s'; make it a number", i + 1,
                        r->cells.at[i]);
    }
    int32_t label = wanted ? names_add(&out->labels, cell_at(&r->cells, r->column[LABEL])) : 0;
    if (label < 0 ||
        (wanted && !array_push(&out->rows, (detection_row){out->labels.at[label], value[START],
                                                           value[END], value[LIKELIHOOD], line})))
        return FAIL_MEMORY(error);
    return GEP_OK;
}

static int by_end(const void *left, const void *right) {
    const detection_row *a = left, *b = right;
    return a->end != b->end ? ORDER(a->end, b->end) : ORDER(a->line, b->line);
}

gep_status detection_table_read(const char *name, const char *content, const char *header,
                                video_filter *videos, detection_table *out, gep_error *error) {
    reader r = {0};
    gep_status status = take_header(&r, header) ? GEP_OK : FAIL_MEMORY(error);
    size_t number = line_number(content, header);
    for (const char *line = line_after(header); !status && *line; line = line_after(line)) {
        number++;
        if (!cells_split(&r.cells, line, r.delimiter))
            status = FAIL_MEMORY(error);
        else if (line_is_data(line) && (status = read_row(&r, number, videos, out, error)))
            error_prefix(error, "%s:%zu", name, number);
    }
    array_sort(&out->rows, by_end);
    cells_free(&r.cells);
    return status;
}

void detection_table_free(detection_table *t) {
    array_free(&t->rows);
    names_free(&t->labels);
}
