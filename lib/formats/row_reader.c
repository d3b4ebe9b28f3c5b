#include "formats/row_reader.h"

#include "base/fail.h"
#include "base/file.h"
#include "formats/foreign.h"
#include "formats/npy.h"

#define ADVICE "save one array with numpy.save(), or a table of numbers as CSV"

/* Lines that may stand before the first frame, and the most bytes that may. */
enum { TITLE_LINES = 200, MAX_PENDING = 1 << 24 };
/* So many are no mere spacing. */
enum { MANY_BLANK_LINES = 4 };

static gep_status take_lines(row_reader *r, gep_error *error) {
    line_buffer *in = &r->in;
    TRY(line_buffer_decode(in, error));
    if (!in->ended && r->form != FORM_DETECTIONS &&
        in->raw.count + in->lines.count - in->offset > MAX_PENDING)
        return FAIL(error, GEP_ERROR_LIMIT,
                    "%s: 16 MiB came with no frame in them; send one on each line, or give "
                    "the name of a file in place of a pipe",
                    in->name);
    return GEP_OK;
}

static gep_status take_array(row_reader *r, gep_error *error) {
    size_t labels = r->labels ? r->labels->count : 0;
    r->form = npy_has_indices(r->in.raw.at, r->in.raw.count, labels) ? FORM_INDICES : FORM_ROWS;
    gep_status status =
        r->form == FORM_INDICES
            ? npy_read_indices(r->in.raw.at, r->in.raw.count, labels, &r->indices, error)
            : npy_read(r->in.raw.at, r->in.raw.count, r->labels, &r->frames, error);
    /* Whether the background may be left out is for the model to say. */
    if (status == GEP_ERROR_LENGTH && r->form == FORM_ROWS && r->background && labels > 2 &&
        !npy_read(r->in.raw.at, r->in.raw.count, &(names){.count = labels - 1}, &r->frames, NULL))
        status = GEP_OK;
    if (status)
        error_prefix(error, "%s", r->in.name);
    return file_blame_memory(r->in.name, status, error);
}

static void begin_readers(row_reader *r) {
    r->table = (table_reader){.name = r->in.name,
                              .labels = r->labels,
                              .background = r->labels ? r->background : NULL,
                              .videos = &r->videos,
                              .rows = &r->rows};
    r->choices = (choice_reader){r->labels, &r->videos, &r->rows};
    r->json = (json_reader){&r->in, r->labels, &r->videos, &r->rows};
    r->in.line = 1;
}

gep_status row_reader_feed(row_reader *r, const void *bytes, size_t size, bool last,
                           gep_error *error) {
    if (r->rows.select && !strchr(r->rows.select, '='))
        return FAIL(error, GEP_ERROR_USAGE, "--select takes COLUMN=VALUE, not '%.60s'",
                    r->rows.select);
    bool first = !r->in.raw.at && !r->in.lines.at;
    text_add(&r->in.raw, bytes, size);
    if (r->in.raw.failed)
        return file_blame_memory(r->in.name, GEP_ERROR_MEMORY, error);
    r->in.ended = last;
    if (first) {
        const char *kind = npy_detect(bytes, size) ? NULL : foreign_binary(bytes, size);
        if (kind)
            return foreign_refuse(r->in.name, kind, ADVICE, error);
        r->binary =
            size && (strchr("\x93\xfe\xff", *(const char *)bytes) || memchr(bytes, 0, size));
        begin_readers(r);
    }
    /* Neither an array nor UTF-16 can be cut at a line's end. */
    if (r->binary && !last)
        return GEP_OK;
    return r->binary && npy_detect(r->in.raw.at, r->in.raw.count) ? take_array(r, error)
                                                                  : take_lines(r, error);
}

static bool has_label(row_reader *r, const char *line) {
    return r->labels && scores_of_line(line, r->labels, &r->choices.found, &r->scores);
}

static gep_status refuse_unknown(const row_reader *r, gep_error *error) {
    const char *kind = foreign_text(text_string(&r->in.lines));
    if (kind)
        return foreign_refuse(r->in.name, kind, ADVICE, error);
    return FAIL(error, GEP_ERROR_FORMAT,
                "%s: no frames; expected .npy, a table of numbers, JSON lines or %s", r->in.name,
                r->labels ? "the model's labels" : "labels, which need --labels");
}

static gep_status begin_choices(row_reader *r, const char *above, const char *first,
                                gep_error *error) {
    r->form = FORM_CHOICES;
    line_buffer_skip_to(&r->in, first);
    gep_status status = choices_begin(&r->choices, above, error);
    if (status)
        error_prefix(error, "%s:%zu", r->in.name, r->in.line);
    return status;
}

/* Rows in which nothing was detected, or whose label is unknown, may stand before the first that
 * has a label. They must not pass for titles. */
static gep_status begin_before(row_reader *r, const char *first_choice, gep_error *error) {
    const char *above = "", *first = data_from(text_string(&r->in.lines));
    for (const char *line = first; line < first_choice;) {
        const char *next = data_from(line_after(line));
        bool is_repeat = line > first && strncmp(line, first, strcspn(line, "\n") + 1) == 0;
        if (!is_repeat && !choices_is_row(&r->choices, line, first_choice)) {
            above = line;
            first = next;
        }
        line = next;
    }
    return begin_choices(r, above, first, error);
}

static bool is_only(const char *line, const char *word) {
    if (!string_starts(line, word))
        return false;
    line += strlen(word);
    return line[strspn(line, " \t")] == '\n';
}

gep_status row_reader_find_form(row_reader *r, gep_error *error) {
    const char *content = text_string(&r->in.lines), *first = json_skip_space(content);
    while (is_only(first, "None"))
        first = json_skip_space(line_after(first));
    if (foreign_text(content))
        return refuse_unknown(r, error);
    if (*first == '{' || *first == '[' || is_only(first, "null"))
        r->form = FORM_JSON;
    size_t titles = 0;
    for (const char *line = data_from(content); *line && !r->form;
         line = data_from(line_after(line))) {
        if (++titles > TITLE_LINES || strcspn(line, "\n") > MAX_PENDING)
            return refuse_unknown(r, error);
        if (detection_header_is(line)) {
            r->form = FORM_DETECTIONS;
            line_buffer_skip_to(&r->in, line);
            break;
        }
        const char *first_row = r->labels ? choices_find_under(&r->choices, line) : NULL;
        if (first_row)
            return begin_choices(r, line, first_row, error);
        if (r->labels && choices_begin_at(&r->choices, line))
            return begin_before(r, line, error);
        if (table_has_numbers(&r->table, line) && !has_label(r, line))
            r->form = FORM_ROWS;
    }
    return GEP_OK;
}

/* Gives a row that lacks some labels, or all of them, as the scores of those that it has. */
static gep_status name_row(row_reader *r, bool is_empty, recorded *out, gep_error *error) {
    r->scores = (score_list){.entries = r->scores.entries};
    r->scores.entries.count = 0;
    for (size_t k = 0; !is_empty && k < r->labels->count; k++)
        if (strcmp(r->labels->at[k], r->background) != 0 &&
            !array_push(&r->scores.entries,
                        (named_score){.name = r->labels->at[k],
                                      .value = out->row[r->scores.entries.count]}))
            return FAIL_MEMORY(error);
    *out = (recorded){.scores = &r->scores, .line = out->line, .stamp = out->stamp};
    return GEP_OK;
}

static gep_status next_row(row_reader *r, recorded *out, gep_error *error) {
    if (r->next == r->frames.count && r->in.offset < r->in.lines.count) {
        r->next = r->frames.count = r->frames.values.count = 0;
        TRY(table_read(&r->table, line_buffer_rest(&r->in), &r->frames, error));
        r->in.offset = r->table.delimiter ? r->in.lines.count : 0;
    }
    if (r->next == r->frames.count)
        return GEP_OK;
    table_row row = r->frames.rows.at ? r->frames.rows.at[r->next] : (table_row){.stamp = NO_STAMP};
    *out = (recorded){.row = gep_frames_row(&r->frames, r->next),
                      .width = r->frames.width,
                      .line = row.line,
                      .stamp = row.stamp};
    r->next++;
    return row.is_empty || r->table.lacks_background ? name_row(r, row.is_empty, out, error)
                                                     : GEP_OK;
}

static gep_status give_label(row_reader *r, named_score label, recorded *out, gep_error *error) {
    r->scores.entries.count = 0;
    r->scores.bare = true;
    out->scores = &r->scores;
    return array_push(&r->scores.entries, label) ? GEP_OK : FAIL_MEMORY(error);
}

static gep_status next_choice(row_reader *r, recorded *out, gep_error *error) {
    gep_status status = GEP_OK;
    while (!status && !out->scores) {
        const char *line = data_from(line_buffer_rest(&r->in));
        out->line = r->row_line;
        if ((status = choices_take_pending(&r->choices, out, error)) || out->scores)
            break;
        const char *blanks = line_buffer_rest(&r->in);
        bool follows_blanks = *line && r->count && strspn(blanks, "\n") >= MANY_BLANK_LINES;
        line_buffer_skip_to(&r->in, line);
        if (!*line)
            return GEP_OK;
        out->line = r->row_line = r->in.line;
        if (follows_blanks && !r->blank_line)
            r->blank_line = r->in.line;
        line_buffer_skip_to(&r->in, line_after(line));
        status = choices_take_line(&r->choices, line, out, error);
    }
    if (status)
        error_prefix(error, "%s:%zu", r->in.name, out->line);
    return status;
}

/* They are put in order of their ends, so all of them are needed first. */
static gep_status next_detections(row_reader *r, recorded *out, gep_error *error) {
    const detection_table *t = &r->detections;
    if (r->in.ended && r->in.offset < r->in.lines.count) {
        TRY(detection_table_read(r->in.name, r->in.lines.at, line_buffer_rest(&r->in), &r->videos,
                                 &r->detections, error));
        r->in.offset = r->in.lines.count;
    }
    if (r->next == t->rows.count)
        return GEP_OK;
    *out = (recorded){
        .detections = &t->rows.at[r->next], .line = t->rows.at[r->next].line, .stamp = NO_STAMP};
    for (; r->next < t->rows.count && t->rows.at[r->next].end == out->detections->end; r->next++)
        out->width++;
    return GEP_OK;
}

static gep_status read_row(row_reader *r, recorded *out, gep_error *error) {
    switch (r->form) {
    case FORM_ROWS:
        return next_row(r, out, error);
    case FORM_INDICES:
        return r->next < r->indices.count
                   ? give_label(r, (named_score){.id = r->indices.at[r->next++]}, out, error)
                   : GEP_OK;
    case FORM_CHOICES:
        return next_choice(r, out, error);
    case FORM_JSON:
        TRY(json_rows_next(&r->json, out, error));
        r->row_line = r->json.value_line;
        return GEP_OK;
    case FORM_DETECTIONS:
        return next_detections(r, out, error);
    default:
        return GEP_OK;
    }
}

gep_status row_reader_next(row_reader *r, recorded *out, gep_error *error) {
    *out = NOTHING_RECORDED;
    TRY(read_row(r, out, error));
    r->count += is_recorded(out);
    return GEP_OK;
}

gep_status row_reader_finish(row_reader *r, gep_error *error) {
    gep_status status = r->form ? video_filter_finish(&r->videos, error) : GEP_OK;
    if (!status && r->form)
        status = row_filter_finish(&r->rows, error);
    if (status)
        error_prefix(error, "%s", r->in.name);
    return status || r->count || r->json.is_session ? status : refuse_unknown(r, error);
}

void row_reader_free(row_reader *r) {
    line_buffer_free(&r->in);
    names_free(&r->videos.seen);
    table_reader_free(&r->table);
    frames_clear(&r->frames);
    array_free(&r->indices);
    choices_free(&r->choices);
    json_rows_free(&r->json);
    detection_table_free(&r->detections);
    array_free(&r->scores.entries);
}

void row_reader_begin_trial(row_reader *trial, const row_reader *r, size_t most_rows) {
    *trial = (row_reader){.in = {.name = r->in.name, .ended = r->in.ended, .lines = r->in.lines},
                          .labels = r->labels,
                          .background = r->background,
                          .videos.wanted = r->videos.wanted,
                          .rows = {r->rows.select, .shares_frames = true}};
    begin_readers(trial);
    trial->table.most_rows = most_rows;
}

void row_reader_end_trial(row_reader *trial) {
    trial->in.lines = (text){0};
    row_reader_free(trial);
}
