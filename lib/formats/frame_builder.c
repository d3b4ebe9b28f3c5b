#include "formats/frame_builder.h"

#include "base/fail.h"

#include <assert.h>

/* Rows that span more frames have their stamps in another unit. */
static const double most_held = 1e7;
/* A camera drops a frame or two. So many missing rows are a time in which nothing was written. */
static const double least_absence = 4;

/* So many rows must repeat a frame's number, and a third of all, to show that it is no accident. */
enum { LEAST_REPEATS = 10 };

/* Only the first warning is kept. */
#define WARN(b, row, ...)                                                                          \
    do {                                                                                           \
        if (!*(b)->warning) {                                                                      \
            string_format((b)->warning, sizeof(b)->warning, __VA_ARGS__);                          \
            (b)->warned_line = (row)->line;                                                        \
        }                                                                                          \
    } while (0)

static bool keep_score(frame_builder *b, kept_row *to, named_score score) {
    if (score.name && !(score.name = names_keep(&b->strings, score.name)))
        return false;
    return array_push(&to->scores.entries, score);
}

static void begin_kept(kept_row *to, const recorded *from) {
    to->row = (recorded){.width = from->width, .line = from->line, .stamp = from->stamp};
    to->values.count = 0;
    to->scores = (score_list){.entries = to->scores.entries};
    to->scores.entries.count = 0;
}

static gep_status keep_row(frame_builder *b, kept_row *to, const recorded *from, gep_error *error) {
    begin_kept(to, from);
    for (size_t k = 0; from->row && k < from->width; k++)
        if (!array_push(&to->values, from->row[k]))
            return FAIL_MEMORY(error);
    if (!from->scores)
        return GEP_OK;
    to->scores.bare = from->scores->bare;
    to->scores.unnamed = from->scores->unnamed;
    for (size_t i = 0; i < from->scores->entries.count; i++)
        if (!keep_score(b, to, from->scores->entries.at[i]))
            return FAIL_MEMORY(error);
    return from->scores->failed ? FAIL_MEMORY(error) : GEP_OK;
}

static void release_coming(frame_builder *b, double copies) {
    kept_row spare = b->held;
    b->held = b->coming;
    b->coming = spare;
    b->copies = b->has_coming ? copies : 0;
    b->has_coming = false;
}

static gep_status take_change(frame_builder *b, const recorded *row, gep_error *error) {
    const row_layout *layout = &b->layout;
    if (!row) {
        release_coming(b, fmax(layout->last_held, 1));
        return GEP_OK;
    }
    double since = row_position(layout, &row->stamp) - row_position(layout, &b->first);
    double frame = round(since * layout->frames_in_unit);
    if (!(frame >= b->given && frame < most_held))
        return FAIL(
            error, GEP_ERROR_FORMAT,
            "its time is missing, before the row above or far after it; give each change of "
            "state its time in order, and name the unit in the header, as in time_ms");
    if (!b->rows && !layout->is_timed && isnan(row->stamp.frame))
        WARN(b, row,
             "each row is a change of state, and its number is taken as a frame's; for "
             "seconds, add the header time,label, and else frame,label");
    release_coming(b, frame - b->given);
    b->has_coming = true;
    return keep_row(b, &b->coming, row, error);
}

static gep_status refuse_short_frame(const frame_builder *b, gep_error *error) {
    return FAIL(error, GEP_ERROR_FORMAT,
                "a frame lacks some of its %zu lines of a label and its score; complete it, or "
                "begin each line with its frame's number",
                b->layout.ranks);
}

static gep_status take_rank(frame_builder *b, const recorded *row, gep_error *error) {
    const row_layout *layout = &b->layout;
    bool is_empty = !row || (row->scores && !row->scores->entries.count);
    if (is_empty && layout->ranks && b->has_coming)
        return refuse_short_frame(b, error);
    if (row && !layout->ranks && isnan(row_position(layout, &row->stamp)))
        return FAIL(error, GEP_ERROR_FORMAT,
                    "it has no frame's number or time, as the other lines of the ranking have; "
                    "give it one");
    if (!row ||
        (!layout->ranks && row_position(layout, &row->stamp) != row_position(layout, &b->latest)))
        release_coming(b, 1);
    if (!row)
        return GEP_OK;
    if (!b->has_coming)
        begin_kept(&b->coming, row);
    b->has_coming = true;
    if (!is_empty && (!row->scores || isnan(row_score(row))))
        return FAIL(error, GEP_ERROR_FORMAT,
                    "each line above has one label and its score, and this one has not; make them "
                    "alike");
    if (!is_empty) {
        named_score score = row->scores->entries.at[0];
        score.value = row_score(row);
        if (!keep_score(b, &b->coming, score))
            return FAIL_MEMORY(error);
    }
    if (layout->ranks && (is_empty || b->coming.scores.entries.count == layout->ranks))
        release_coming(b, 1);
    return GEP_OK;
}

/* Gives out a frame in which nothing was detected for each that is missing, and then the row. */
static gep_status fill_gap(frame_builder *b, const recorded *row, double missing,
                           gep_error *error) {
    begin_kept(&b->held, row);
    b->held.row.stamp = NO_STAMP;
    b->copies = missing;
    b->has_coming = true;
    return keep_row(b, &b->coming, row, error);
}

static gep_status take_frame(frame_builder *b, recorded *row, bool *passes, gep_error *error) {
    const row_layout *layout = &b->layout;
    double step = b->rows ? row->stamp.frame - b->latest.frame : NAN;
    b->repeats += step == 0 && b->latest.frame > b->first.frame;
    if (b->repeats >= LEAST_REPEATS && 3 * b->repeats > b->rows)
        return FAIL(error, GEP_ERROR_FORMAT,
                    "frame %.0f has several rows, as earlier ones have; if each is about another "
                    "person, add a column that says which, and choose one with --select",
                    row->stamp.frame);
    /* The daemon, too, takes a gap in the times for frames that were lost. */
    double missing =
        layout->stride > 0 && isnan(row->stamp.time) ? round(step / layout->stride) - 1 : 0;
    if (b->fills_gaps && missing > 0 && missing < most_held)
        return fill_gap(b, row, missing, error);
    if (missing >= least_absence)
        WARN(b, row,
             "the frames' numbers skip from %.0f to %.0f, and the rows are decoded as if "
             "they did not; where nothing was detected, write a row with its number alone",
             b->latest.frame, row->stamp.frame);
    if (layout->stride > 0 && step < 0)
        WARN(b, row,
             "the frames' numbers go back from %.0f to %.0f, and the rows are decoded as "
             "they stand; sort them by frame, or add a column 'video' that tells them apart",
             b->latest.frame, row->stamp.frame);
    if (b->has_times && isnan(row->stamp.time) && isnan(row->stamp.frame))
        WARN(b, row, "its time cannot be read, and is ignored; " TIME_ADVICE);
    *passes = true;
    return GEP_OK;
}

static double time_of(const frame_builder *b, const row_stamp *stamp) {
    const row_layout *layout = &b->layout;
    if (layout->meaning == ROWS_ARE_CHANGES)
        return layout->is_timed ? layout->time_scale * (row_position(layout, &b->first) +
                                                        b->given / layout->frames_in_unit)
                                : NAN;
    if (layout->period > 0)
        return b->first.time * layout->time_scale + b->given * layout->period;
    return layout->time_scale > 0 ? stamp->time * layout->time_scale : NAN;
}

gep_status frame_builder_take(frame_builder *b, recorded *row, bool *passes, gep_error *error) {
    assert(b->copies == 0);
    *passes = false;
    if (row && b->layout.unnamed_is_time)
        row->stamp.time = row->stamp.unnamed;
    if (row && !b->rows)
        b->first = b->latest = row->stamp;
    if (b->layout.meaning == ROWS_ARE_CHANGES)
        TRY(take_change(b, row, error));
    else if (b->layout.meaning == ROWS_ARE_RANKS)
        TRY(take_rank(b, row, error));
    else if (row)
        TRY(take_frame(b, row, passes, error));
    if (!row)
        return GEP_OK;
    b->rows++;
    b->latest = row->stamp;
    if (*passes) {
        row->stamp.time = time_of(b, &row->stamp);
        b->given++;
    }
    return GEP_OK;
}

bool frame_builder_next(frame_builder *b, recorded *out) {
    if (b->copies == 0 && b->has_coming && b->layout.meaning == ROWS_ARE_FRAMES)
        release_coming(b, 1);
    if (b->copies == 0)
        return false;
    *out = b->held.row;
    if (b->held.values.count)
        out->row = b->held.values.at;
    else
        out->scores = &b->held.scores;
    out->stamp.time = time_of(b, &out->stamp);
    b->copies--;
    b->given++;
    return true;
}

static void kept_row_free(kept_row *kept) {
    array_free(&kept->values);
    array_free(&kept->scores.entries);
}

void frame_builder_free(frame_builder *b) {
    kept_row_free(&b->held);
    kept_row_free(&b->coming);
    names_free(&b->strings);
}
