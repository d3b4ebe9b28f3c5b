/* Tables with a row for each segment, with or without a header. */
#include "base/fail.h"
#include "formats/sheet.h"
#include "formats/timed_rows.h"
#include "formats/truth_forms.h"

#define START_WORDS "start begin onset from first t0 tstart tbegin"
#define END_WORDS "end endtime endframe stop stoptime stopframe finish offset to last until t1 tend"
#define DURATION_WORDS "duration dur length len"
/* What else the name of a column of times may have in it. */
#define TIME_WORDS                                                                                 \
    "time times t frame fr index idx image s ss sec secs second ms msec msecs milli us usec "      \
    "micro "                                                                                       \
    "ns nanos min mins minute hh mm ff in of at pos segment seg temporal action step event clip "  \
    "video label annotation pal ntsc num number no id"

typedef struct {
    int column;
    time_units units;
} time_column;

typedef struct {
    sheet sheet;
    time_column start, end;
    bool by_duration; /* `end` is a duration */
    bool judged;      /* judge_marks() has run */
    bool thousands;   /* 2,500 and 2.500 are whole numbers */
    bool runs_on;     /* the label is all the rest of a row that spaces separate */
} reader;

/* Times are safer than frames, whose rate the table does not give; unless frames were asked for. */
static int preference(const reader *r, time_units units, const time_column *partner) {
    const truth *t = r->sheet.t;
    bool in_frames = units == UNITS_FRAMES;
    if (partner)
        return units == partner->units ? 2 : in_frames == (partner->units == UNITS_FRAMES);
    if (t->units && units)
        return units_in_seconds(units) == units_in_seconds(t->units) ? 2 : 0;
    return t->fps > 0 && t->units != UNITS_FRAMES ? !in_frames : in_frames;
}

static time_column find_times(reader *r, const char *words, const time_column *partner) {
    time_column best = {.column = NO_COLUMN};
    text allowed = {0};
    text_format(&allowed, "%s " TIME_WORDS, words);
    for (int i = 0, most = 0; (size_t)i < MIN(r->sheet.header.count, (size_t)MAX_COLUMNS); i++) {
        heading h = heading_of(r->sheet.header.at[i]);
        int rank = heading_rank(&h, words);
        if (!rank || (partner && i == partner->column))
            continue;
        bool plain = heading_within(&h, text_string(&allowed));
        r->sheet.taken |= (uint64_t)plain << i;
        /* A plain name comes first, then the right word, and then the right units. */
        rank = 1000 * plain + 10 * rank + preference(r, heading_units(&h), partner);
        if (rank > most) {
            most = rank;
            best = (time_column){i, heading_units(&h)};
        }
    }
    text_free(&allowed);
    return best;
}

static bool is_segment(reader *r, const char *line) {
    const cells *row = &r->sheet.row;
    return cells_split(&r->sheet.row, line, r->sheet.delimiter) &&
           cell_is_time(cell_at(row, r->start.column)) && cell_is_time(cell_at(row, r->end.column));
}

/* The first row may be faulty, and must then be refused and not taken for a title. */
static bool segment_follows(reader *r, const char *line) {
    for (int n = 0; n < SHOWN_ROWS; n++)
        if (is_segment(r, line = data_from(line_after(line))))
            return true;
    return false;
}

static bool has_column_of_frames(const reader *r) {
    for (size_t i = 0; i < r->sheet.header.count; i++) {
        heading h = heading_of(r->sheet.header.at[i]);
        if (heading_rank(&h, START_WORDS) && heading_units(&h) == UNITS_FRAMES)
            return true;
    }
    return false;
}

static bool take_header(reader *r, const char *line) {
    sheet *s = &r->sheet;
    s->taken = 0;
    if (!cells_split(&s->header, line + (string_starts(line, "# ") ? 2 : 0), s->delimiter))
        return false;
    r->start = find_times(r, START_WORDS, NULL);
    r->end = find_times(r, END_WORDS, &r->start);
    time_column duration = find_times(r, DURATION_WORDS, &r->start);
    if ((r->by_duration = r->end.column == NO_COLUMN))
        r->end = duration;
    if (r->start.column == NO_COLUMN || r->end.column == NO_COLUMN)
        return false;
    /* A header with no rows must not pass for a transcript. */
    bool alone = line == data_from(s->file->content) && !*data_from(line_after(line)) &&
                 r->end.column == r->start.column + 1;
    if (!alone && !segment_follows(r, line))
        return false;
    /* Beside a column that says frames, one that says nothing is not. */
    if (!r->start.units && has_column_of_frames(r))
        r->start.units = UNITS_SECONDS;
    s->first_row = line_after(line);
    return true;
}

static bool is_text(const cells *row, int column) {
    return *cell_at(row, column) && !cell_is_time(cell_at(row, column));
}

/* Whether the first rows are spans that follow each other, as those of one video do. */
static bool spans_follow(reader *r, const char *line, size_t least) {
    size_t count = 0, width = r->sheet.row.count;
    double last_start = -1, last_end = 0, start = 0, end = 0;
    for (; *line && count < SHOWN_ROWS; line = data_from(line_after(line)), count++) {
        if (!is_segment(r, line) || r->sheet.row.count != width)
            return false;
        cell_time(cell_at(&r->sheet.row, r->start.column), 0, &start, &(bool){false});
        cell_time(cell_at(&r->sheet.row, r->end.column), 0, &end, &(bool){false});
        if (start <= last_start || start < last_end || end <= start)
            return false;
        last_start = start;
        last_end = end;
    }
    return count >= least;
}

/* Without a header, the times are the first two neighbours that are written alike. */
static bool find_bare_times(reader *r) {
    const cells *row = &r->sheet.row;
    int first = 0;
    while ((size_t)first < MIN(row->count, (size_t)MAX_COLUMNS - 2) &&
           !cell_is_time(row->at[first]))
        first++;
    /* "7 0 30 pour" begins with a video's number. */
    first += first == 0 && row->count == 4 && cell_is_time(row->at[2]) && is_text(row, 3);
    r->start = (time_column){.column = first};
    r->end = (time_column){.column = first + 1};
    if (strchr(cell_at(row, first), ':') && !strchr(cell_at(row, first + 1), ':'))
        r->end.column++;
    return cell_is_time(cell_at(row, r->start.column)) && cell_is_time(cell_at(row, r->end.column));
}

/* A frame's number and its time may stand before its label too, but then the first counts rows. */
static bool counts_rows(reader *r, const char *line) {
    double first = 0, last = 0;
    int count = 0;
    for (; *line && count < SHOWN_ROWS && is_segment(r, line); line = data_from(line_after(line))) {
        cell_time(r->sheet.row.at[r->start.column], 0, &first, &(bool){false});
        if (count++ && first != last + 1)
            return false;
        last = first;
    }
    return count == SHOWN_ROWS;
}

static bool take_bare_row(reader *r, const char *line) {
    sheet *s = &r->sheet;
    const cells *row = &s->row;
    if (!cells_split(&s->row, line, s->delimiter) || row->count < 3 || !find_bare_times(r) ||
        string_ends(row->at[0], ":") || label_match(s->t->labels, row->at[r->start.column]) >= 0)
        return false;
    int first = r->start.column, width = (int)MIN(row->count, (size_t)MAX_COLUMNS);
    bool text_after = false, spaced = s->delimiter == ' ';
    s->taken = (uint64_t)1 << first | (uint64_t)1 << r->end.column;
    for (int i = r->end.column + 1; i < width; i++)
        text_after |= is_text(row, i);
    bool named_video = first == 1 && (width == 4 || (spaced && is_text(row, 3)));
    /* "30⇥2 eggs" is a frame and its label. */
    const char *gap = line + strcspn(line, " \t");
    if (spaced && first == 0 && *gap == '\t' && gap[1 + strcspn(gap + 1, "\t\n")] != '\t')
        return false;
    r->runs_on = spaced && first <= 1 && is_text(row, first + 2) && !is_text(row, first + 1);
    /* Audacity's labels have tabs, and six decimals. */
    const char *point = strpbrk(row->at[first], ".,");
    if (s->delimiter == '\t' && first == 0 && point && strlen(point + 1) == 6)
        r->start.units = UNITS_SECONDS;
    s->video_column = named_video ? 0 : NO_COLUMN;
    s->header.count = 0;
    if (text_after && (!spaced || r->runs_on))
        return !counts_rows(r, line);
    return named_video || (width == 3 && spans_follow(r, line, first ? 1 : 2));
}

/* Finds a header with a segment below it, or else a first row. */
static bool find_rows(reader *r) {
    sheet *s = &r->sheet;
    const char *line = s->file->content;
    for (int n = 0; *line && n < TITLE_LINES; line = line_after(line)) {
        n += line_is_data(line);
        for (const char *d = DELIMITERS; *d && *line != '\n'; d++) {
            s->delimiter = *d;
            if (take_header(r, line))
                return true;
        }
    }
    line = data_from(s->file->content);
    r->by_duration = false;
    for (int n = 0; *line && n < SHOWN_ROWS; n++, line = data_from(line_after(line)))
        for (const char *d = DELIMITERS; *d; d++) {
            s->delimiter = *d;
            if (!take_bare_row(r, line) || !cells_split(&s->row, line, *d))
                continue;
            /* Rows above it that are as wide are faulty ones, and the others are titles. */
            size_t width = s->row.count;
            s->first_row = data_from(s->file->content);
            while (s->first_row < line &&
                   (*d == ' ' || !cells_split(&s->row, s->first_row, *d) || s->row.count != width))
                s->first_row = data_from(line_after(s->first_row));
            return true;
        }
    return false;
}

static bool is_absent(const char *cell) {
    return string_among(cell, "none na nan -1 -1.0");
}

static time_units stated_units(const reader *r) {
    return r->start.units ? r->start.units : r->end.units;
}

static bool has_doubtful_mark(const reader *r) {
    return cell_may_mark_thousands(cell_at(&r->sheet.row, r->start.column)) ||
           cell_may_mark_thousands(cell_at(&r->sheet.row, r->end.column));
}

/* Decides what times such as 2,500 are. Any other fraction shows that they are fractions too. Else
 * they are whole where the unit is frames or less than a second. With no unit they are in doubt if
 * another time has no mark: three decimals are written for all times, or without final zeros. */
static gep_status judge_marks(reader *r, gep_error *error) {
    sheet *s = &r->sheet;
    const char *padded = NULL;
    bool unmarked = false;
    r->judged = true;
    for (const char *line = data_from(s->first_row); *line; line = data_from(line_after(line))) {
        if (!cells_split(&s->row, line, s->delimiter))
            return FAIL_MEMORY(error);
        const char *times[] = {cell_at(&s->row, r->start.column), cell_at(&s->row, r->end.column)};
        for (size_t i = 0; i < COUNT_OF(times); i++) {
            const char *mark = strpbrk(times[i], ",.:");
            if (cell_may_mark_thousands(times[i]))
                padded = !padded && string_ends(times[i], "0") ? line : padded;
            else if (mark && mark == strrchr(times[i], *mark) && !is_absent(times[i]))
                return GEP_OK;
            else
                unmarked |= cell_is_time(times[i]) && !is_absent(times[i]);
        }
    }
    time_units units = s->t->units ? s->t->units : stated_units(r);
    bool vague = units == UNITS_UNSTATED || units == UNITS_TIME;
    r->thousands = !vague && units_in_seconds(units) < 1;
    if (!vague || !padded || !unmarked)
        return GEP_OK;
    return truth_locate(FAIL(error, GEP_ERROR_FORMAT,
                             "a time has three digits after a mark, which may be decimals or "
                             "thousands; say what the times are with --units seconds, "
                             "milliseconds or frames"),
                        s->file, padded, error);
}

static bool read_time(const reader *r, const char *cell, double *value, bool *clock) {
    if (!cell_time(cell, r->sheet.t->fps, value, clock))
        return false;
    if (r->thousands)
        *value = cell_as_whole(cell, *value);
    return true;
}

static gep_status read_row(reader *r, gep_error *error) {
    sheet *s = &r->sheet;
    const char *from = cell_at(&s->row, r->start.column), *to = cell_at(&s->row, r->end.column);
    /* Some data sets list the steps that were left out, with no times. Audacity gives a label's
     * frequencies on a line that begins with a backslash. */
    if ((is_absent(from) && is_absent(to)) || strcmp(cell_at(&s->row, 0), "\\") == 0)
        return GEP_OK;
    double start = 0, end = 0;
    bool clock = false;
    if (!read_time(r, from, &start, &clock) || !read_time(r, to, &end, &clock))
        return FAIL(
            error, GEP_ERROR_FORMAT,
            "'%.40s' to '%.40s' is no span; give a start of 0 or more and an end not before it",
            from, to);
    time_units units = clock ? UNITS_SECONDS : stated_units(r);
    if (r->end.units && units_in_seconds(r->end.units) != units_in_seconds(units) && !clock) {
        double unit = units_in_seconds(units), own = units_in_seconds(r->end.units);
        if (unit == 0 || own == 0)
            return FAIL(error, GEP_ERROR_FORMAT,
                        "a start in %s goes with an end in %s; make them alike", units_name(units),
                        units_name(r->end.units));
        end *= own / unit;
    }
    TRY(rows_note_units(s->t, units, error));
    /* A time that is written with a point is in seconds, even if it is whole. */
    s->t->fractional |=
        !r->thousands && strchr(to, '.') && !strpbrk(to, "eE") && !cell_may_mark_thousands(to);
    while (r->runs_on && (size_t)array_last(&s->label_columns) + 1 < s->row.count)
        if (!array_push(&s->label_columns, array_last(&s->label_columns) + 1))
            return FAIL_MEMORY(error);
    const char *label = sheet_label(s);
    return label ? rows_add(s->t, sheet_video(s), start, r->by_duration ? start + end : end, label,
                            error)
                 : FAIL_MEMORY(error);
}

static gep_status read_rows(reader *r, gep_error *error) {
    sheet *s = &r->sheet;
    if (!*data_from(s->first_row))
        return FAIL(error, GEP_ERROR_FORMAT,
                    "%s: it has a header and no segments; add them, or remove the file",
                    s->file->path);
    r->runs_on &= !s->t->label_columns.count && !s->header.count;
    gep_status status = truth_note_form(s->t, SEGMENTS_FORM, error);
    if (!status && r->runs_on)
        status = array_push(&s->label_columns, r->end.column + 1) ? GEP_OK : FAIL_MEMORY(error);
    else if (!status)
        status = sheet_choose_columns(s, error);
    if (status)
        error_prefix(error, "%s", s->file->path);
    TRY(status);
    s->t->from_table = true;
    for (const char *line = data_from(s->first_row); *line; line = data_from(line_after(line))) {
        bool split = cells_split(&s->row, line, s->delimiter);
        if (split && !r->judged && has_doubtful_mark(r)) {
            TRY(judge_marks(r, error));
            split = cells_split(&s->row, line, s->delimiter); /* judging has used the row */
        }
        TRY(truth_locate(split ? read_row(r, error) : FAIL_MEMORY(error), s->file, line, error));
    }
    return GEP_OK;
}

gep_status segment_table_read(const truth_file *file, truth *t, bool *found, gep_error *error) {
    reader r = {.sheet = {.file = file, .t = t, .video_column = NO_COLUMN}};
    gep_status status = (*found = find_rows(&r)) ? read_rows(&r, error) : GEP_OK;
    sheet_free(&r.sheet);
    return status;
}
