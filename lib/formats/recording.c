#include "formats/recording.h"

#include "base/fail.h"
#include "base/file.h"
#include "formats/foreign.h"
#include "formats/npy.h"

#include <gep/recording.h>

#include <math.h>
#include <stdio.h>

#define ADVICE "save one array with numpy.save(), or a table of numbers as CSV"

/* Lines that may stand before the first frame, and the most bytes that may. */
enum { TITLE_LINES = 200, MAX_PENDING = 1 << 24 };
/* So many are no mere spacing. */
enum { MANY_BLANK_LINES = 4 };
/* A JSON list with more values than this is no single frame, so it need not be held whole. */
enum { LONG_LIST = 1 << 18 };

/* Moves the whole lines of `raw` to `lines`. */
static gep_status take_lines(recording *r, gep_error *error) {
    size_t whole = r->raw.count;
    while (!r->ended && whole && r->raw.at[whole - 1] != '\n')
        whole--;
    if (r->offset == r->lines.count) {
        text_clear(&r->lines);
        r->offset = 0;
    }
    TRY(text_decode(r->name, r->raw.at, whole, r->encoding, &r->lines, error));
    if (r->ended)
        text_free(&r->raw);
    else if (whole)
        memmove(r->raw.at, r->raw.at + whole, r->raw.count -= whole);
    if (!r->ended && r->form != RECORDING_DETECTIONS &&
        r->raw.count + r->lines.count - r->offset > MAX_PENDING)
        return FAIL(error, GEP_ERROR_LIMIT,
                    "%s: 16 MiB came with no frame in them; send one on each line, or give "
                    "the name of a file in place of a pipe",
                    r->name);
    return GEP_OK;
}

static gep_status take_array(recording *r, gep_error *error) {
    size_t labels = r->labels ? r->labels->count : 0;
    r->form = npy_has_indices(r->raw.at, r->raw.count, labels) ? RECORDING_INDICES : RECORDING_ROWS;
    gep_status status = r->form == RECORDING_INDICES
                            ? npy_read_indices(r->raw.at, r->raw.count, labels, &r->indices, error)
                            : npy_read(r->raw.at, r->raw.count, r->labels, &r->frames, error);
    /* Whether the background may be left out is for the model to say. */
    if (status == GEP_ERROR_LENGTH && r->form == RECORDING_ROWS && r->background && labels > 2 &&
        !npy_read(r->raw.at, r->raw.count, &(names){.count = labels - 1}, &r->frames, NULL))
        status = GEP_OK;
    if (status)
        error_prefix(error, "%s", r->name);
    return file_blame_memory(r->name, status, error);
}

static void begin_readers(recording *r) {
    r->table = (table_reader){.name = r->name,
                              .labels = r->labels,
                              .background = r->labels ? r->background : NULL,
                              .videos = &r->videos,
                              .rows = &r->rows};
    r->choices = (choice_reader){r->labels, &r->videos, &r->rows};
    r->line = 1;
}

gep_status recording_feed(recording *r, const void *bytes, size_t size, bool last,
                          gep_error *error) {
    if (r->rows.select && !strchr(r->rows.select, '='))
        return FAIL(error, GEP_ERROR_USAGE, "--select takes COLUMN=VALUE, not '%.60s'",
                    r->rows.select);
    bool first = !r->raw.at && !r->lines.at;
    text_add(&r->raw, bytes, size);
    if (r->raw.failed)
        return file_blame_memory(r->name, GEP_ERROR_MEMORY, error);
    r->ended = last;
    if (first) {
        const char *kind = npy_detect(bytes, size) ? NULL : foreign_binary(bytes, size);
        if (kind)
            return foreign_refuse(r->name, kind, ADVICE, error);
        r->binary =
            size && (strchr("\x93\xfe\xff", *(const char *)bytes) || memchr(bytes, 0, size));
        begin_readers(r);
    }
    /* Neither an array nor UTF-16 can be cut at a line's end. */
    if (r->binary && !last)
        return GEP_OK;
    return r->binary && npy_detect(r->raw.at, r->raw.count) ? take_array(r, error)
                                                            : take_lines(r, error);
}

static void skip_to(recording *r, const char *place) {
    r->line += line_number(r->lines.at + r->offset, place) - 1;
    r->offset = (size_t)(place - r->lines.at);
}

static bool has_label(recording *r, const char *line) {
    return r->labels && scores_of_line(line, r->labels, &r->choices.found, &r->scores);
}

static gep_status refuse_unknown(const recording *r, gep_error *error) {
    const char *kind = foreign_text(text_string(&r->lines));
    if (kind)
        return foreign_refuse(r->name, kind, ADVICE, error);
    return FAIL(error, GEP_ERROR_FORMAT,
                "%s: no frames; expected .npy, a table of numbers, JSON lines or %s", r->name,
                r->labels ? "the model's labels" : "labels, which need --labels");
}

static gep_status begin_choices(recording *r, const char *above, const char *first,
                                gep_error *error) {
    r->form = RECORDING_CHOICES;
    skip_to(r, first);
    gep_status status = choices_begin(&r->choices, above, error);
    if (status)
        error_prefix(error, "%s:%zu", r->name, r->line);
    return status;
}

/* Rows in which nothing was detected, or whose label is unknown, may stand before the first that
 * has a label. They must not pass for titles. */
static gep_status begin_before(recording *r, const char *first_choice, gep_error *error) {
    const char *above = "", *first = data_from(text_string(&r->lines));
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

static gep_status choose_form(recording *r, gep_error *error) {
    const char *content = text_string(&r->lines), *first = json_skip_space(content);
    if (foreign_text(content))
        return refuse_unknown(r, error);
    if (*first == '{' || *first == '[' || string_starts(first, "null\n"))
        r->form = RECORDING_JSON;
    size_t titles = 0;
    for (const char *line = data_from(content); *line && !r->form;
         line = data_from(line_after(line))) {
        if (++titles > TITLE_LINES || strcspn(line, "\n") > MAX_PENDING)
            return refuse_unknown(r, error);
        if (detection_header_is(line)) {
            r->form = RECORDING_DETECTIONS;
            skip_to(r, line);
            break;
        }
        const char *first_row = r->labels ? choices_find_under(&r->choices, line) : NULL;
        if (first_row)
            return begin_choices(r, line, first_row, error);
        if (r->labels && choices_begin_at(&r->choices, line))
            return begin_before(r, line, error);
        if (table_has_numbers(&r->table, line) && !has_label(r, line))
            r->form = RECORDING_ROWS;
    }
    return GEP_OK;
}

/* Gives a row that lacks some labels, or all of them, as the scores of those that it has. */
static gep_status name_row(recording *r, bool is_empty, recorded *out, gep_error *error) {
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

static gep_status next_row(recording *r, recorded *out, gep_error *error) {
    if (r->next == r->frames.count && r->offset < r->lines.count) {
        r->next = r->frames.count = r->frames.values.count = 0;
        TRY(table_read(&r->table, r->lines.at + r->offset, &r->frames, error));
        r->offset = r->table.delimiter ? r->lines.count : 0;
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

static gep_status give_label(recording *r, named_score label, recorded *out, gep_error *error) {
    r->scores.entries.count = 0;
    r->scores.bare = true;
    out->scores = &r->scores;
    return array_push(&r->scores.entries, label) ? GEP_OK : FAIL_MEMORY(error);
}

static gep_status next_choice(recording *r, recorded *out, gep_error *error) {
    gep_status status = GEP_OK;
    while (!status && !out->scores) {
        const char *line = data_from(r->lines.at + r->offset);
        out->line = r->value_line;
        if ((status = choices_take_pending(&r->choices, out, error)) || out->scores)
            break;
        const char *blanks = r->lines.at + r->offset;
        bool follows_blanks = *line && r->count && strspn(blanks, "\n") >= MANY_BLANK_LINES;
        skip_to(r, line);
        if (!*line)
            return GEP_OK;
        out->line = r->value_line = r->line;
        if (follows_blanks && !r->blank_line)
            r->blank_line = r->line;
        skip_to(r, line_after(line));
        status = choices_take_line(&r->choices, line, out, error);
    }
    if (status)
        error_prefix(error, "%s:%zu", r->name, out->line);
    return status;
}

static bool is_message(const datum *d) {
    return datum_is(datum_find(d, "probs"), DATUM_LIST) || datum_find(d, "detections tell") ||
           datum_is(datum_find(d, "end"), DATUM_BOOL);
}

static gep_status take_header(recording *r, const datum *format, gep_error *error) {
    r->is_session = true;
    return format->whole && format->integer == GEP_RECORDING_FORMAT
               ? GEP_OK
               : FAIL(error, GEP_ERROR_FORMAT,
                      "this release reads recordings of format %d only; upgrade gepd",
                      GEP_RECORDING_FORMAT);
}

/* Gives a JSON value as a frame or a message, or goes into it if it is a list of them. */
static gep_status take_value(recording *r, const datum *value, bool top, recorded *out,
                             gep_error *error) {
    const datum *video = datum_find(value, r->videos.wanted ? "video stream" : "video");
    bool wanted = true;
    if (datum_find(value, "gep_recording"))
        return take_header(r, datum_find(value, "gep_recording"), error);
    if (datum_is(video, DATUM_TEXT) && (r->videos.wanted || !datum_find(value, "stream")))
        TRY(video_filter_take(&r->videos, video->text, &wanted, error));
    if (wanted && value->kind == DATUM_MAP)
        TRY(row_filter_take_json(&r->rows, value, r->labels, &wanted, &out->stamp, error));
    bool listed = value->kind == DATUM_LIST && scores_of_numbers(value, &r->scores);
    /* A list of small integers that is no frame holds the indices of the frames' labels. */
    if (listed && top && value->first->whole && r->labels && value->count > r->labels->count)
        listed = false;
    if (listed) {
        r->frames.values.count = 0;
        for (size_t i = 0; i < r->scores.entries.count; i++)
            if (!array_push(&r->frames.values, (float)r->scores.entries.at[i].value))
                return FAIL_MEMORY(error);
        out->row = r->frames.values.at;
        out->width = r->frames.values.count;
    } else if (scores_of_json(value, r->labels, &r->scores)) {
        out->scores = wanted ? &r->scores : NULL;
    } else if (value->kind == DATUM_LIST && top) {
        r->pending = value->first;
    } else if (!is_message(value)) {
        return FAIL(
            error, GEP_ERROR_FORMAT,
            "this JSON is no frame; write on each line an array of numbers, a map from labels "
            "to numbers, or a message with probs or label");
    }
    out->message = value->kind == DATUM_MAP && wanted ? value : NULL;
    return GEP_OK;
}

/* The first member of a list, if it shows that the list has no frames; or else NULL. This saves
 * parsing all of a large file of another kind. */
static const datum *foreign_member(recording *r, const char *list) {
    const char *cursor = json_skip_space(list + 1);
    const datum *first = NULL;
    if (*list != '[' || *cursor != '{' || json_parse(&cursor, &r->storage, &first, NULL))
        return NULL;
    const datum alone = {.kind = DATUM_LIST, .count = 1, .first = first};
    bool fits = is_message(first) || scores_of_json(first, r->labels, &r->scores) ||
                scores_of_json(&alone, r->labels, &r->scores) || datum_find(first, "gep_recording");
    return fits ? NULL : first;
}

/* Parses the next value of the text. It is NULL if there is no whole one yet, or if a long list
 * has been entered. */
static gep_status parse_value(recording *r, const datum **value, gep_error *error) {
    const char *cursor = json_skip_space(r->lines.at + r->offset);
    skip_to(r, cursor);
    arena_free(&r->storage);
    *value = NULL;
    if (!*cursor)
        return GEP_OK;
    bool unfinished = !strchr(cursor, '\n');
    r->value_line = r->line;
    if (!r->count && (*value = foreign_member(r, cursor)))
        return GEP_OK;
    const char *start = cursor;
    size_t most_values = *start == '[' ? LONG_LIST : JSON_MAX_VALUES;
    gep_status status = json_parse_within(&cursor, most_values, &r->storage, value, error);
    if (!status) {
        skip_to(r, cursor);
        return GEP_OK;
    }
    *value = NULL;
    if (status == GEP_ERROR_LIMIT && *start == '[') {
        r->in_long_list = true;
        skip_to(r, start + 1);
        return GEP_OK;
    }
    if (status == GEP_ERROR_LIMIT) {
        error_prefix(error, "%s:%zu", r->name, r->line);
        return status;
    }
    if (status == GEP_ERROR_FORMAT && !r->ended && !*cursor)
        return GEP_OK;
    if (status == GEP_ERROR_FORMAT && r->is_session && unfinished) {
        r->cut_line = r->line;
        r->offset = r->lines.count;
        return GEP_OK;
    }
    /* A value that is cut short runs on into the next line, so the fault is where it began. */
    error_prefix(error, "%s:%zu: each line must be one JSON value", r->name, r->line);
    return status;
}

/* Parses the next member of a long list. It is NULL if there is no whole one yet, or if the list
 * has been left. */
static gep_status parse_member(recording *r, const datum **value, gep_error *error) {
    const char *cursor = json_skip_space(r->lines.at + r->offset);
    skip_to(r, cursor);
    arena_free(&r->storage);
    *value = NULL;
    if (*cursor == ']') {
        r->in_long_list = false;
        skip_to(r, cursor + 1);
        return GEP_OK;
    }
    r->value_line = r->line;
    gep_status status = json_parse_member(&cursor, &r->storage, value, error);
    if (!status) {
        skip_to(r, cursor);
        return GEP_OK;
    }
    *value = NULL;
    if (status == GEP_ERROR_FORMAT && !r->ended && !*cursor)
        return GEP_OK;
    error_prefix(error, "%s:%zu: frame %zu of the list", r->name, r->line, r->count);
    return status;
}

static gep_status next_json(recording *r, recorded *out, gep_error *error) {
    while (!out->row && !out->scores && !out->message) {
        const datum *value = r->pending;
        bool was_in_long_list = r->in_long_list;
        bool top = !value && !r->in_long_list;
        if (value)
            r->pending = value->next;
        else if (r->in_long_list)
            TRY(parse_member(r, &value, error));
        else
            TRY(parse_value(r, &value, error));
        if (!value && r->in_long_list != was_in_long_list)
            continue;
        if (!value)
            return GEP_OK;
        out->line = top ? r->value_line : 0;
        gep_status status = take_value(r, value, top, out, error);
        if (status)
            error_prefix(error, "%s:%zu", r->name, r->value_line);
        TRY(status);
    }
    return GEP_OK;
}

/* They are put in order of their ends, so all of them are needed first. */
static gep_status next_detections(recording *r, recorded *out, gep_error *error) {
    const detection_table *t = &r->detections;
    if (r->ended && r->offset < r->lines.count) {
        TRY(detection_table_read(r->name, r->lines.at, r->lines.at + r->offset, &r->videos,
                                 &r->detections, error));
        r->offset = r->lines.count;
    }
    if (r->next == t->rows.count)
        return GEP_OK;
    *out = (recorded){
        .detections = &t->rows.at[r->next], .line = t->rows.at[r->next].line, .stamp = NO_STAMP};
    for (; r->next < t->rows.count && t->rows.at[r->next].end == out->detections->end; r->next++)
        out->width++;
    return GEP_OK;
}

static gep_status read_row(recording *r, recorded *out, gep_error *error) {
    *out = NOTHING_RECORDED;
    switch (r->form) {
    case RECORDING_ROWS:
        return next_row(r, out, error);
    case RECORDING_INDICES:
        return r->next < r->indices.count
                   ? give_label(r, (named_score){.id = r->indices.at[r->next++]}, out, error)
                   : GEP_OK;
    case RECORDING_CHOICES:
        return next_choice(r, out, error);
    case RECORDING_JSON:
        return next_json(r, out, error);
    case RECORDING_DETECTIONS:
        return next_detections(r, out, error);
    default:
        return GEP_OK;
    }
}

static bool is_frame_row(const recorded *found) {
    return (found->row || found->scores) && !is_protocol_message(found->message);
}

/* Reads the first rows with a reader of its own, which borrows the text. A fault ends the sample.
 * Unless it is in the first row, it is left for the real reading to find in its turn. */
static gep_status sample_rows(const recording *r, row_sample *sample, gep_error *error) {
    recording trial = {.name = r->name,
                       .labels = r->labels,
                       .background = r->background,
                       .videos.wanted = r->videos.wanted,
                       .rows = {r->rows.select, .shares_frames = true},
                       .ended = r->ended,
                       .lines = r->lines};
    begin_readers(&trial);
    trial.table.most_rows = SAMPLED_ROWS;
    gep_status status = choose_form(&trial, error);
    for (recorded found; !status && sample->count < SAMPLED_ROWS; trial.count++) {
        status = read_row(&trial, &found, error);
        if (status || !is_frame_row(&found))
            break;
        row_sample_add(sample, &found);
    }
    sample->vague = trial.rows.vague;
    sample->has_times = trial.rows.unit > 0;
    trial.lines = (text){0};
    recording_free(&trial);
    bool is_final = status == GEP_ERROR_MEMORY || (r->form == RECORDING_JSON && !sample->count);
    return is_final ? status : GEP_OK;
}

static gep_status judge_layout(recording *r, gep_error *error) {
    row_sample sample = {.fps = r->fps};
    if (r->lines.count && r->form != RECORDING_DETECTIONS)
        TRY(sample_rows(r, &sample, error));
    gep_status status = row_layout_find(&sample, &r->builder.layout, error);
    if (status)
        error_prefix(error, "%s:%zu", r->name, r->line);
    r->rows.shares_frames = r->builder.layout.meaning == ROWS_ARE_RANKS;
    r->builder.has_times = sample.has_times;
    r->builder.fills_gaps = r->rows.select != NULL;
    r->is_judged = true;
    return status;
}

static gep_status find_next(recording *r, recorded *out, gep_error *error) {
    if (!r->form && r->lines.count)
        TRY(choose_form(r, error));
    if (r->form && !r->is_judged)
        TRY(judge_layout(r, error));
    for (bool passes = false; !passes && !frame_builder_next(&r->builder, out);) {
        TRY(read_row(r, out, error));
        bool is_row = is_frame_row(out);
        bool is_other = out->row || out->scores || out->detections || out->message;
        if (!is_row && (is_other || !r->ended || !r->builder.has_coming))
            return GEP_OK;
        gep_status status = frame_builder_take(&r->builder, is_row ? out : NULL, &passes, error);
        if (status)
            error_prefix(error, "%s:%zu", r->name, out->line ? out->line : r->value_line);
        TRY(status);
    }
    return GEP_OK;
}

gep_status recording_next(recording *r, const recorded **out, gep_error *error) {
    recorded *found = &r->latest;
    *found = NOTHING_RECORDED;
    *out = NULL;
    TRY(file_blame_memory(r->name, find_next(r, found, error), error));
    if (found->row || found->scores || found->detections || found->message) {
        r->count++;
        *out = found;
        return GEP_OK;
    }
    gep_status status = r->ended && r->form ? video_filter_finish(&r->videos, error) : GEP_OK;
    if (!status && r->ended && r->form)
        status = row_filter_finish(&r->rows, error);
    if (status)
        error_prefix(error, "%s", r->name);
    return status || !r->ended || r->count || r->is_session ? status : refuse_unknown(r, error);
}

bool recording_warning(recording *r, char out[WARNING_SIZE]) {
    if (r->has_warned)
        return false;
    if (r->cut_line)
        string_format(out, WARNING_SIZE,
                      "%s:%zu: the recording was cut off here, so this last line is left out",
                      r->name, r->cut_line);
    else if (r->blank_line)
        string_format(out, WARNING_SIZE,
                      "%s:%zu: the empty lines above are passed over; for a frame in which nothing "
                      "was detected, write None",
                      r->name, r->blank_line);
    else if (*r->builder.warning)
        string_format(out, WARNING_SIZE, "%s:%zu: %s", r->name,
                      MAX(r->builder.warned_line, (size_t)1), r->builder.warning);
    else
        return false;
    r->has_warned = true;
    return true;
}

const char *recording_form_name(const recording *r) {
    row_meaning meaning = r->builder.layout.meaning;
    if (meaning != ROWS_ARE_FRAMES)
        return meaning == ROWS_ARE_CHANGES ? "a log of changes" : "a ranking on several lines";
    if (r->form == RECORDING_ROWS)
        return r->frames.rows.at ? "a table" : "an array";
    return r->form == RECORDING_JSON         ? "JSON"
           : r->form == RECORDING_DETECTIONS ? "detections"
                                             : "labels";
}

void recording_place(const recording *r, char *out, size_t size) {
    (void)snprintf(out, size, r->latest.line ? ":%zu" : ": frame %zu",
                   r->latest.line ? r->latest.line : r->count - 1);
}

void recording_free(recording *r) {
    names_free(&r->videos.seen);
    text_free(&r->raw);
    text_free(&r->lines);
    table_reader_free(&r->table);
    frames_clear(&r->frames);
    array_free(&r->indices);
    choices_free(&r->choices);
    frame_builder_free(&r->builder);
    array_free(&r->scores.entries);
    arena_free(&r->storage);
    detection_table_free(&r->detections);
}
