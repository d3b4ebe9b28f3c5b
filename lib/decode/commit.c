/* When segments become final, and when episodes end. */
#include "decode/stream.h"

#include <math.h>

/* Frames between two looks for agreement. */
enum { COMMIT_INTERVAL = 8 };

/* For each hypothesis: the history within which a rival detection of any length is left alone. */
enum { PATIENT_RECORDS = 64 };

bool stream_follow(gep_stream *s, const cell *c) {
    int_array *path = &s->decoder->scratch.path;
    return beam_path(&s->beam, cell_token(c, NULL), path) &&
           trail_follow(s->decoder, &s->trail, &s->beam, path);
}

/* Mark 0 belongs to the root record, and mark i to the path's record i - 1. */
int64_t mark_start(const gep_stream *s, size_t index) {
    const int_array *path = &s->decoder->scratch.path;
    if (index > path->count)
        return s->frames;
    return s->beam.records.at[index ? path->at[index - 1] : 0].start;
}

/* Ends the segments of the first `count` marks, and the episodes that restarts after them end. */
static bool end_marks(gep_stream *s, size_t count) {
    s->broken = true;
    for (size_t i = 0; i < count; i++) {
        const mark *m = &s->trail.marks.at[i];
        int64_t end = mark_start(s, i + 1);
        if (!ledger_end_segment(s->decoder, &s->ledger, m, mark_start(s, i), end, s->goals))
            return false;
        if (i + 1 < s->trail.marks.count && (m[1].move & MOVE_RESTART) &&
            !ledger_end_episode(s->decoder, &s->ledger, m, end, GEP_REASON_FINISHED))
            return false;
    }
    s->broken = false;
    return true;
}

static bool commit_agreed(gep_stream *s) {
    scratch *work = &s->decoder->scratch;
    if (!array_reserve(&work->fates, s->beam.records.count))
        return false;
    size_t count = beam_agreement(&s->beam, &work->path, work->fates.at);
    bool exact = s->decoder->settings.plain && !s->beam.pruned;
    int64_t lag = exact ? s->frames + 1 : s->timing->lag;
    while (count < work->path.count && mark_start(s, count + 1) < s->frames - lag)
        count++;
    /* A detection is only as old as its end, where the pause after it begins. */
    count -= s->detecting && count && s->trail.marks.at[count].move != MOVE_PAUSE;
    bool patient = s->detecting && s->beam.records.count < PATIENT_RECORDS * s->decoder->beam;
    if (!end_marks(s, count))
        return false;
    beam_commit(&s->beam, &work->path, count, patient ? 0 : s->frames - 2 * lag, work->fates.at);
    trail_drop(&s->trail, count);
    return true;
}

static bool has_acted(const gep_stream *s) {
    for (size_t i = 0; i < s->trail.marks.count; i++)
        if (s->trail.marks.at[i].move != MOVE_PAUSE)
            return true;
    return s->ledger.steps.count > 0;
}

/* The likelier it is that more is to come, the longer a pause must be to end the activity. */
static bool has_rested(const gep_stream *s, const cell *best) {
    const settings *given = &s->decoder->settings;
    double quiet = (double)(s->frames - mark_start(s, s->trail.marks.count - 1)) / s->timing->fps;
    return !given->plain && best->kind == MOVE_PAUSE &&
           quiet >= fmax(given->rest, given->patience * (1 - best->state->end));
}

/* Ends all before the best parse's last segment, and begins anew with that segment. */
static bool begin_anew(gep_stream *s, bool end_episode) {
    size_t last = s->trail.marks.count - 1;
    mark kept = s->trail.marks.at[last];
    int64_t start = mark_start(s, last);
    if (!end_marks(s, last))
        return false;
    s->broken = (end_episode &&
                 !ledger_end_episode(s->decoder, &s->ledger, &kept, start, GEP_REASON_FINISHED)) ||
                !stream_begin(s, s->successor ? s->successor : s->decoder, kept.label, start);
    return !s->broken;
}

bool stream_commit(gep_stream *s) {
    const cell *best = beam_best(&s->beam, NO_LABEL);
    if (!stream_follow(s, best))
        return false;
    bool acted = has_acted(s);
    if (acted && has_rested(s, best))
        return begin_anew(s, true);
    bool restarted = s->trail.marks.count > 1 && (array_last(&s->trail.marks).move & MOVE_RESTART);
    if (s->successor && (!acted || (restarted && best->total > 0.5F)))
        return begin_anew(s, false);
    return (!s->detecting && s->frames % COMMIT_INTERVAL != 0) || commit_agreed(s);
}

/* The end of a stream is evidence that its sentence is over. */
static const cell *best_ending(const gep_stream *s) {
    const settings *given = &s->decoder->settings;
    const cell *best = beam_best(&s->beam, NO_LABEL);
    double most = -INFINITY;
    for (const cell *c = s->beam.cells.at; c < array_end(&s->beam.cells); c++) {
        double weight = given->plain && !s->detecting
                            ? c->log_mass + log(c->state->end)
                            : log(c->total * (c->state->end + (given->plain ? 0 : given->escape)));
        if (weight > most) {
            most = weight;
            best = c;
        }
    }
    return best;
}

bool stream_commit_all(gep_stream *s, gep_reason reason) {
    if (!stream_follow(s, best_ending(s)) || !end_marks(s, s->trail.marks.count))
        return false;
    s->broken = !ledger_end_episode(s->decoder, &s->ledger, &array_last(&s->trail.marks), s->frames,
                                    reason);
    return !s->broken;
}
