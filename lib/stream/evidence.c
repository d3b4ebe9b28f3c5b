/* ln e(t, k) = scale * (ln p - adapt * ln usual) + onset * (the change in `recent`).
 *
 * A classifier errs alike for a whole stream, which `adapt` discounts, and alike from frame to
 * frame, which is why the scale is small. But a small scale is slow to see a change. Over one
 * segment the `onset` terms add up to the difference between its two ends, so they speed up and
 * sharpen boundaries without giving a lasting error more weight. */
#include "stream/evidence.h"

#include "base/fail.h"
#include "base/vector_math.h"
#include "model/input.h"

#include <math.h>

/* In seconds. */
static const double look_ahead_memory = 0.5;

/* Added so that a label that is never said is neither boosted nor pruned without bound. */
static const float least_usual = 0.01F, least_look_ahead = 0.01F;
/* These keep floats out of the denormal range, where arithmetic is slow. */
static const float least_log_emission = -27, tiny = 1e-12F;

/* What other labels keep of their weight against one that is certain, so that no beam is emptied.
 */
static const float overruled = 1e-30F;

/* A frame supports a label that has this many times the frame's least probability. */
static const float least_contrast = 1.3F;

bool evidence_init(evidence *e, size_t labels) {
    *e = (evidence){.probs = NEW(double, 2 * labels),
                    .usual = NEW(float, 5 * labels),
                    .supported = NEW(int32_t, labels)};
    if (!e->probs || !e->usual || !e->supported)
        return false;
    e->next_probs = e->probs + labels;
    e->recent = e->usual + labels;
    e->emission = e->recent + labels;
    e->look_ahead = e->emission + labels;
    e->lasting = e->look_ahead + labels;
    return true;
}

void evidence_free(evidence *e) {
    free(e->probs);
    free(e->usual);
    free(e->supported);
}

gep_status evidence_read(evidence *e, const gep_model *model, const settings *s,
                         const gep_frame *frame, gep_error *error) {
    if (frame->size < offsetof(gep_frame, tell) || !(frame->missed >= 0))
        return FAIL(error, GEP_ERROR_USAGE,
                    "set a gep_frame's size to sizeof(gep_frame), and missed to 0 or more");
    frame_layout layout = input_layout(model, s);
    TRY(input_convert(&layout, "probs", frame->probs, frame->count, e->probs, error));
    if (!frame->next_probs)
        return GEP_OK;
    return input_convert(&layout, "next_probs", frame->next_probs, frame->next_count, e->next_probs,
                         error);
}

/* A blank frame supports no action, and counts as a choice of the background. */
static bool is_blank(const double *probs, size_t labels) {
    double least = 1, greatest = 0;
    for (size_t k = 0; k < labels && greatest < least_contrast * least; k++) {
        least = MIN(least, probs[k]);
        greatest = MAX(greatest, probs[k]);
    }
    return labels > 1 && greatest < least_contrast * least;
}

static void correct_confusions(const gep_model *model, const double *probs, float *out) {
    for (size_t k = 0; k < model->labels.count; k++)
        out[k] = (float)probs[k];
    for (const edge *c = model->confusions.at; c < array_end(&model->confusions); c++) {
        float moved = (float)(c->weight * probs[c->from]);
        out[c->from] = MAX(out[c->from] - moved, 0);
        out[c->to] += moved;
    }
}

/* The prior may choose among the labels that a frame supports, and may not supply another. With no
 * escapes, though, a stream could then never get past a step that the classifier missed. */
static void find_support(const float *p, size_t labels, bool strict, int32_t *supported,
                         observation *seen) {
    float least = 1, greatest = vector_greatest(p, labels);
    int32_t choice = 0;
    size_t count = 0;
    while (p[choice] < greatest)
        choice++;
    for (size_t k = 0; k < labels; k++)
        least = MIN(least, p[k]);
    for (int32_t k = 0; (size_t)k < labels; k++) {
        supported[count] = k;
        count += strict || k == choice || p[k] > least_contrast * least;
    }
    seen->choice = choice;
    seen->supported_count = count;
}

/* The means start from the first frame's probabilities, which are in `emission`. */
static void begin_means(evidence *e, size_t labels, const settings *s) {
    for (size_t k = 0; k < labels; k++) {
        e->usual[k] = 1 / (float)labels;
        e->recent[k] = vector_log(e->emission[k] + (float)s->floor);
        e->look_ahead[k] = 0;
    }
}

/* Turns each probability in `emission` into the logarithm of its weight, and notes it for later. */
static void weigh_labels(evidence *e, size_t labels, const settings *s, const timing *t,
                         weighting how) {
    float added = (float)s->floor, adapt = how.adapt, onset = how.onset;
    float usual_rate = 1 - timing_decay(t, 1, how.usual_memory);
    float recent_rate = 1 - timing_decay(t, 1, how.recent_memory);
    float look_ahead_kept = timing_decay(t, 1, look_ahead_memory);
    /* One loop over all five arrays would have too many overlaps to rule out for vectorising. */
    for (size_t k = 0; k < labels; k++) {
        float p = e->emission[k];
        e->lasting[k] = adapt * vector_log(e->usual[k] + least_usual);
        e->usual[k] += usual_rate * (p + tiny - e->usual[k]);
    }
    for (size_t k = 0; k < labels; k++)
        e->look_ahead[k] =
            MAX(e->emission[k] + least_look_ahead, e->look_ahead[k] * look_ahead_kept);
    for (size_t k = 0; k < labels; k++) {
        float log_p = vector_log(e->emission[k] + added);
        float change = recent_rate * (log_p - e->recent[k]);
        float lasting = how.scale * (log_p - e->lasting[k]);
        e->recent[k] += change;
        e->lasting[k] = lasting;
        e->emission[k] = lasting + onset * change;
    }
}

/* A pause that cost nothing in overtime would swallow the actions that a weak classifier takes for
 * background. So it may cost up to one nat in each independent observation, but less as the stream
 * comes to consist of rest, whose evidence `adapt` discounts. */
static float least_stay(const evidence *e, float scale, int32_t background,
                        const observation *seen) {
    if (seen->blank || seen->choice != background)
        return 1;
    return expf(-scale * (1 - e->usual[background]));
}

void evidence_weigh(evidence *e, const gep_model *model, const settings *s, const timing *t,
                    weighting how, observation *seen) {
    size_t labels = model->labels.count;
    correct_confusions(model, e->probs, e->emission);
    seen->supported_count = 0;
    seen->choice = model->background;
    seen->blank = is_blank(e->probs, labels);
    if (!seen->blank)
        find_support(e->emission, labels, s->escape == 0, e->supported, seen);
    else if (model->background != NO_LABEL)
        e->supported[seen->supported_count++] = model->background;
    if (seen->frame == 0)
        begin_means(e, labels, s);
    weigh_labels(e, labels, s, t, how);
    vector_exp_relative(e->emission, labels, least_log_emission);
    if (how.onset > 0)
        vector_exp_relative(e->lasting, labels, least_log_emission);
    else
        memcpy(e->lasting, e->emission, labels * sizeof(float));
    e->weighed = true;
    seen->least_stay = least_stay(e, how.scale, model->background, seen);
    seen->supported = e->supported;
    seen->emission = e->emission;
    seen->look_ahead = e->look_ahead;
}

void evidence_impose(evidence *e, size_t labels, int32_t label, observation *seen) {
    for (size_t k = 0; k < labels; k++) {
        e->probs[k] = (int32_t)k == label;
        e->emission[k] = (int32_t)k == label ? 1 : overruled;
    }
    e->look_ahead[label] = 1;
    e->supported[0] = seen->choice = label;
    e->weighed = false;
    seen->supported_count = 1;
    seen->blank = false;
    seen->least_stay = 1;
}

enum { JUDGED_FRAMES = 30 };

void flatness_observe(flatness *f, const double *probs, size_t labels) {
    if (f->frames == JUDGED_FRAMES)
        return;
    f->frames++;
    f->flat += input_is_flat(probs, labels);
}

bool flatness_is_news(flatness *f) {
    bool news = !f->told && f->frames == JUDGED_FRAMES && f->flat > FLAT_SHARE * JUDGED_FRAMES;
    f->told |= news;
    return news;
}
