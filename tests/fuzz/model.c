/* Any text as a model; what loads must also decode, unless a stream has no way to begin. */
#include "model/model.h"
#include "tests/fuzz/fuzz.h"

#include <math.h>

enum { MAX_LABELS = 32, FRAMES = 12 };

static void decode(const gep_model *model, gep_stream *stream, size_t salt) {
    size_t labels = gep_model_label_count(model);
    gep_error error;
    bool may_refuse = model->settings.escape < 1e-20;
    for (size_t t = 0; t < FRAMES; t++) {
        float probs[MAX_LABELS] = {0};
        probs[(t / 2 + salt) % labels] = 1;
        const gep_prediction *p = NULL;
        const char *label = gep_model_label(model, (int32_t)(salt / 7 % labels));
        gep_tell tell = {.size = sizeof tell};
        *(salt % 3 == 0 ? &tell.done : &tell.not_done) = salt % 3 == 2 ? NULL : label;
        tell.goal = salt % 3 == 2 ? gep_model_goal(model, 0) : NULL;
        if (t == salt % (2 * (size_t)FRAMES))
            succeeded(gep_stream_tell(stream, &tell, &error), &error);
        gep_status status = gep_stream_push(stream, probs, labels, &p, &error);
        if (status == GEP_ERROR_IMPOSSIBLE && may_refuse)
            continue;
        require(status == GEP_OK);
        may_refuse = false;
        double sum = p->end;
        for (size_t k = 0; k < labels; k++)
            sum += p->next_probs[k];
        require(fabs(sum - 1) < 1e-6 && p->fit >= 0 && p->fit <= 1);
    }
    require(gep_stream_close(stream, GEP_REASON_END, &error) == GEP_OK);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    gep_options *options = NULL;
    gep_model *model = NULL;
    gep_decoder *decoder = NULL;
    gep_stream *stream = NULL;
    gep_error error;
    require(!gep_options_new(&options, NULL) &&
            !gep_options_set(options, "max-labels", "32", NULL) &&
            !gep_options_set(options, "beam", "8", NULL) &&
            !gep_options_set(options, "states", "16", NULL) &&
            !gep_options_set(options, "nesting", "12", NULL));
    if (succeeded(gep_model_read("fuzz", data, size, options, &model, &error), &error) &&
        succeeded(gep_decoder_new(model, &decoder, &error), &error) &&
        succeeded(gep_stream_new(decoder, 2, &stream, &error), &error))
        decode(model, stream, size);
    gep_stream_free(stream);
    gep_decoder_free(decoder);
    gep_model_free(model);
    gep_options_free(options);
    return 0;
}
