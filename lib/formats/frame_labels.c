/* A label on each line, perhaps after the frame's number or time, perhaps under a header. */
#include "base/fail.h"
#include "formats/sheet.h"
#include "formats/timed_rows.h"
#include "formats/truth_forms.h"

#include <math.h>
#include <stdio.h>

/* Numbered rows lie no further apart than this many seconds. If --fps says that they would, it is
 * the rate of the rows and not of the frames that they number. */
static const double longest_period = 4;

#define CLOCK_WORDS                                                                                \
    "frame time times t index idx i fr sec second s ms msec milli number no num id unnamed 0"

typedef struct {
    sheet sheet;
    int clock_column; /* or NO_COLUMN */
    time_units units;
    bool alone;  /* the label is all of the line after any number */
    bool whole;  /* the numbers have no fractions */
    double step; /* between the first two rows' numbers or times */

    /* The run of one label that is being read. */
    text video, label;
    double origin, start, latest;
    size_t rows;
} reader;

/* For a line with no header: the label, and in `stamp` any number before it. */
static const char *split_alone(const truth *t, const char *line, text *copy, char *stamp,
                               size_t size) {
    text_clear(copy);
    text_add(copy, line, strcspn(line, "\n"));
    char *whole = copy->failed ? NULL : string_trim(copy->at);
    *stamp = '\0';
    if (!whole || label_match(t->labels, whole) >= 0)
        return whole;
    const char *separators = strpbrk(whole, "\t;") ? "\t;" : ", |";
    size_t length = strcspn(whole, separators), end = strlen(whole);
    memcpy(stamp, whole, MIN(length, size - 1));
    stamp[MIN(length, size - 1)] = '\0';
    if (length < end && cell_is_time(stamp))
        whole = string_trim(whole + length + 1);
    else
        *stamp = '\0';
    return string_unquote(whole, "\"");
}

typedef struct {
    const char *video, *label;
    char stamp[40];
} frame_row;

static bool split(reader *r, const char *line, frame_row *out) {
    sheet *s = &r->sheet;
    if (r->alone) {
        out->video = s->file->stem;
        return (out->label = split_alone(s->t, line, &s->label, out->stamp, sizeof out->stamp));
    }
    if (!cells_split(&s->row, line, s->delimiter))
        return false;
    (void)snprintf(out->stamp, sizeof out->stamp, "%s", cell_at(&s->row, r->clock_column));
    out->video = sheet_video(s);
    return (out->label = sheet_label(s));
}

static bool could_be_label(const truth *t, const char *label) {
    double number = 0;
    if (truth_find_label(t, label) >= 0)
        return true;
    if (number_parse(label, &number))
        return number >= 0 && number == floor(number);
    /* Several numbers, or a cell of markup, are none. */
    return !strpbrk(label, "\t;{}<>[]=") && label[strspn(label, "0123456789.,+-eE ")] &&
           (!strchr(label, ',') || strstr(label, ", "));
}

/* Counts what the first lines are like. */
typedef struct {
    size_t lines, stamped, repeats, wordy;
    bool fit;
} glance;

static glance glance_at(reader *r, const char *line) {
    enum { GLANCED_LINES = 2000 };
    glance g = {.fit = true};
    text previous = {0};
    frame_row row;
    for (; *line && g.lines < GLANCED_LINES && g.fit;
         line = data_from(line_after(line)), g.lines++) {
        if (!split(r, line, &row) ||
            !(g.fit = could_be_label(r->sheet.t, row.label) || g.lines >= SHOWN_ROWS))
            break;
        g.stamped += *row.stamp != '\0';
        g.repeats += strcmp(row.label, text_string(&previous)) == 0;
        g.wordy += strchr(row.label, ' ') && truth_find_label(r->sheet.t, row.label) < 0;
        text_clear(&previous);
        text_put(&previous, row.label);
    }
    text_free(&previous);
    return g;
}

/* A header over one column is a word such as "label", and over several it names a clock or labels.
 */
static bool take_header(reader *r, const char *line) {
    sheet *s = &r->sheet;
    for (const char *d = DELIMITERS; *d; d++) {
        if (!cells_split(&s->header, line, s->delimiter = *d) || s->header.count < 2 ||
            !cells_split(&s->row, data_from(line_after(line)), *d) || s->row.count < 2)
            continue;
        bool names_labels = false, has_values = false;
        r->clock_column = NO_COLUMN;
        s->taken = 0;
        for (int i = 0; (size_t)i < MIN(s->header.count, (size_t)MAX_COLUMNS); i++) {
            heading h = heading_of(s->header.at[i]);
            names_labels |= heading_rank(&h, "label action phase class") > 0;
            has_values |=
                cell_is_time(s->header.at[i]) || label_match(s->t->labels, s->header.at[i]) >= 0;
            if (!heading_within(&h, CLOCK_WORDS) || !cell_is_time(cell_at(&s->row, i)))
                continue;
            s->taken |= (uint64_t)1 << i;
            if (r->clock_column == NO_COLUMN || (!r->units && heading_units(&h))) {
                r->clock_column = i;
                r->units = heading_units(&h);
            }
        }
        if (!has_values &&
            (r->clock_column != NO_COLUMN || (names_labels && *d != ' ' && s->file->in_folder)))
            return true;
    }
    s->header.count = 0;
    r->units = UNITS_UNSTATED;
    return false;
}

/* A first line that lacks its number is no title if the next line has the same label. */
static bool begins_the_first_run(reader *r, const char *line) {
    char label[MAX_NAME + 1];
    frame_row row;
    if (!split(r, line, &row))
        return false;
    string_format(label, sizeof label, "%s", row.label);
    return split(r, data_from(line_after(line)), &row) && strcmp(row.label, label) == 0;
}

static bool recognise(reader *r) {
    sheet *s = &r->sheet;
    const char *line = data_from(s->file->content);
    for (int n = 0; *line && n < SHOWN_ROWS; n++, line = data_from(line_after(line)))
        if (take_header(r, line)) {
            s->first_row = data_from(line_after(line));
            return true;
        }
    r->alone = true;
    s->first_row = line = data_from(s->file->content);
    frame_row first;
    if (!*line || !split(r, line, &first))
        return false;
    bool titled = !*first.stamp && label_match(s->t->labels, first.label) < 0;
    bool headed =
        titled && string_among(first.label, "label labels action class phase step activity gt");
    glance g = glance_at(r, data_from(line_after(line)));
    if (headed || (titled && g.lines && g.stamped == g.lines && !begins_the_first_run(r, line)))
        s->first_row = data_from(line_after(line));
    g = glance_at(r, s->first_row);
    if (!g.fit || !g.lines || (g.stamped && g.stamped < g.lines && 2 * g.stamped > g.lines))
        return g.fit && g.lines;
    /* One file of lines that differ is a corpus of transcripts. */
    if (!s->file->in_folder && g.stamped < g.lines)
        return headed || (g.lines > SHOWN_ROWS && 2 * g.repeats > g.lines && g.wordy < g.lines);
    return g.stamped == g.lines ? s->file->in_folder || g.repeats : g.lines > 1 || !g.wordy;
}

/* Decides from the first two rows what the numbers count. */
static gep_status read_clock(reader *r, gep_error *error) {
    truth *t = r->sheet.t;
    frame_row row;
    double stamps[2] = {0, 1};
    bool clock = false, fraction = false;
    const char *line = r->sheet.first_row;
    for (size_t i = 0; i < 2 && *line && split(r, line, &row);
         i++, line = data_from(line_after(line)))
        if (cell_time(row.stamp, t->fps, &stamps[i], &clock))
            fraction |= stamps[i] != floor(stamps[i]) ||
                        (r->units == UNITS_TIME && strchr(row.stamp, '.') &&
                         !cell_may_mark_thousands(row.stamp));
    r->step = stamps[1] - stamps[0];
    bool vague = !t->units && (r->units == UNITS_UNSTATED || r->units == UNITS_TIME);
    if (clock || (vague && fraction))
        r->units = UNITS_SECONDS;
    else if (vague && r->step > 1 && t->fps > 0 && fabs(r->step - 1000 / t->fps) < 1 &&
             r->step != t->fps)
        r->units = UNITS_MILLISECONDS;
    else if (vague)
        r->units = UNITS_FRAMES;
    bool in_frames = units_in_seconds(t->units ? t->units : r->units) == 0;
    r->whole = !fraction && units_in_seconds(t->units ? t->units : r->units) < 1;
    bool counts_rows = t->fps > 0 && t->own_fps == 0 && r->step > longest_period * t->fps;
    if (!(r->step > 0) || (in_frames && (r->step == 1 || counts_rows)) ||
        (!in_frames && t->fps == 0)) {
        r->step = 0;
        r->units = UNITS_FRAMES;
    }
    return rows_note_units(t, r->units, error);
}

static gep_status end_run(reader *r, double end, gep_error *error) {
    if (r->video.failed || r->label.failed)
        return FAIL_MEMORY(error);
    double start = r->start;
    r->start = end;
    return rows_add(r->sheet.t, r->video.at, start, end, r->label.at, error);
}

static gep_status end_video(reader *r, gep_error *error) {
    return r->rows ? end_run(r, r->latest + (r->step > 0 ? r->step : 1), error) : GEP_OK;
}

static gep_status take_row(reader *r, const frame_row *row, gep_error *error) {
    truth *t = r->sheet.t;
    double time = 0;
    if (r->step > 0 && !cell_time(row->stamp, t->fps, &time, &(bool){false}))
        return FAIL(error, GEP_ERROR_FORMAT, "it has no frame number or time; give every row one");
    if (r->step > 0 && r->whole)
        time = cell_as_whole(row->stamp, time);
    if (strcmp(row->video, text_string(&r->video)) != 0 || !r->rows) {
        TRY(end_video(r, error));
        if (names_find(&t->video_names, row->video) >= 0)
            return FAIL(
                error, GEP_ERROR_FORMAT,
                "the labels of '%s' have come before; keep each video's together, in one file",
                row->video);
        text_clear(&r->video);
        text_put(&r->video, row->video);
        r->rows = 0;
        r->start = 0;
        r->origin = time;
    }
    time = r->step > 0 ? time - r->origin : (double)r->rows;
    if (r->rows && !(time > r->latest))
        return FAIL(error, GEP_ERROR_FORMAT,
                    "'%s' is not after the row before; if the file has several videos, name their "
                    "column 'video'",
                    row->stamp);
    if (!r->rows || strcmp(row->label, text_string(&r->label)) != 0) {
        if (r->rows)
            TRY(end_run(r, time, error));
        TRY(truth_label(t, row->label, &(int32_t){0}, error));
        text_clear(&r->label);
        text_put(&r->label, row->label);
    }
    r->latest = time;
    r->rows++;
    return GEP_OK;
}

static gep_status read_rows(reader *r, gep_error *error) {
    sheet *s = &r->sheet;
    gep_status status = truth_note_form(s->t, FRAMES_FORM, error);
    if (!status && !r->alone)
        status = sheet_choose_columns(s, error);
    if (!status)
        status = read_clock(r, error);
    TRY(truth_locate(status, s->file, s->first_row, error));
    frame_row row;
    for (const char *line = s->first_row; *line; line = data_from(line_after(line)))
        TRY(truth_locate(split(r, line, &row) ? take_row(r, &row, error) : FAIL_MEMORY(error),
                         s->file, line, error));
    return truth_locate(end_video(r, error), s->file, s->first_row, error);
}

gep_status frame_labels_read(const truth_file *file, truth *t, bool *found, gep_error *error) {
    reader r = {.sheet = {.file = file, .t = t, .video_column = NO_COLUMN}};
    gep_status status = (*found = recognise(&r)) ? read_rows(&r, error) : GEP_OK;
    sheet_free(&r.sheet);
    text_free(&r.video);
    text_free(&r.label);
    return status;
}
