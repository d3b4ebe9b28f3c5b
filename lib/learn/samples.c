#include "learn/samples.h"

#include "base/fail.h"
#include "base/random.h"
#include "eval/score.h"
#include "stream/stream.h"

typedef struct {
    samples *out;
    const gep_model *model;
    gep_decoder *decoder;
    size_t labels, stride;
    double *answer; /* by label */
    uint64_t seed;
    bool failed;

    /* Of the video under way. */
    const example *video;
    int32_t *truth;
} sampler;

static void add_floats(sampler *s, readout_head head, const float *values, size_t count) {
    sample_list *list = &s->out->of[head];
    s->failed = s->failed || !array_reserve(&list->inputs, list->inputs.count + count);
    for (size_t i = 0; !s->failed && i < count; i++)
        list->inputs.at[list->inputs.count++] = values[i];
}

static void add_target(sampler *s, readout_head head, double target) {
    s->failed |= !array_push(&s->out->of[head].targets, (float)target);
}

static void sample_next(sampler *s, calibrator *c, const gep_prediction *p, int32_t next) {
    if ((next < 0 ? p->end : p->next_probs[next]) == 0)
        return;
    float ending[LABEL_INPUTS] = {calibrator_answer_log(p->end), p->end > 0 ? (float)p->end : -1};
    for (size_t input = 0; input < LABEL_INPUTS; input++) {
        for (size_t k = 0; k < s->labels; k++)
            add_floats(s, HEAD_NEXT,
                       input == LABEL_ANSWER && p->next_probs[k] == 0
                           ? &(float){-1}
                           : calibrator_input(c, input) + k,
                       1);
        add_floats(s, HEAD_NEXT, &ending[input], 1);
    }
    add_target(s, HEAD_NEXT, next < 0 ? (double)s->labels : next);
}

static void sample_wait(sampler *s, calibrator *c, const gep_prediction *p, const timing *t,
                        span next) {
    double frames = (double)(next.start - p->frame);
    add_floats(s, HEAD_MEDIAN, c->wait, WAIT_INPUTS);
    add_floats(s, HEAD_MEDIAN, calibrator_input(c, LABEL_POSTERIOR), s->labels);
    add_target(s, HEAD_MEDIAN, log(frames / t->fps));
    add_floats(s, HEAD_SOON, c->wait, WAIT_INPUTS);
    for (size_t input = 0; input < LABEL_INPUTS; input++)
        add_floats(s, HEAD_SOON, calibrator_input(c, input) + next.label, 1);
    add_target(s, HEAD_SOON, frames <= (double)t->horizon);
}

/* Half of the samples are at the horizon, and the others anywhere before it. */
static void sample_future(sampler *s, calibrator *c, const gep_prediction *p, const timing *t) {
    size_t points = t->horizon / t->grid.step;
    size_t drawn = points ? 1 + random_below(&s->seed, 2 * points) : 0, point = MIN(drawn, points);
    size_t frame = (size_t)p->frame + point * t->grid.step;
    if (!points || frame >= s->video->frames || s->truth[frame] < 0)
        return;
    forecast_lanes lanes = forecast_lanes_of(s->decoder->forecast_workspace, t);
    memset(s->answer, 0, s->labels * sizeof *s->answer);
    for (size_t lane = 0; lane < lanes.count; lane++)
        s->answer[lanes.labels[lane]] = *forecast_at(lanes, lane, point);
    calibrator_set_answer(c, s->answer);
    add_floats(s, HEAD_FUTURE, c->inputs, LABEL_INPUTS * s->labels);
    add_floats(s, HEAD_FUTURE, &(float){(float)(point * t->grid.step) / (float)t->horizon}, 1);
    add_target(s, HEAD_FUTURE, s->truth[frame]);
}

static void sample_frame(sampler *s, gep_stream *stream, const gep_prediction *p) {
    calibrator *c = &stream->predictor.calibrator;
    const span *next = s->video->spans->at;
    while (next < array_end(s->video->spans) &&
           (next->start <= p->frame || next->label == s->model->background))
        next++;
    bool more = next < array_end(s->video->spans) && (size_t)next->start < s->video->frames;
    if (s->truth[p->frame] >= 0) {
        calibrator_set_answer(c, p->current_probs);
        add_floats(s, HEAD_CURRENT, c->inputs, LABEL_INPUTS * s->labels);
        add_target(s, HEAD_CURRENT, s->truth[p->frame]);
    }
    if (p->next >= 0) {
        calibrator_set_answer(c, p->next_probs);
        sample_next(s, c, p, more ? next->label : -1);
        if (more)
            sample_wait(s, c, p, stream->timing, *next);
    }
    sample_future(s, c, p, stream->timing);
}

static void sample_segment(sampler *s, const gep_event *e, double fps) {
    const gep_segment *segment = e->segment;
    float inputs[SEGMENT_INPUTS];
    if (segment->label < 0)
        return;
    readout_describe_segment(e->p, (double)(segment->end - segment->start) / fps,
                             s->model->durations[segment->label].mean,
                             segment->label == s->model->background, inputs);
    add_floats(s, HEAD_SEGMENT, inputs, SEGMENT_INPUTS);
    add_target(s, HEAD_SEGMENT, segment_is_right(s->truth, *segment));
}

static void take_events(sampler *s, gep_stream *stream) {
    for (const gep_event *e; (e = gep_stream_next_event(stream));)
        if (e->segment)
            sample_segment(s, e, gep_stream_fps(stream));
}

static gep_status play(sampler *s, gep_stream *stream, gep_error *error) {
    for (size_t f = 0; f < s->video->frames; f++) {
        const gep_prediction *p = NULL;
        TRY(gep_stream_push(stream, s->video->probs + f * s->labels, s->labels, &p, error));
        take_events(s, stream);
        if (f % s->stride == 0 && stream->predictor.described)
            sample_frame(s, stream, p);
    }
    TRY(gep_stream_close(stream, GEP_REASON_END, error));
    take_events(s, stream);
    return s->failed ? FAIL_MEMORY(error) : GEP_OK;
}

static gep_status add_video(sampler *s, const example *video_of, gep_error *error) {
    gep_stream *stream = NULL;
    s->video = video_of;
    s->truth = labels_of_spans(video_of->spans, video_of->frames);
    gep_status status =
        s->truth ? gep_stream_new(s->decoder, 0, &stream, error) : FAIL_MEMORY(error);
    status = status ? status : play(s, stream, error);
    gep_stream_free(stream);
    s->out->videos++;
    free(s->truth);
    return status;
}

gep_status samples_add(samples *out, const gep_model *model, const dataset *d, size_t stride,
                       gep_error *error) {
    size_t labels = model->labels.count;
    sampler s = {.out = out,
                 .model = model,
                 .labels = labels,
                 .stride = stride,
                 .answer = NEW(double, labels),
                 .seed = 1};
    settings describing = model->settings;
    settings_take_probabilities(&describing);
    describing.unchecked = true;
    describing.effort = EFFORT_DESCRIBE;
    gep_status status =
        s.answer ? decoder_new(model, &describing, &s.decoder, error) : FAIL_MEMORY(error);
    for (size_t v = 0; !status && v < d->count; v++)
        status = add_video(&s, &d->at[v], error);
    gep_decoder_free(s.decoder);
    free(s.answer);
    return status;
}

bool samples_merge(samples *into, const samples *more) {
    sampler s = {.out = into};
    for (readout_head head = 0; head < HEADS; head++) {
        add_floats(&s, head, more->of[head].inputs.at, more->of[head].inputs.count);
        for (size_t i = 0; i < more->of[head].targets.count; i++)
            add_target(&s, head, more->of[head].targets.at[i]);
    }
    into->videos += more->videos;
    return !s.failed;
}

void samples_free(samples *s) {
    for (readout_head head = 0; head < HEADS; head++) {
        array_free(&s->of[head].inputs);
        array_free(&s->of[head].targets);
    }
}
