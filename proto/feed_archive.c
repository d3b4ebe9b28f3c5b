/* Saving and restoring a feed, with its stream. */
#include "base/fail.h"
#include "proto/feed.h"

#include <float.h>
#include <math.h>

static void archive_counter(archive *a, counter *c) {
    ARCHIVE_BOOL(a, c->known);
    ARCHIVE_DOUBLE(a, c->first, -DBL_MAX, DBL_MAX);
    ARCHIVE_DOUBLE(a, c->last, -DBL_MAX, DBL_MAX);
    ARCHIVE_DOUBLE(a, c->stale, -DBL_MAX, DBL_MAX);
    ARCHIVE_INT(a, c->stale_count, 0, INT16_MAX);
}

static void archive_times(archive *a, feed *f) {
    ARCHIVE_BOOL(a, f->rate_stated);
    ARCHIVE_BOOL(a, f->following);
    ARCHIVE_BOOL(a, f->cadence.confirmed);
    ARCHIVE_COUNT(a, f->cadence.count);
    archive_floats(a, f->cadence.periods, CADENCE_PERIODS, 0, INFINITY);
    f->episode_start = archive_optional(a, f->episode_start);
    ARCHIVE_ARRAY(a, &f->times, MAX_TIMES);
    int64_t frame = 0;
    for (timed_frame *t = f->times.at; t < array_end(&f->times); t++) {
        frame = t->frame = frame + archive_int(a, t->frame - frame, 0, ARCHIVE_COUNT_MAX - frame);
        ARCHIVE_DOUBLE(a, t->time, -DBL_MAX, DBL_MAX);
    }
}

static void archive_rules(archive *a, feed *f) {
    ARCHIVE_BOOL(a, f->begun);
    ARCHIVE_BOOL(a, f->detecting);
    ARCHIVE_COUNT(a, f->committed);
    archive_counter(a, &f->seq);
    archive_counter(a, &f->time);
    ARCHIVE_COUNT(a, f->counts.gaps);
    ARCHIVE_COUNT(a, f->counts.missed);
    ARCHIVE_COUNT(a, f->counts.duplicates);
    ARCHIVE_COUNT(a, f->counts.late);
    ARCHIVE_COUNT(a, f->counts.restarts);
    archive_times(a, f);
    /* A frame that holds comes last, so a feed that has none is saved as it always was. */
    if (archive_restores(a) ? a->at < a->end : hold_has_frame(&f->hold))
        hold_archive(a, &f->hold, gep_model_label_count(f->model));
    else if (archive_restores(a) && f->begun)
        f->hold.mode = HOLD_NEVER;
}

gep_status feed_save(feed *f, archive *a, gep_error *error) {
    text saved = {0};
    TRY(gep_stream_save(f->stream, (void **)&saved.at, &saved.count, error));
    archive_text(a, &saved);
    free(saved.at);
    archive_rules(a, f);
    return GEP_OK;
}

gep_status feed_restore(feed *f, archive *a, gep_decoder *decoder, const gep_model *model,
                        gep_error *error) {
    text saved = {0};
    *f = (feed){.model = model};
    archive_text(a, &saved);
    gep_status status = gep_stream_restore(decoder, saved.at, saved.count, &f->stream, error);
    text_free(&saved);
    archive_rules(a, f);
    return status;
}
