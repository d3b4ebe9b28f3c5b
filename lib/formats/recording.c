#include "formats/recording.h"

#include "base/fail.h"
#include "base/file.h"

#include <stdio.h>

static bool is_frame_row(const recording *r, const recorded *found) {
    return (found->row || found->scores) &&
           (r->holds_messages || !is_protocol_message(found->message));
}

/* A fault ends the sample. Unless it is in the first row, it is left for the real reading to find
 * in its turn. */
static gep_status sample_rows(const recording *r, row_sample *sample, gep_error *error) {
    row_reader trial;
    row_reader_begin_trial(&trial, &r->file, SAMPLED_ROWS);
    gep_status status = row_reader_find_form(&trial, error);
    for (recorded found; !status && sample->count < SAMPLED_ROWS;) {
        status = row_reader_next(&trial, &found, error);
        if (status || !is_frame_row(r, &found))
            break;
        row_sample_add(sample, &found);
    }
    sample->vague = trial.rows.vague;
    sample->may_mark_thousands = trial.rows.may_mark_thousands;
    sample->has_times = trial.rows.unit > 0;
    row_reader_end_trial(&trial);
    bool is_final = status == GEP_ERROR_MEMORY || (r->file.form == FORM_JSON && !sample->count);
    return is_final ? status : GEP_OK;
}

static gep_status judge_layout(recording *r, gep_error *error) {
    row_reader *file = &r->file;
    row_sample sample = {.fps = r->fps};
    if (file->in.lines.count && file->form != FORM_DETECTIONS)
        TRY(sample_rows(r, &sample, error));
    gep_status status = row_layout_find(&sample, &r->builder.layout, error);
    if (status)
        error_prefix(error, "%s:%zu", file->in.name, file->in.line);
    file->rows.shares_frames = r->builder.layout.meaning == ROWS_ARE_RANKS;
    r->builder.has_times = sample.has_times;
    r->builder.fills_gaps = file->rows.select != NULL;
    r->judged_rows = sample.count;
    r->is_judged = true;
    return status;
}

/* Messages that are no log are passed on as they are. */
static gep_status judge(recording *r, gep_error *error) {
    if (r->holds_messages && r->file.form == FORM_JSON && !judge_layout(r, NULL) &&
        r->builder.layout.meaning == ROWS_ARE_CHANGES)
        return GEP_OK;
    r->holds_messages = false;
    return judge_layout(r, error);
}

/* A held frame does not say which stream it is of, so they must be told apart before that. */
static gep_status take_row(recording *r, recorded *row, bool *passes, gep_error *error) {
    const datum *stream = r->holds_messages && row ? datum_find(row->message, "stream") : NULL;
    if (datum_is(stream, DATUM_TEXT))
        TRY(video_filter_take(&r->file.videos, stream->text, &(bool){false}, error));
    return frame_builder_take(&r->builder, row, passes, error);
}

static gep_status find_next(recording *r, recorded *out, gep_error *error) {
    row_reader *file = &r->file;
    if (!file->form && file->in.lines.count)
        TRY(row_reader_find_form(file, error));
    if (file->form && !r->is_judged)
        TRY(judge(r, error));
    for (bool passes = false; !passes && !frame_builder_next(&r->builder, out);) {
        TRY(row_reader_next(file, out, error));
        bool is_row = is_frame_row(r, out);
        if (!is_row && (is_recorded(out) || !file->in.ended || !r->builder.has_coming))
            return GEP_OK;
        gep_status status = take_row(r, is_row ? out : NULL, &passes, error);
        if (status)
            error_prefix(error, "%s:%zu", file->in.name, out->line ? out->line : file->row_line);
        TRY(status);
    }
    return GEP_OK;
}

gep_status recording_next(recording *r, const recorded **out, gep_error *error) {
    r->latest = NOTHING_RECORDED;
    *out = NULL;
    TRY(file_blame_memory(r->file.in.name, find_next(r, &r->latest, error), error));
    if (!is_recorded(&r->latest))
        return r->file.in.ended ? row_reader_finish(&r->file, error) : GEP_OK;
    r->count++;
    r->has_detected |= !r->latest.scores || r->latest.scores->entries.count;
    *out = &r->latest;
    return GEP_OK;
}

bool recording_warning(recording *r, char out[WARNING_SIZE]) {
    if (r->has_warned)
        return false;
    if (r->file.json.cut_line)
        string_format(out, WARNING_SIZE,
                      "%s:%zu: the recording was cut off here, so this last line is left out",
                      r->file.in.name, r->file.json.cut_line);
    else if (r->file.blank_line)
        string_format(out, WARNING_SIZE,
                      "%s:%zu: the empty lines above are passed over; for a frame in which nothing "
                      "was detected, write None",
                      r->file.in.name, r->file.blank_line);
    else if (r->file.table.empty_rows && r->file.in.ended)
        string_format(
            out, WARNING_SIZE,
            "%s:%zu: %zu rows of bare delimiters are taken as frames in which nothing was "
            "detected; if some are only spacing, remove them or number the frames",
            r->file.in.name, r->file.table.first_empty_line, r->file.table.empty_rows);
    else if (r->count && !r->has_detected && r->file.in.ended && !is_recorded(&r->latest))
        string_format(out, WARNING_SIZE,
                      "%s: nothing was detected in any of its %zu frames; check the classifier",
                      r->file.in.name, r->count);
    else if (*r->builder.warning)
        string_format(out, WARNING_SIZE, "%s:%zu: %s", r->file.in.name,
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
    if (r->file.form == FORM_ROWS)
        return r->file.frames.rows.at ? "a table" : "an array";
    return r->file.form == FORM_JSON         ? "JSON"
           : r->file.form == FORM_DETECTIONS ? "detections"
                                             : "labels";
}

void recording_place(const recording *r, char *out, size_t size) {
    (void)snprintf(out, size, r->latest.line ? ":%zu" : ": frame %zu",
                   r->latest.line ? r->latest.line : r->count - 1);
}

void recording_free(recording *r) {
    row_reader_free(&r->file);
    frame_builder_free(&r->builder);
}
