#include "stream/decoder.h"

#include "base/fail.h"
#include "check/confidence.h"
#include "model/limits.h"

enum { DEFAULT_BEAM = 24, PLAIN_BEAM = 4096 };

/* Only one parse is replayed for its path, so that engine needs this part of the cache. It keeps
 * finished rules on its stacks, so they may be this much deeper. */
enum { PATH_CACHE_PART = 4, PATH_NESTING = 32 };

static gep_status open_decoder(gep_decoder *d, gep_error *error) {
    const settings *s = &d->settings;
    d->beam = s->plain ? PLAIN_BEAM : DEFAULT_BEAM;
    if (s->beam > 0)
        d->beam = (size_t)s->beam;
    TRY(network_init(&d->network, d->model, s, error));
    engine_limits limits = settings_limits(s, s->plain);
    limits.paths = true;
    limits.cache /= PATH_CACHE_PART;
    limits.nesting += PATH_NESTING;
    TRY(engine_open(model_grammar(d->model), limits, &d->paths, error));
    d->frames_workspace = frames_workspace_new((size_t)s->ages);
    d->forecast_workspace = forecast_workspace_new(d->model->labels.count);
    d->aligner = aligner_new(d->model, s->slip, STEADY_MISS_RATE);
    bool ok = d->aligner && d->frames_workspace && d->forecast_workspace &&
              decoder_take_timing(d, gep_model_fps(d->model), d->model->step_seconds);
    return ok ? GEP_OK : FAIL_MEMORY(error);
}

gep_status decoder_new(const gep_model *model, const settings *s, gep_decoder **out,
                       gep_error *error) {
    *out = NULL;
    gep_decoder *d = NEW(gep_decoder, 1);
    if (!d)
        return FAIL_MEMORY(error);
    *d = (gep_decoder){.model = model, .settings = *s};
    gep_status status = open_decoder(d, error);
    if (status)
        gep_decoder_free(d);
    else
        *out = d;
    return status;
}

gep_status gep_decoder_new(const gep_model *model, gep_decoder **out, gep_error *error) {
    return decoder_new(model, &model->settings, out, error);
}

void gep_decoder_free(gep_decoder *decoder) {
    if (!decoder)
        return;
    for (size_t i = 0; i < decoder->timings.count; i++)
        timing_free(decoder->timings.at[i].timing);
    array_free(&decoder->timings);
    frames_workspace_free(decoder->frames_workspace);
    forecast_workspace_free(decoder->forecast_workspace);
    network_free(&decoder->network);
    engine_free(decoder->paths);
    aligner_free(decoder->aligner);
    free(decoder);
}

size_t gep_decoder_stream_count(const gep_decoder *decoder) {
    return decoder->stream_count;
}

size_t gep_decoder_cache_bytes(const gep_decoder *decoder) {
    return engine_bytes(decoder->network.engine) + engine_bytes(decoder->paths);
}

const timing *decoder_take_timing(gep_decoder *d, double fps, double step_seconds) {
    for (shared_timing *t = d->timings.at; t < array_end(&d->timings); t++)
        if (t->timing->fps == fps && t->timing->step_seconds == step_seconds) {
            t->users++;
            return t->timing;
        }
    timing *made = timing_new(d->model, &d->settings, fps, step_seconds);
    if (made && array_push(&d->timings, (shared_timing){.timing = made, .users = 1}))
        return made;
    timing_free(made);
    return NULL;
}

void decoder_drop_timing(gep_decoder *d, const timing *t) {
    shared_timing *shared = d->timings.at;
    while (shared->timing != t)
        shared++;
    if (--shared->users)
        return;
    timing_free(shared->timing);
    *shared = d->timings.at[--d->timings.count];
}
