#include "formats/timed_rows.h"

#include "base/fail.h"

#include <math.h>

/* Where most segments are longer than this, whole numbers are hardly what they were taken for. */
static const double implausible_seconds = 900;

/* Overlaps are judged only from this many segments on. */
enum { LEAST_JUDGED = 6 };

gep_status rows_note_units(truth *t, time_units units, gep_error *error) {
    if (t->read_units && units && !t->units &&
        units_in_seconds(units) != units_in_seconds(t->read_units))
        return FAIL(error, GEP_ERROR_FORMAT,
                    "its times are in %s, and those before it in %s; make them alike",
                    units_name(units), units_name(t->read_units));
    t->read_units = units ? units : t->read_units;
    return GEP_OK;
}

gep_status rows_add(truth *t, const char *video_name, double start, double end, const char *label,
                    gep_error *error) {
    timed_row found = {.start = start, .end = end};
    if (!(start >= 0 && end >= start && isfinite(end)))
        return FAIL(error, GEP_ERROR_FORMAT,
                    "'%g' to '%g' is no span; give a start of 0 or more and an end not before it",
                    start, end);
    TRY(label_check(video_name, error));
    TRY(truth_label(t, label, &found.label, error));
    const video *v = truth_video(t, video_name);
    found.video = v ? (int32_t)(v - t->videos.at) : 0;
    t->fractional |= start != floor(start) || end != floor(end);
    return v && array_push(&t->rows, found) ? GEP_OK : FAIL_MEMORY(error);
}

static int by_place(const void *left, const void *right) {
    const timed_row *a = left, *b = right;
    if (a->video != b->video)
        return ORDER(a->video, b->video);
    if (a->start != b->start)
        return ORDER(a->start, b->start);
    return a->end != b->end ? ORDER(a->end, b->end) : ORDER(a->label, b->label);
}

/* How neighbouring segments stand to each other. */
typedef struct {
    size_t pairs, meeting, one_apart, overlapping, long_ones;
    bool from_one; /* some video begins at 1, and none at 0 */
} survey;

static survey survey_rows(const truth *t, double seconds_per_unit) {
    survey s = {0};
    bool from_zero = false;
    for (const timed_row *a = t->rows.at; a < array_end(&t->rows); a++) {
        s.long_ones += (a->end - a->start) * seconds_per_unit > implausible_seconds;
        s.from_one |= a->start == 1;
        from_zero |= a->start == 0;
        if (a + 1 == array_end(&t->rows) || a[1].video != a->video)
            continue;
        s.pairs++;
        s.meeting += a[1].start == a->end;
        s.one_apart += a[1].start == a->end + 1;
        s.overlapping += a[1].start < (a->start + a->end) / 2;
    }
    s.from_one &= !from_zero;
    return s;
}

static gep_status check_sense(const truth *t, time_units stated, survey s, gep_error *error) {
    bool vague = !t->units && !t->fractional && (stated == UNITS_UNSTATED || stated == UNITS_TIME);
    if (vague && 2 * s.long_ones > t->rows.count)
        return FAIL(
            error, GEP_ERROR_FORMAT,
            "in %s, most segments would last over %.0f minutes; say what the times are with "
            "--units milliseconds, seconds or frames",
            units_name(stated), implausible_seconds / 60);
    if (t->rows.count >= LEAST_JUDGED && 5 * s.overlapping > 2 * s.pairs)
        return FAIL(error, GEP_ERROR_FORMAT,
                    "%zu of %zu segments lie mostly on top of another, as if of several videos, "
                    "tiers or people; name the videos' column 'video', or export one tier",
                    s.overlapping, t->rows.count);
    return GEP_OK;
}

/* Where segments overlap, the later one takes over. */
static gep_status add_spans(truth *t, double rate, double shift, double extra, gep_error *error) {
    int32_t background = -1;
    if (t->background)
        TRY(truth_label(t, t->background, &background, error));
    for (const timed_row *a = t->rows.at; a < array_end(&t->rows); a++) {
        span_array *spans = &t->videos.at[a->video].spans;
        bool last = a + 1 == array_end(&t->rows) || a[1].video != a->video;
        if (a->end * rate > MAX_FRAME)
            return FAIL(error, GEP_ERROR_FORMAT, "%s ends at %g, which is too late; check --units",
                        t->videos.at[a->video].name, a->end);
        int64_t covered = spans->count ? array_last(spans).end : 0;
        span s = {MAX(llround((a->start - shift) * rate), covered),
                  llround((fmin(a->end + extra, last ? INFINITY : a[1].start) - shift) * rate),
                  a->label};
        s.end = MAX(s.end, s.start + 1);
        if ((s.start > covered && background >= 0 &&
             !spans_extend(spans, (span){covered, s.start, background})) ||
            !spans_extend(spans, s))
            return FAIL_MEMORY(error);
    }
    return GEP_OK;
}

gep_status rows_finish(truth *t, gep_error *error) {
    if (!t->rows.count)
        return GEP_OK;
    time_units stated = t->read_units;
    t->read_units = t->units        ? t->units
                    : stated        ? stated
                    : t->fractional ? UNITS_SECONDS
                                    : UNITS_FRAMES;
    t->guessed_frames = t->from_table && !t->units && !stated && !t->fractional && !t->inclusive;
    t->timed = true;
    double seconds = units_in_seconds(t->read_units), rate = seconds * t->fps;
    if (seconds > 0 && t->fps == 0)
        return FAIL(error, GEP_ERROR_USAGE, "the times are in %s; pass --fps",
                    units_name(t->read_units));
    if (seconds == 0)
        rate = t->own_fps > 0 && t->fps > 0 ? t->fps / t->own_fps : 1;
    array_sort(&t->rows, by_place);
    survey s = survey_rows(t, t->fps > 0 ? rate / t->fps : 0);
    TRY(check_sense(t, stated, s, error));
    /* If segments never meet but often stand one frame apart, their last frames are included. */
    bool included =
        seconds == 0 && !s.meeting && (t->inclusive || (s.one_apart && 2 * s.one_apart >= s.pairs));
    return add_spans(t, rate, included && s.from_one, included, error);
}
