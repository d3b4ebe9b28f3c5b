#include "model/input.h"

#include "base/fail.h"
#include "base/file.h"
#include "base/numeric.h"
#include "formats/scores.h"

/* Scores of unknown scale are measured in their frame's own deviations, each worth so many nats. */
static const double nats_for_deviation = 1.5;

frame_layout input_layout(const gep_model *model, const settings *s) {
    return (frame_layout){.labels = &model->labels,
                          .kind = s->input,
                          .background =
                              model->background < 0 ? NULL : model->labels.at[model->background],
                          .temperature = s->temperature,
                          .aliases = &model->source.terminals,
                          .label_of_alias = model->label_of_terminal};
}

void input_sharpen(double *probs, size_t count, double temperature) {
    double top = probs[argmax(probs, count)];
    for (size_t k = 0; k < count; k++)
        probs[k] = pow(probs[k] / top, 1 / temperature);
    normalize(probs, count);
}

bool input_is_flat(const double *probs, size_t count) {
    double top = 0, least = 1;
    for (size_t k = 0; k < count; k++) {
        top = MAX(top, probs[k]);
        least = MIN(least, probs[k]);
    }
    return top > least && top < exp(FLAT_LEAD) * least;
}

static void standardize(double *scores, size_t count) {
    double mean = sum_of(scores, count) / (double)count, squares = 0;
    for (size_t k = 0; k < count; k++)
        squares += (scores[k] - mean) * (scores[k] - mean);
    double deviation = sqrt(squares / (double)count);
    for (size_t k = 0; k < count; k++)
        scores[k] = deviation > 0 ? nats_for_deviation * (scores[k] - mean) / deviation : 0;
}

/* Moves the values after the background's place up by one, and gives that what is left of 1. */
static void insert_background(double *probs, size_t count, size_t background) {
    double left = fmax(1 - sum_of(probs, count), 0);
    memmove(probs + background + 1, probs + background, (count - background) * sizeof *probs);
    probs[background] = left;
}

/* The first label that has this value; there must be one. */
static const char *label_with(const names *labels, const float *values, float value) {
    size_t k = 0;
    while (values[k] != value)
        k++;
    return labels->at[k];
}

static gep_status refuse(const char *field, const char *label, double value, double high,
                         double sum, gep_error *error) {
    if (value < 0)
        return FAIL(error, GEP_ERROR_VALUE,
                    "%s: the value for '%s' is negative (%g); if these are %s, pass --input %s, "
                    "and for similarities --input scores",
                    field, label, value, high > 0 ? "logits" : "logits or log-probabilities",
                    high > 0 ? "logits" : "logprobs");
    return FAIL(error, GEP_ERROR_VALUE,
                "%s: the value for '%s' is %g and all sum to %g, so they are not probabilities; if "
                "they are logits, pass --input logits",
                field, label, value, sum);
}

gep_status input_convert(const frame_layout *layout, const char *field, const float *values,
                         size_t count, double *out, gep_error *error) {
    const names *labels = layout->labels;
    input_kind kind = layout->kind == INPUT_SIGMOIDS ? INPUT_PROBS : layout->kind;
    bool lacks_background = count + 1 == labels->count && count && layout->background;
    if (count != labels->count && !(lacks_background && layout->kind == INPUT_SIGMOIDS))
        return FAIL(error, GEP_ERROR_LENGTH,
                    "%s has length %zu, but the model has %zu labels; send one value for each%s",
                    field, count, labels->count, lacks_background ? SIGMOIDS_ADVICE : "");
    float low = INFINITY, high = -INFINITY;
    double sum = 0;
    for (size_t k = 0; k < count; k++) {
        if (!(values[k] < INFINITY))
            return FAIL(error, GEP_ERROR_VALUE,
                        "%s: the value for '%s' is %s, not a finite number; check the classifier",
                        field, labels->at[k], isnan(values[k]) ? "NaN" : "infinite");
        low = MIN(low, values[k]);
        high = MAX(high, values[k]);
        sum += out[k] = values[k];
    }
    if (kind == INPUT_LOGPROBS && high > 0.01F)
        return FAIL(error, GEP_ERROR_VALUE,
                    "%s: the value for '%s' is positive (%g), so it is no log-probability; check "
                    "--input",
                    field, label_with(labels, values, high), high);
    bool percentages = fabs(sum - 100) <= 1;
    if (kind == INPUT_PROBS && (low < 0 || (high > 1.01F && !percentages))) {
        float wrong = low < 0 ? low : high;
        return refuse(field, label_with(labels, values, wrong), wrong, high, sum, error);
    }
    if (kind == INPUT_SCORES)
        standardize(out, count);
    double top = kind == INPUT_SCORES ? out[argmax(out, count)] : high;
    for (size_t k = 0; kind != INPUT_PROBS && k < count; k++)
        out[k] = exp(out[k] - top);
    if (lacks_background)
        insert_background(out, count++, (size_t)layout_background(layout));
    if (!(normalize(out, count) > 0))
        return FAIL(error, GEP_ERROR_VALUE,
                    "%s: the probabilities are all zero; send equal values to say nothing, or an "
                    "empty list if nothing was detected",
                    field);
    if (layout->temperature > 0 && layout->temperature != 1)
        input_sharpen(out, count, layout->temperature);
    return GEP_OK;
}

gep_status gep_frame_fill(const gep_model *model, const int32_t *labels, const float *values,
                          size_t count, float *out, gep_error *error) {
    gep_score *scores = NEW(gep_score, count);
    for (size_t i = 0; scores && i < (values ? count : MIN(count, (size_t)1)); i++)
        scores[i] = (gep_score){.id = labels[i], .value = values ? values[i] : 0};
    gep_status status =
        scores ? gep_frame_match(model, scores, count, !values, out, error) : FAIL_MEMORY(error);
    free(scores);
    return status;
}

gep_status gep_frame_match(const gep_model *model, const gep_score *scores, size_t count, bool bare,
                           float *out, gep_error *error) {
    frame_layout layout = input_layout(model, &model->settings);
    return scores_fill(&layout, scores, count, bare, out, error);
}

gep_status gep_frames_load(const char *path, const gep_model *model, gep_frames **out,
                           gep_error *error) {
    return gep_frames_load_video(path, NULL, model, out, error);
}

gep_status gep_frames_load_video(const char *path, const char *video, const gep_model *model,
                                 gep_frames **out, gep_error *error) {
    return gep_frames_load_selected(path, video, NULL, model, out, error);
}

gep_status gep_frames_load_selected(const char *path, const char *video, const char *select,
                                    const gep_model *model, gep_frames **out, gep_error *error) {
    text bytes = {0};
    *out = NULL;
    gep_status status = file_read(path, &bytes, error);
    if (!status)
        status = gep_frames_read(path, bytes.at, bytes.count, video, select, model, out, error);
    text_free(&bytes);
    return status;
}

gep_status gep_frames_read(const char *name, const void *bytes, size_t size, const char *video,
                           const char *select, const gep_model *model, gep_frames **out,
                           gep_error *error) {
    frame_reading how = {.layout = input_layout(model, &model->settings),
                         .fps = gep_model_fps(model),
                         .video = video,
                         .select = select};
    *out = NEW(gep_frames, 1);
    gep_status status =
        *out ? frames_read(name, bytes, size, &how, *out, error) : FAIL_MEMORY(error);
    if (status) {
        gep_frames_free(*out);
        *out = NULL;
    }
    return status;
}
