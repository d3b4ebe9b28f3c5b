/* Tables with a row for each segment: video, start, end and label. */
#include "formats/segment_table.h"
#include "base/fail.h"
#include "formats/cells.h"
#include "formats/labels.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

enum { VIDEO, START, END, LABEL, FIELDS, HEADER_LINES = 8, MAX_FRAME = 1 << 28 };

typedef struct {
    double start, end;
    int32_t video, label;
} row;

typedef struct {
    truth *t;
    char delimiter;
    int column[FIELDS]; /* -1 where there is none */
    time_units units;
    cells cells;
    ARRAY(row) rows;
} reader;

/* How well a column's name fits a field: 0 not at all, and more for words earlier in the list. */
static int fitness(const char *name, int field) {
    static const char *const words[FIELDS][8] = {
        {"video", "recording", "clip", "file", "sequence", "name", "id"},
        {"start", "begin", "onset", "from", "t0"},
        {"end", "stop", "offset", "finish", "to", "t1"},
        {"label", "action", "class", "step", "activity", "description"}};
    for (int i = 0; i < 8 && words[field][i]; i++) {
        size_t length = strlen(words[field][i]);
        if (strncasecmp(name, words[field][i], length) == 0 &&
            (length > 2 || !isalpha((unsigned char)name[length])))
            return 2 * (8 - i) + !name[length];
    }
    return 0;
}

static time_units units_of(const char *name) {
    char lower[64] = {0};
    for (size_t i = 0; name[i] && i + 1 < sizeof lower; i++)
        lower[i] = (char)tolower((unsigned char)name[i]);
    if (strstr(lower, "frame"))
        return UNITS_FRAMES;
    bool seconds = strstr(lower, "time") || strstr(lower, "sec") || string_ends(lower, "_s") ||
                   string_ends(lower, "(s)");
    return seconds ? UNITS_SECONDS : UNITS_UNSTATED;
}

/* A number, or h:mm:ss.s with or without the hours. */
static bool read_time(const char *cell, double *value, bool *clock) {
    const char *colon = strchr(cell, ':');
    if (!colon)
        return cell_number(cell, value) && isfinite(*value);
    char *end = NULL;
    double whole = (double)strtol(cell, &end, 10);
    *clock = true;
    if (end != colon || strlen(cell) > 24 || !read_time(colon + 1, value, clock))
        return false;
    *value += whole * (strchr(colon + 1, ':') ? 3600 : 60);
    return true;
}

static bool take_header(reader *r) {
    for (int field = 0; field < FIELDS; field++) {
        int best = 0;
        r->column[field] = -1;
        for (int i = 0; (size_t)i < r->cells.count; i++)
            if (fitness(r->cells.at[i], field) > best) {
                best = fitness(r->cells.at[i], field);
                r->column[field] = i;
            }
    }
    if (r->column[START] < 0 || r->column[END] < 0 || r->column[LABEL] < 0)
        return false;
    r->units = units_of(r->cells.at[r->column[START]]);
    return true;
}

static bool is_segment(const reader *r) {
    double start = 0, end = 0;
    bool clock = false;
    return (size_t)MAX(r->column[START], r->column[END]) < r->cells.count &&
           read_time(r->cells.at[r->column[START]], &start, &clock) &&
           read_time(r->cells.at[r->column[END]], &end, &clock);
}

static const char *next_filled(const char *line) {
    do {
        line = line_after(line);
    } while (*line && strchr("\n", line[strspn(line, DELIMITERS)]));
    return line;
}

/* The first row may be faulty, and must then be refused and not taken for a title. */
static bool segment_follows(reader *r, const char *line) {
    for (int n = 0; n < HEADER_LINES; n++)
        if (cells_split(&r->cells, line = next_filled(line), r->delimiter) && is_segment(r))
            return true;
    return false;
}

static const char *first_like(reader *r, const char *content) {
    while (*content && !(cells_split(&r->cells, content, r->delimiter) &&
                         r->cells.count == FIELDS && (r->delimiter != ' ' || is_segment(r))))
        content = line_after(content);
    return content;
}

/* Finds a header with a segment below it, or a first line "video start end label". */
static const char *find_rows(reader *r, const char *content) {
    const char *line = content;
    for (int n = 0; *line && n < HEADER_LINES; n++, line = next_filled(line))
        for (const char *d = DELIMITERS; *d; d++) {
            r->delimiter = *d;
            if (cells_split(&r->cells, line, *d) && take_header(r) && segment_follows(r, line))
                return line_after(line);
            memcpy(r->column, (int[FIELDS]){0, 1, 2, 3}, sizeof r->column);
            r->units = UNITS_UNSTATED;
            double number = 0;
            if (cells_split(&r->cells, line, *d) && r->cells.count == FIELDS && is_segment(r) &&
                !string_ends(r->cells.at[VIDEO], ":") &&
                label_match(r->t->labels, r->cells.at[START]) < 0 &&
                !(cell_number(r->cells.at[VIDEO], &number) &&
                  cell_number(r->cells.at[LABEL], &number)))
                return first_like(r, content);
        }
    return NULL;
}

static bool is_absent(const char *cell) {
    return strcasecmp(cell, "none") == 0 || strcasecmp(cell, "na") == 0 || strcmp(cell, "-1") == 0;
}

static gep_status read_row(reader *r, gep_error *error) {
    const char *cell[FIELDS];
    for (int field = 0; field < FIELDS; field++)
        cell[field] = r->column[field] < 0                        ? "1"
                      : (size_t)r->column[field] < r->cells.count ? r->cells.at[r->column[field]]
                                                                  : "";
    /* Some data sets list the steps that were left out, with no times. */
    if (is_absent(cell[START]) && is_absent(cell[END]))
        return GEP_OK;
    row found = {0};
    bool clock = false;
    if (!read_time(cell[START], &found.start, &clock) ||
        !read_time(cell[END], &found.end, &clock) || found.start < 0 || found.end < found.start)
        return FAIL(
            error, GEP_ERROR_FORMAT,
            "'%.40s' to '%.40s' is no span; give a start of 0 or more and an end not before it",
            cell[START], cell[END]);
    if (!r->units && (clock || found.start != floor(found.start) || found.end != floor(found.end)))
        r->units = UNITS_SECONDS;
    TRY(label_check(cell[VIDEO], error));
    TRY(truth_label(r->t, cell[LABEL], &found.label, error));
    const video *v = truth_video(r->t, cell[VIDEO]);
    found.video = v ? (int32_t)(v - r->t->videos.at) : 0;
    return v && array_push(&r->rows, found) ? GEP_OK : FAIL_MEMORY(error);
}

static int by_place(const void *left, const void *right) {
    const row *a = left, *b = right;
    if (a->video != b->video)
        return ORDER(a->video, b->video);
    if (a->start != b->start)
        return ORDER(a->start, b->start);
    return a->end != b->end ? ORDER(a->end, b->end) : ORDER(a->label, b->label);
}

/* If segments never meet but often stand one frame apart, their last frames are included. */
static bool ends_included(const reader *r) {
    size_t meeting = 0, apart = 0;
    for (const row *a = r->rows.at; a + 1 < array_end(&r->rows); a++) {
        meeting += a[0].video == a[1].video && a[1].start == a[0].end;
        apart += a[0].video == a[1].video && a[1].start == a[0].end + 1;
    }
    return !meeting && 2 * apart >= r->rows.count - r->t->videos.count && apart;
}

/* Where segments overlap, the later one takes over. */
static gep_status add_spans(reader *r, gep_error *error) {
    truth *t = r->t;
    bool seconds = (t->units ? t->units : r->units) == UNITS_SECONDS;
    if (seconds && t->fps == 0)
        return FAIL(error, GEP_ERROR_USAGE, "the times are in seconds; pass --fps");
    int32_t background = -1;
    if (t->background)
        TRY(truth_label(t, t->background, &background, error));
    array_sort(&r->rows, by_place);
    double rate = seconds ? t->fps : 1, extra = !seconds && ends_included(r);
    for (const row *a = r->rows.at; a < array_end(&r->rows); a++) {
        span_array *spans = &t->videos.at[a->video].spans;
        bool last = a + 1 == array_end(&r->rows) || a[1].video != a->video;
        if (a->end * rate > MAX_FRAME)
            return FAIL(error, GEP_ERROR_FORMAT,
                        "%s ends at %g, which is too late; check the units",
                        t->videos.at[a->video].name, a->end);
        int64_t covered = spans->count ? array_last(spans).end : 0;
        span s = {MAX(llround(a->start * rate), covered),
                  llround(fmin(a->end + extra, last ? INFINITY : a[1].start) * rate), a->label};
        s.end = MAX(s.end, s.start + 1);
        if ((s.start > covered && background >= 0 &&
             !spans_extend(spans, (span){covered, s.start, background})) ||
            !spans_extend(spans, s))
            return FAIL_MEMORY(error);
    }
    t->timed = true;
    t->from_table = true;
    t->guessed_frames = !t->units && !r->units;
    return GEP_OK;
}

gep_status segment_table_read(const char *path, const char *content, truth *out, bool *found,
                              gep_error *error) {
    reader r = {.t = out};
    const char *line = find_rows(&r, content);
    *found = line != NULL;
    size_t number = 0;
    for (const char *above = content; line && above < line; above = line_after(above))
        number++;
    gep_status status = GEP_OK;
    for (; !status && line && *line; line = line_after(line)) {
        number++;
        if (!cells_split(&r.cells, line, r.delimiter))
            status = FAIL_MEMORY(error);
        else if (r.cells.count && !line_is_comment(line) && (status = read_row(&r, error)))
            error_prefix(error, "%s:%zu", path, number);
    }
    if (!status && r.rows.count && (status = add_spans(&r, error)))
        error_prefix(error, "%s", path);
    cells_free(&r.cells);
    array_free(&r.rows);
    return status;
}
