/* A frame's `hold` says whether it holds. If it does not say, the stream is taken for a log only
 * while all its frames, from the first on, are single labels that differ from the one before and
 * come seconds after it. So a producer that has sent two frames in step is never taken for one, and
 * its gaps stay lost frames. */
#include "proto/hold.h"

#include <float.h>
#include <math.h>

/* A change of state comes at least so many seconds and frames after the frame before. */
static const double change_seconds = 2, change_frames = 2;
/* A slow classifier's periods are alike to within this share, and do not count as changes. */
static const double steady_share = 0.1;
/* After so many changes in a row, a stream is surely a log. */
enum { SURE_CHANGES = 3 };
/* A log's last frame holds for these seconds if its end has no time, as a file's last row may. */
static const double last_seconds = 3;

/* -1 for a blank frame, whose values are all alike. */
static int32_t choice_of(const gep_frame *frame) {
    size_t best = 0;
    bool is_blank = true;
    for (size_t k = 1; k < frame->count; k++) {
        is_blank &= frame->probs[k] == frame->probs[0];
        if (frame->probs[k] > frame->probs[best])
            best = k;
    }
    return is_blank ? -1 : (int32_t)best;
}

static bool is_change(const held_frame *h, const arrival *a, const gep_frame *frame) {
    return a->period >= change_seconds && a->period * a->fps >= change_frames && !a->skips &&
           choice_of(frame) != h->choice;
}

bool hold_reaches(const held_frame *h, const arrival *a, const gep_frame *frame) {
    if (h->mode == HOLD_IF_CHANGE)
        return a->is_choice && is_change(h, a, frame);
    return h->mode == HOLD_ALWAYS && !isnan(a->period);
}

double hold_copies(const held_frame *h, double time, double fps) {
    return fmax(round((time - h->until) * fps), 0);
}

double hold_last_copies(const held_frame *h, double time, double fps) {
    if (h->mode != HOLD_ALWAYS && !(h->mode == HOLD_IF_CHANGE && h->changes))
        return 0;
    return isnan(time) ? fmax(round(last_seconds * fps) - 1, 0) : hold_copies(h, time, fps);
}

static void count_change(held_frame *h, const arrival *a, const gep_frame *frame) {
    bool is_steady = fabs(a->period - h->period) < steady_share * a->period;
    if (h->changes < SURE_CHANGES)
        h->changes = is_change(h, a, frame) ? h->changes + !is_steady : 0;
    h->period = isnan(a->period) ? 0 : a->period;
    h->choice = choice_of(frame);
}

void hold_note(held_frame *h, const arrival *a, const gep_frame *frame, hold_wish wish) {
    bool was_reached = hold_reaches(h, a, frame);
    bool may_be_log = !h->is_stated && a->is_choice && !isnan(a->time) &&
                      (was_reached || h->mode == HOLD_NOTHING_YET);
    count_change(h, a, frame);
    if (wish != HOLD_UNSTATED)
        h->mode = wish == HOLD_WANTED ? HOLD_ALWAYS : HOLD_NEVER;
    else if (may_be_log)
        h->mode = h->changes >= SURE_CHANGES ? HOLD_ALWAYS : HOLD_IF_CHANGE;
    else
        h->mode = HOLD_NEVER;
    h->is_stated = wish != HOLD_UNSTATED;
    if (!hold_has_frame(h))
        return;
    /* Rounding errors must not add up, nor a burst of frames put the count far ahead. */
    double period = 1 / a->fps;
    h->until = period + (was_reached && fabs(h->until - a->time) < period ? h->until : a->time);
    h->frame.count = frame->count;
    memcpy(h->frame.at, frame->probs, frame->count * sizeof *frame->probs);
}

bool hold_take_warning(held_frame *h) {
    if (h->mode != HOLD_NEVER || h->is_stated || h->changes != SURE_CHANGES)
        return false;
    h->changes++;
    return true;
}

void hold_archive(archive *a, held_frame *h, size_t labels) {
    ARCHIVE_INT(a, h->mode, HOLD_IF_CHANGE, HOLD_ALWAYS);
    ARCHIVE_BOOL(a, h->is_stated);
    ARCHIVE_ARRAY(a, &h->frame, labels);
    archive_floats(a, h->frame.at, h->frame.count, -INFINITY, INFINITY);
    ARCHIVE_DOUBLE(a, h->until, -DBL_MAX, DBL_MAX);
    ARCHIVE_INT(a, h->changes, 0, SURE_CHANGES + 1);
    ARCHIVE_INT(a, h->choice, -1, labels);
    ARCHIVE_DOUBLE(a, h->period, -INFINITY, INFINITY);
}
