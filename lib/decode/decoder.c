#include "decode/decoder.h"

#include "base/fail.h"
#include "decode/stream.h"
#include "model/query.h"

enum { DEFAULT_BEAM = 48, PLAIN_BEAM = 4096 };

static bool scratch_init(scratch *s, size_t labels) {
    s->probs = NEW(double, 3 * labels);
    s->emission = NEW(float, 2 * labels + 1);
    s->by_label = NEW(phases, labels + 1);
    s->order = NEW(ranked, labels + 1);
    if (!s->probs || !s->emission)
        return false;
    s->hint = s->probs + labels;
    s->law = s->hint + labels;
    s->gain = s->emission + labels + 1;
    return s->by_label && s->order;
}

gep_status decoder_new(const gep_model *model, const settings *s, gep_decoder **out,
                       gep_error *error) {
    gep_decoder *d = *out = NEW(gep_decoder, 1);
    if (!d)
        return FAIL_MEMORY(error);
    size_t labels = model->labels.count;
    *d = (gep_decoder){.model = model,
                       .settings = *s,
                       .labels = labels,
                       .beam = s->beam > 0 ? (size_t)s->beam
                               : s->plain  ? PLAIN_BEAM
                                           : DEFAULT_BEAM,
                       .background = model_background(model),
                       .rare = 0.02 * s->escape / (double)labels};
    d->pause = d->background < 0 ? 0 : (float)MIN(MAX(model->pause, 0.01), 0.99);
    engine_limits limits = settings_limits(s, s->plain);
    d->states = engine_new(model_grammar(model), limits);
    limits.paths = true;
    limits.cache /= 4;
    limits.nesting += 32;
    d->paths = engine_new(model_grammar(model), limits);
    if (d->states && d->paths && scratch_init(&d->scratch, labels))
        return GEP_OK;
    gep_decoder_free(d);
    *out = NULL;
    return FAIL_MEMORY(error);
}

gep_status gep_decoder_new(const gep_model *model, gep_decoder **out, gep_error *error) {
    return decoder_new(model, &model->settings, out, error);
}

void gep_decoder_free(gep_decoder *decoder) {
    if (!decoder)
        return;
    scratch *s = &decoder->scratch;
    void *blocks[] = {s->probs,     s->emission, s->by_label,      s->order,    s->cells.at,
                      s->links.at,  s->pools.at, s->candidates.at, s->fates.at, s->holdings.at,
                      s->series.at, s->path.at,  s->buckets.at};
    for (size_t i = 0; i < COUNT_OF(blocks); i++)
        free(blocks[i]);
    engine_free(decoder->states);
    engine_free(decoder->paths);
    free(decoder);
}

size_t gep_decoder_stream_count(const gep_decoder *decoder) {
    return decoder->stream_count;
}

size_t gep_decoder_cache_bytes(const gep_decoder *decoder) {
    return engine_bytes(decoder->states) + engine_bytes(decoder->paths);
}

timing *decoder_take_timing(gep_decoder *d, double fps) {
    timing *t = d->timings;
    while (t && t->fps != fps)
        t = t->next;
    if (!t && (t = timing_new(d->model, &d->settings, fps))) {
        t->next = d->timings;
        d->timings = t;
    }
    if (t)
        t->users++;
    return t;
}

void decoder_drop_timing(gep_decoder *d, timing *t) {
    if (--t->users)
        return;
    timing **link = &d->timings;
    while (*link != t)
        link = &(*link)->next;
    *link = t->next;
    free(t);
}

void decoder_tidy(gep_decoder *d) {
    if (!engine_full(d->states) && !engine_full(d->paths))
        return;
    for (gep_stream *s = d->streams; s; s = s->next) {
        for (size_t i = 0; i < s->beam.cells.count; i++)
            engine_keep(s->beam.cells.at[i].state);
        trail_keep(&s->trail);
    }
    engine_sweep(d->states);
    engine_sweep(d->paths);
}
