/* A stream as bytes: the format's version, the model's fingerprint, each stage's memory in the
 * order of the stages, and a checksum. Whatever changes what is saved needs a new version. */
#include "check/archive.h"
#include "base/fail.h"
#include "search/archive.h"
#include "search/next_probs.h"
#include "stream/stream.h"

#include <float.h>

enum { STREAM_FORMAT = 3 };
/* The first format with a timescale, and in which rules with braces imply habits. */
enum { FIRST_WITH_TIMESCALE = 3 };

/* No logarithm of a floored probability lies further from 0, and nothing else here is greater. */
static const double greatest_memory = 100;

static void archive_evidence(archive *a, evidence *e, size_t labels) {
    archive_floats(a, e->usual, labels, 0, greatest_memory);
    archive_floats(a, e->recent, labels, -greatest_memory, greatest_memory);
    archive_floats(a, e->look_ahead, labels, 0, greatest_memory);
}

static void archive_calibrator(archive *a, calibrator *c) {
    archive_floats(a, c->means, RUNNING_MEANS * c->labels, 0, ARCHIVE_CHANCE_MAX);
    archive_floats(a, c->spent, c->labels, 0, ARCHIVE_COUNT_MAX);
    archive_floats(a, c->expected, c->labels, 0, ARCHIVE_CHANCE_MAX);
    ARCHIVE_DOUBLE(a, c->hits, -greatest_memory, greatest_memory);
    ARCHIVE_DOUBLE(a, c->actions, 0, greatest_memory);
    ARCHIVE_INT(a, c->last_action, -1, c->labels - 1);
    ARCHIVE_COUNT(a, c->episode);
    ARCHIVE_BOOL(a, c->begun);
}

static void archive_predictor(archive *a, gep_stream *s) {
    predictor *p = &s->predictor;
    ARCHIVE_INT(a, p->prediction.current, NO_LABEL, s->decoder->network.labels - 1);
    ARCHIVE_DOUBLE(a, p->noise, 0, FLT_MAX);
    if (model_readout(s->decoder->model))
        archive_calibrator(a, &p->calibrator);
    if (!a->failed && s->frames)
        archive_require(a, predictor_can_show(p, s->search));
}

/* Older streams gave every untimed step the default duration. */
static double step_seconds_of(const gep_stream *s, int64_t format) {
    return format >= FIRST_WITH_TIMESCALE ? s->timescale.step_seconds : DEFAULT_ACTION_SECONDS;
}

/* Gives every hypothesis the past that the episode's actions show. */
static void adopt_habits(gep_stream *s) {
    const segment_array *done = &check_shown(&s->check)->log.segments;
    next_probs_forget(s->search);
    for (const action_segment *action = done->at; action < array_end(done); action++)
        next_probs_assume(s->search, action->label);
    next_probs_update(s->search);
}

static void archive_stream(archive *a, gep_stream *s, int64_t format) {
    size_t labels = s->decoder->network.labels;
    ARCHIVE_BOOL(a, s->detecting);
    ARCHIVE_DOUBLE(a, s->origin, 0, FLT_MAX);
    if (archive_restores(a) && s->detecting)
        archive_allocated(a, stream_begin(s, s->decoder->network.background, 0));
    if (format >= FIRST_WITH_TIMESCALE)
        archive_timescale(a, &s->timescale, labels);
    if (archive_restores(a) && !a->failed)
        archive_allocated(a, stream_retime(s, s->timing->fps, step_seconds_of(s, format)));
    ARCHIVE_COUNT(a, s->frames);
    if (format >= FIRST_WITH_TIMESCALE) {
        ARCHIVE_INT(a, s->check.refreshed, 0, s->frames);
        ARCHIVE_DOUBLE(a, s->check.idle_sum, 0, FLT_MAX);
        ARCHIVE_BOOL(a, s->check.stalled);
    }
    if (archive_restores(a))
        s->check.basis.delay = stream_delay(s);
    ARCHIVE_INT(a, s->told_now, NO_LABEL, labels - 1);
    archive_evidence(a, &s->evidence, labels);
    bool lacks_habits = format < FIRST_WITH_TIMESCALE && s->decoder->model->habits.implied &&
                        s->decoder->network.habits;
    archive_search(a, s->search, s->frames, lacks_habits);
    if (a->failed)
        return;
    archive_bounds most = {.frame = s->frames,
                           .label = (int64_t)labels - 1,
                           .goal = (int64_t)s->decoder->model->plans.count - 1};
    archive_committed(a, &s->history.committed, most);
    (format == 1 ? restore_check_of_format_1 : archive_check)(a, &s->check, most);
    archive_tentative(a, &s->history, s->search, most);
    archive_predictor(a, s);
    if (lacks_habits && !a->failed)
        adopt_habits(s);
}

gep_status gep_stream_save(gep_stream *stream, void **bytes, size_t *size, gep_error *error) {
    *bytes = NULL;
    *size = 0;
    TRY(stream_check_open(stream, stream->detecting, error));
    text out = {0};
    archive a = {.out = &out};
    archive_int(&a, STREAM_FORMAT, STREAM_FORMAT, STREAM_FORMAT);
    archive_bits(&a, stream->decoder->model->fingerprint);
    archive_optional(&a, stream->asked_fps);
    archive_stream(&a, stream, STREAM_FORMAT);
    archive_seal(&a);
    if (a.failed) {
        text_free(&out);
        return a.out_of_memory ? FAIL_MEMORY(error)
                               : FAIL(error, GEP_ERROR_LIMIT,
                                      "the stream holds a value that its format has no room for; "
                                      "try again after the next frame");
    }
    *bytes = out.at;
    *size = out.count;
    return GEP_OK;
}

gep_status gep_stream_restore(gep_decoder *decoder, const void *bytes, size_t size,
                              gep_stream **out, gep_error *error) {
    *out = NULL;
    archive a = archive_of_bytes(bytes, size);
    archive_seal(&a);
    int64_t format = archive_int(&a, 0, 1, INT32_MAX);
    if (!a.failed && format > STREAM_FORMAT)
        return FAIL(
            error, GEP_ERROR_FORMAT,
            "the stream was saved in format %lld, and this release reads up to %d; upgrade it",
            (long long)format, STREAM_FORMAT);
    uint64_t fingerprint = archive_bits(&a, 0);
    if (!a.failed && fingerprint != decoder->model->fingerprint &&
        fingerprint != decoder->model->text_fingerprint)
        return FAIL(error, GEP_ERROR_MODEL,
                    "the model or its options have changed since the stream was saved; open a new "
                    "stream");
    gep_status status = gep_stream_new(decoder, archive_optional(&a, 0), out, NULL);
    archive_allocated(&a, status != GEP_ERROR_MEMORY);
    if (archive_require(&a, status == GEP_OK))
        archive_stream(&a, *out, format);
    if (archive_require(&a, a.at == a.end))
        return GEP_OK;
    gep_stream_free(*out);
    *out = NULL;
    return a.out_of_memory
               ? FAIL_MEMORY(error)
               : FAIL(error, GEP_ERROR_FORMAT, "the saved stream is corrupt; open a new one");
}
