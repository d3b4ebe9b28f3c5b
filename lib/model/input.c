#include "model/input.h"

#include "base/fail.h"
#include "base/numeric.h"
#include "formats/frame_files.h"
#include "formats/scores.h"
#include "model/model.h"

static gep_status refuse(const char *field, const char *label, double value, double high,
                         double sum, gep_error *error) {
    if (value < 0)
        return FAIL(error, GEP_ERROR_VALUE,
                    "%s: the value for '%s' is negative (%g); if these are %s, pass --input %s",
                    field, label, value, high > 0 ? "logits" : "logits or log-probabilities",
                    high > 0 ? "logits" : "logprobs");
    return FAIL(error, GEP_ERROR_VALUE,
                "%s: the value for '%s' is %g and all sum to %g, so they are not probabilities; if "
                "they are logits, pass --input logits",
                field, label, value, sum);
}

gep_status input_convert(input_kind kind, const names *labels, const char *field,
                         const float *values, size_t count, double *out, gep_error *error) {
    if (count != labels->count)
        return FAIL(error, GEP_ERROR_LENGTH,
                    "%s has length %zu, but the model has %zu labels; send one value for each",
                    field, count, labels->count);
    size_t low = 0, high = 0;
    double sum = 0;
    for (size_t k = 0; k < count; k++) {
        if (!(values[k] < INFINITY))
            return FAIL(error, GEP_ERROR_VALUE,
                        "%s: the value for '%s' is %s, not a finite number; check the classifier",
                        field, labels->at[k], isnan(values[k]) ? "NaN" : "infinite");
        low = values[k] < values[low] ? k : low;
        high = values[k] > values[high] ? k : high;
        sum += out[k] = values[k];
    }
    if (kind == INPUT_LOGPROBS && values[high] > 0.01F)
        return FAIL(error, GEP_ERROR_VALUE,
                    "%s: the value for '%s' is positive (%g), so it is no log-probability; check "
                    "--input",
                    field, labels->at[high], values[high]);
    bool percentages = fabs(sum - 100) <= 1;
    if (kind == INPUT_PROBS && (values[low] < 0 || (values[high] > 1.01F && !percentages))) {
        size_t k = values[low] < 0 ? low : high;
        return refuse(field, labels->at[k], values[k], values[high], sum, error);
    }
    for (size_t k = 0; kind != INPUT_PROBS && k < count; k++)
        out[k] = exp(out[k] - values[high]);
    if (!(normalize(out, count) > 0))
        return FAIL(error, GEP_ERROR_VALUE,
                    "%s: the probabilities are all zero; send equal values to say nothing", field);
    return GEP_OK;
}

gep_status gep_frame_fill(const gep_model *model, const int32_t *labels, const float *values,
                          size_t count, float *out, gep_error *error) {
    return frame_fill(model->settings.input, &model->labels, labels, values, count, out, error);
}

gep_status gep_frames_load(const char *path, const gep_model *model, gep_frames **out,
                           gep_error *error) {
    return gep_frames_load_video(path, NULL, model, out, error);
}

gep_status gep_frames_load_video(const char *path, const char *video, const gep_model *model,
                                 gep_frames **out, gep_error *error) {
    frame_reading how = {.labels = &model->labels, .kind = model->settings.input, .video = video};
    *out = NEW(gep_frames, 1);
    gep_status status = *out ? frames_load(path, &how, *out, error) : FAIL_MEMORY(error);
    if (status) {
        gep_frames_free(*out);
        *out = NULL;
    }
    return status;
}
