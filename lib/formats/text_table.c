#include "formats/text_table.h"

#include "base/ascii.h"
#include "base/fail.h"
#include "base/label.h"
#include "formats/headings.h"
#include "formats/score_header.h"

#include <math.h>
#include <string.h>

enum { SAMPLE_ROWS = 64 };

#define FAIL_LINE(r, error, status, ...)                                                           \
    (error_set(error, status, __VA_ARGS__), error_prefix(error, "%s:%zu", (r)->name, (r)->line),   \
     (gep_status)(status))

static bool is_numbers(const table_reader *r) {
    size_t numbers = 0, words = 0;
    double value = 0;
    for (size_t i = 0; i < r->cells.count; i++)
        *(cell_number(r->cells.at[i], &value) ? &numbers : &words) += *r->cells.at[i] != '\0';
    return numbers > words && (numbers > 1 || (r->labels && r->labels->count == 1));
}

/* A header can be all numbers: the labels' own, or 0, 1, 2 and so on as pandas writes them. */
static bool is_numeric_header(const table_reader *r) {
    const cells *c = &r->cells;
    size_t first = c->count && !*c->at[0], named = 0, counted = 0;
    for (size_t i = first; i < c->count; i++) {
        double value = 0;
        named += r->labels && names_find(r->labels, c->at[i]) >= 0 &&
                 (i == first || strcmp(c->at[i], c->at[first]) != 0);
        counted += cell_number(c->at[i], &value) && value == (double)(i - first) &&
                   !strpbrk(c->at[i], ".,");
    }
    return c->count > 2 &&
           ((r->labels && named == r->labels->count) || counted == c->count - first);
}

/* Sets the delimiter to the first under which this line is a row of numbers, if any. */
static bool detect_delimiter(table_reader *r, const char *line, bool first_numbers, bool *header) {
    for (const char *d = DELIMITERS; *d && !line_is_comment(line); d++) {
        if (!cells_split(&r->cells, line, *d))
            return false;
        if (is_numbers(r)) {
            *header = first_numbers && is_numeric_header(r);
            r->delimiter = (char)(*header ? 0 : *d);
            break;
        }
    }
    return true;
}

bool table_has_numbers(table_reader *reader, const char *line) {
    for (const char *d = DELIMITERS; *d; d++)
        if (cells_split(&reader->cells, line, *d) && is_numbers(reader))
            return true;
    return false;
}

static bool names_an_index(const char *name) {
    static const char *const words[] = {"",    "#",     "i",   "t",       "id",        "idx",
                                        "seq", "index", "row", "seconds", "unnamed: 0"};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (ascii_same(name, words[i]))
            return true;
    return ascii_same_start(name, "time", 4) || ascii_same_start(name, "frame", 5);
}

static bool is_beside_scores(const char *name) {
    column_role role = column_role_of(name);
    return names_an_index(name) || role == COLUMN_TIME || role == COLUMN_FRAME ||
           role == COLUMN_SUBJECT;
}

/* A first column is an index or a clock if it rises and is no part of a sum to 1. */
static bool first_column_counts(table_reader *r, const char *line) {
    double last = -INFINITY;
    size_t rows = 0, summing = 0;
    for (; *line && rows < SAMPLE_ROWS; line = line_after(line)) {
        double first = 0, value = 0, rest = 0;
        if (line_is_comment(line) || !cells_split(&r->cells, line, r->delimiter) || !r->cells.count)
            continue;
        if (!cell_number(r->cells.at[0], &first))
            return strchr(r->cells.at[0], ':') != NULL;
        for (size_t i = 1; i < r->cells.count; i++)
            rest += cell_number(r->cells.at[i], &value) ? value : 0;
        if (!(first > last))
            return false;
        summing += fabs(first + rest - 1) < 0.005 && (first > 0 || !r->labels);
        last = first;
        rows++;
    }
    return !summing || (rows > 2 && 2 * summing < rows);
}

static gep_status take_in_order(table_reader *r, const char *data, gep_error *error) {
    size_t wanted = r->labels ? r->labels->count : 0;
    size_t first = wanted != r->columns && first_column_counts(r, data);
    size_t width = r->columns - first;
    if (wanted && width != wanted && !(r->background && width + 1 == wanted && width > 1))
        return FAIL_LINE(r, error, GEP_ERROR_LENGTH,
                         "the row has %zu columns, but the model has %zu labels; check --model and "
                         "--labels, or add a header",
                         r->columns, wanted);
    for (size_t i = first; i < r->columns; i++)
        if (!array_push(&r->column_of, (int32_t)i))
            return FAIL_MEMORY(error);
    return GEP_OK;
}

static bool has_stray_column(const table_reader *r, const cells *header) {
    for (int i = 0; (size_t)i < header->count; i++) {
        const char *name = header->at[i];
        if (label_match(r->labels, name) < 0 && !is_beside_scores(name) && i != r->video_column)
            return true;
    }
    return false;
}

/* `shift` is 1 if the header has no cell over the index column, as R writes it. */
static gep_status take_by_name(table_reader *r, const cells *header, size_t shift,
                               gep_error *error) {
    for (size_t k = 0; k < r->labels->count; k++)
        if (!array_push(&r->column_of, -1))
            return FAIL_MEMORY(error);
    for (size_t i = 0; i < header->count; i++) {
        int32_t k = label_match(r->labels, header->at[i]);
        if (k >= 0 && r->column_of.at[k] >= 0)
            return FAIL_LINE(r, error, GEP_ERROR_FORMAT,
                             "the header above has '%s' twice; remove one", header->at[i]);
        if (k >= 0)
            r->column_of.at[k] = (int32_t)(i + shift);
    }
    int32_t background = r->background ? names_find(r->labels, r->background) : -1;
    /* A further column may be the background's under another name. */
    bool may_lack = background >= 0 && !has_stray_column(r, header);
    for (size_t k = 0; k < r->labels->count; k++)
        if (r->column_of.at[k] < 0 && !(may_lack && (int32_t)k == background))
            return FAIL_LINE(r, error, GEP_ERROR_FORMAT,
                             "the header above has no column for the label '%s'; name the columns "
                             "as the model does",
                             r->labels->at[k]);
    if ((r->lacks_background = may_lack && r->column_of.at[background] < 0))
        memmove(r->column_of.at + background, r->column_of.at + background + 1,
                (--r->column_of.count - (size_t)background) * sizeof(int32_t));
    return GEP_OK;
}

static gep_status keep_names(table_reader *r, const cells *header, size_t shift, gep_frames *out,
                             gep_error *error) {
    for (size_t i = 0; i < header->count; i++)
        if (!names_an_index(header->at[i]) && (int)(i + shift) != r->video_column &&
            (int)(i + shift) != r->rows->subject - 1 && (int)(i + shift) != r->rows->time - 1 &&
            (names_append(&out->header, header->at[i]) < 0 ||
             !array_push(&r->column_of, (int32_t)(i + shift))))
            return FAIL_MEMORY(error);
    return GEP_OK;
}

/* The columns beside the videos' and the frames' numbers, whose names say nothing of their order.
 */
static gep_status take_the_rest(table_reader *r, const cells *header, gep_error *error) {
    for (int i = 0; (size_t)i < header->count; i++)
        if (i != r->video_column && i != r->rows->subject - 1 && !names_an_index(header->at[i]) &&
            !array_push(&r->column_of, i))
            return FAIL_MEMORY(error);
    if (r->labels && r->column_of.count != r->labels->count)
        return FAIL_LINE(
            r, error, GEP_ERROR_LENGTH,
            "the row has %zu values, but the model has %zu labels; check --model and --labels",
            r->column_of.count, r->labels->count);
    return GEP_OK;
}

static gep_status map_columns(table_reader *r, const cells *header, const char *data,
                              gep_frames *out, gep_error *error) {
    size_t matches = 0, numbered = 0, filled = 0;
    for (size_t i = 0; i < header->count; i++) {
        const char *name = header->at[i];
        filled += *name != '\0';
        matches += r->labels && label_match(r->labels, name) >= 0;
        numbered += names_an_index(name) || strchr("0123456789", name[strlen(name) - 1]);
    }
    bool fits = filled > 1 && (header->count == r->columns || header->count + 1 == r->columns);
    r->video_column = header->count == r->columns ? video_column_in(header, r->labels) : -1;
    gep_status status = row_filter_begin(r->rows, fits ? header : &(cells){0},
                                         header->count < r->columns, r->labels, error);
    if (status)
        error_prefix(error, "%s:%zu", r->name, r->line);
    TRY(status);
    if (!matches && (r->video_column >= 0 || r->rows->subject) && numbered + 1 >= header->count)
        return take_the_rest(r, header, error);
    /* A title, or names like p0 and p1, say nothing about the order. */
    if (!matches && (!fits || numbered == header->count || (r->labels && r->delimiter == ' ')))
        return take_in_order(r, data, error);
    if (!fits && matches < 2)
        return take_in_order(r, data, error);
    if (!fits && header->count < r->columns)
        return FAIL_LINE(r, error, GEP_ERROR_FORMAT,
                         "the row has %zu columns and its header %zu; "
                         "make them match",
                         r->columns, header->count);
    if (!fits && r->delimiter == ' ')
        return FAIL_LINE(r, error, GEP_ERROR_FORMAT,
                         "the header above has more words than there "
                         "are columns; put names with spaces in double quotes");
    size_t shift = header->count < r->columns;
    r->columns = MAX(r->columns, header->count);
    r->by_name = r->labels != NULL;
    return r->labels ? take_by_name(r, header, shift, error)
                     : keep_names(r, header, shift, out, error);
}

/* Its last two cells at least are empty, as in "12,,,". */
static bool ends_empty(const char *line) {
    size_t marks = 0;
    for (const char *at = line + strcspn(line, "\n"); at > line && strchr(DELIMITERS "\"", at[-1]);
         at--)
        marks += !strchr(" \"", at[-1]);
    return marks > 1;
}

/* As R and Python write a value that is not there. NaN is not one: it may be a classifier's fault.
 */
static bool is_missing(const char *cell) {
    return !*cell || string_among(cell, "na n/a none null");
}

static size_t count_labels(table_reader *r, const char *line) {
    size_t count = 0;
    if (!r->labels || !cells_split(&r->cells, line, delimiter_of(line)))
        return 0;
    score_header_strip(&r->cells, r->labels);
    for (size_t i = 0; i < r->cells.count; i++)
        count += label_match(r->labels, r->cells.at[i]) >= 0;
    return count;
}

/* Under a header that names the labels, a line of cells is a row though it has few numbers. */
static bool is_under_labels(table_reader *r, const char *above, const char *line) {
    return line_is_data(line) && !line_is_comment(above) &&
           delimiter_of(line) == delimiter_of(above) && count_labels(r, above) > 1 &&
           count_labels(r, line) <= 1;
}

/* Such as ",,,". */
static bool is_delimiters_alone(const char *line) {
    return strchr("\n", line[strspn(line, DELIMITERS "\"")]) && ends_empty(line);
}

static bool has_digit(const char *line) {
    return strcspn(line, "0123456789\n") < strcspn(line, "\n");
}

/* Such as "s,-,,". */
static bool names_units(const char *line) {
    char words[sizeof(heading)];
    string_format(words, sizeof words, "%.*s", (int)MIN(strcspn(line, "\n"), sizeof words - 1),
                  line);
    heading h = heading_of(words);
    return !has_digit(line) && (strpbrk(words, "-%") || heading_units(&h) != UNITS_UNSTATED);
}

/* A spreadsheet leaves a few rows of delimiters around a table, or many after it. A longer run
 * before a row of scores is a time in which nothing was detected. */
static bool has_empty_rows(const char *line) {
    enum { LEAST_RUN = 4 };
    for (size_t run = 0; *line; line = line_after(line)) {
        if (run >= LEAST_RUN && has_digit(line))
            return true;
        run = is_delimiters_alone(line) ? run + 1 : 0;
    }
    return false;
}

/* Whether a column holds scores, or says which video or person a row is about. */
static bool is_taken(const table_reader *r, int32_t column) {
    for (size_t k = 0; k < r->column_of.count; k++)
        if (r->column_of.at[k] == column)
            return true;
    return column == r->video_column || column == r->rows->subject - 1;
}

/* Moves `*lines` to the first row of numbers. The last line with words before it is the header. */
static gep_status find_layout(table_reader *r, const char **lines, gep_frames *out,
                              gep_error *error) {
    const char *above = "", *first_empty = NULL;
    bool numeric_header = false;
    for (r->line = 1; **lines; *lines = line_after(*lines), r->line++) {
        if (!detect_delimiter(r, *lines, !numeric_header, &numeric_header))
            return FAIL_MEMORY(error);
        if (r->delimiter)
            break;
        /* Rows with nothing detected may stand between the header and the first scores. */
        bool is_blank = strchr("\n", (*lines)[strspn(*lines, DELIMITERS "\"")]);
        bool has_header = above[strcspn(above, "\t;,|\n")] != '\n' && *above && !ends_empty(above);
        if (has_header && (ends_empty(*lines) || is_under_labels(r, above, *lines))) {
            if (!first_empty && !names_units(*lines))
                first_empty = *lines;
            continue;
        }
        if (is_blank)
            continue;
        first_empty = NULL;
        /* A comment may be the header, as NumPy writes it, but not if one stands above it. */
        bool aside = line_is_comment(*lines) && line_is_data(above) &&
                     above[strcspn(above, "\t;,\n")] != '\n';
        if (!aside)
            above = *lines;
    }
    if (!r->delimiter)
        return GEP_OK;
    r->columns = r->cells.count;
    cells header = {0};
    above += string_starts(above, "# ") ? 2 : 0;
    bool is_split = cells_split(&header, above, r->delimiter);
    if (is_split && r->labels)
        score_header_strip(&header, r->labels);
    gep_status status = is_split ? map_columns(r, &header, *lines, out, error) : FAIL_MEMORY(error);
    cells_free(&header);
    if (first_empty) {
        r->line -= line_number(first_empty, *lines) - 1;
        *lines = first_empty;
    }
    r->has_empty_rows = r->labels && !r->rows->frame && !r->rows->time && r->video_column < 0 &&
                        !r->rows->subject && has_empty_rows(*lines);
    r->first_is_unnamed = !r->rows->frame && !r->rows->time && !is_taken(r, 0);
    if (!status && !r->column_of.count)
        return FAIL_LINE(r, error, GEP_ERROR_FORMAT,
                         "no column holds probabilities; check the header");
    return status;
}

/* A line that is cut short is not such a row, since it lacks its delimiters too. */
static bool has_no_scores(const table_reader *r, const char *line) {
    for (size_t k = 0; k < r->column_of.count; k++)
        if (!is_missing(cell_at(&r->cells, r->column_of.at[k])))
            return false;
    size_t delimiters = 0;
    for (; *line && *line != '\n'; line++)
        delimiters += *line == r->delimiter;
    return r->delimiter != ' ' && delimiters + 1 >= r->columns;
}

static gep_status read_row(table_reader *r, const char *line, gep_frames *out, gep_error *error) {
    if (r->cells.count > r->columns)
        return FAIL_LINE(r, error, GEP_ERROR_LENGTH,
                         "the row has %zu columns, but the first has "
                         "%zu; make them match",
                         r->cells.count, r->columns);
    bool wanted = true;
    table_row row = {r->line, NO_STAMP, has_no_scores(r, line)};
    gep_status status =
        r->video_column < 0
            ? GEP_OK
            : video_filter_take(r->videos, cell_at(&r->cells, r->video_column), &wanted, error);
    if (!status && wanted)
        status = row_filter_take(r->rows, &r->cells, &wanted, &row.stamp, error);
    if (status)
        error_prefix(error, "%s:%zu", r->name, r->line);
    if (status || !wanted)
        return status;
    if (r->first_is_unnamed) {
        row.stamp.unnamed = clock_value(cell_at(&r->cells, 0));
        row.stamp.has_fraction = row.stamp.unnamed != floor(row.stamp.unnamed);
    }
    if (!array_reserve(&out->values, out->values.count + r->column_of.count) ||
        !array_reserve(&out->rows, out->count + 1))
        return FAIL_MEMORY(error);
    for (size_t k = 0; !row.is_empty && k < r->column_of.count; k++) {
        size_t column = (size_t)r->column_of.at[k];
        const char *cell = column < r->cells.count ? r->cells.at[column] : "";
        double value = 0;
        if (!*cell)
            return FAIL_LINE(r, error, GEP_ERROR_LENGTH,
                             "column %zu is missing; give every label a number", column + 1);
        if (!cell_number(cell, &value))
            return FAIL_LINE(r, error, GEP_ERROR_FORMAT, "column %zu is '%.40s'; make it a number",
                             column + 1, cell);
        out->values.at[out->values.count + k] = (float)value;
    }
    out->values.count += out->width = r->column_of.count;
    out->rows.at[out->count++] = row;
    return GEP_OK;
}

gep_status table_read(table_reader *reader, const char *lines, gep_frames *out, gep_error *error) {
    if (!reader->delimiter)
        TRY(find_layout(reader, &lines, out, error));
    for (; *lines && !(reader->most_rows && out->count >= reader->most_rows);
         lines = line_after(lines), reader->line++) {
        if (!cells_split(&reader->cells, lines, reader->delimiter))
            return FAIL_MEMORY(error);
        bool is_empty = reader->has_empty_rows && is_delimiters_alone(lines);
        if (is_empty && !reader->empty_rows++)
            reader->first_empty_line = reader->line;
        if (is_empty || (reader->cells.count && !line_is_comment(lines)))
            TRY(read_row(reader, lines, out, error));
    }
    return GEP_OK;
}

void table_reader_free(table_reader *reader) {
    array_free(&reader->column_of);
    cells_free(&reader->cells);
}
