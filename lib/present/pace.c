/* A classifier that flickers makes many short stretches, and a person who does many rounds makes a
 * long performance. Neither is a wrong rate, so the two measures must agree. */
#include "present/pace.h"

#include "base/fail.h"
#include "eval/evaluate.h"

/* Stretches run together where the classifier misses a brief step, so they tend to be long. */
static const double far_factor = 2, long_stretches = 1.6, short_stretches = 0.87;
/* The difference must also be so many deviations. A step that states none has this share. */
static const double least_deviations = 2.5, usual_deviation = 0.4;

/* Fewer may differ so much by chance. */
enum { LEAST_STEPS = 3 };

static size_t take_episodes(gep_stream *stream) {
    size_t complete = 0;
    for (const gep_event *e; (e = gep_stream_next_event(stream));)
        complete += e->episode && e->episode->complete;
    return complete;
}

static gep_status count_episodes(const gep_model *model, const example *e, double fps, size_t *out,
                                 gep_error *error) {
    size_t labels = model->labels.count;
    gep_decoder *decoder = NULL;
    gep_stream *stream = NULL;
    gep_status status = example_decoder(model, &decoder, error);
    if (!status)
        status = gep_stream_new(decoder, fps, &stream, error);
    for (size_t t = 0; !status && t < e->frames; t++) {
        const gep_prediction *p = NULL;
        status = gep_stream_push(stream, e->probs + t * labels, labels, &p, error);
        *out += take_episodes(stream);
    }
    if (!status && !(status = gep_stream_close(stream, GEP_REASON_END, error)))
        *out += take_episodes(stream);
    gep_stream_free(stream);
    gep_decoder_free(decoder);
    /* A model that allows no departure may refuse the frames. Its parse says so itself. */
    return status == GEP_ERROR_IMPOSSIBLE ? GEP_OK : status;
}

gep_status pace_add(pace *p, const expectation *expected, const example *e, double fps,
                    const stretch *stretches, size_t count, gep_error *error) {
    const gep_model *model = expected->model;
    size_t episodes = 0;
    if (!model->any_timed)
        return GEP_OK;
    TRY(count_episodes(model, e, fps, &episodes, error));
    for (int32_t k = 0; (size_t)k < model->labels.count; k++) {
        double mean = model->durations[k].mean, seen = 0;
        if (k == model->background || mean == 0 || expected->occurs[k] == 0)
            continue;
        for (const stretch *s = stretches; s < stretches + count; s++) {
            p->found += s->column == k ? s->seconds : 0;
            seen += s->column == k;
        }
        if (seen == 0)
            continue;
        double times = (double)MAX(episodes, (size_t)1) * expected->times[k] / expected->occurs[k];
        double deviation = model->durations[k].deviation;
        p->by_performance += times * mean;
        p->by_stretch += seen * mean;
        p->variance += times * pow(deviation > 0 ? deviation : usual_deviation * mean, 2);
        p->steps++;
    }
    return GEP_OK;
}

double pace_if_far(const pace *p) {
    if (p->steps < LEAST_STEPS)
        return 1;
    double whole = p->found / p->by_performance, each = p->found / p->by_stretch;
    if (fabs(log(whole)) < least_deviations * sqrt(p->variance) / p->by_performance)
        return 1;
    bool is_long = whole > far_factor && each > long_stretches;
    bool is_short = whole < 1 / far_factor && each < short_stretches;
    return is_long || is_short ? whole : 1;
}
