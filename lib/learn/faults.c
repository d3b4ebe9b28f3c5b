#include "learn/faults.h"

#include "base/numeric.h"
#include "model/input.h"

/* After sharpening, a frame's best label leads the mean of the others by so many nats. */
static const double sharp_lead = 4;

/* A delay is sought up to these seconds. It counts if it mends this share of the frames that are
 * wrong, or the second share if every one of several videos gains by it. */
static const double longest_delay = 10, clear_gain = 0.25, steady_gain = 0.03;
enum { SEVERAL_VIDEOS = 5 };

static double lead_of(const float *row, size_t labels) {
    static const double tiny = 1e-30;
    double top = 0, logs = 0;
    for (size_t k = 0; k < labels; k++) {
        top = fmax(top, row[k]);
        logs += log(row[k] + tiny);
    }
    return ((double)labels * log(top) - logs) / (double)(labels - 1);
}

static double temperature_of(const dataset *d) {
    size_t labels = d->labels->count;
    double leads = 0, flat = 0, frames = 0;
    for (const example *e = d->at; labels > 1 && e < array_end(d); e++)
        for (size_t f = 0; f < e->frames; f++) {
            double lead = lead_of(e->probs + f * labels, labels);
            bool is_flat = lead > 0 && lead < FLAT_LEAD;
            leads += is_flat ? lead : 0;
            flat += is_flat;
            frames += lead > 0;
        }
    return flat > FLAT_SHARE * frames ? fmax(leads / flat / sharp_lead, LEAST_TEMPERATURE) : 1;
}

static bool sharpen(mended *m, const dataset *given) {
    size_t labels = given->labels->count;
    double *row = NEW(double, labels);
    bool ok = row != NULL;
    for (size_t v = 0; v < given->count; v++) {
        example *e = &m->data.at[v];
        ok &= (e->probs = NEW(float, e->frames *labels)) != NULL;
        for (size_t i = 0; ok && i < e->frames * labels; i += labels) {
            for (size_t k = 0; k < labels; k++)
                row[k] = given->at[v].probs[i + k];
            input_sharpen(row, labels, m->temperature);
            for (size_t k = 0; k < labels; k++)
                e->probs[i + k] = (float)row[k];
        }
    }
    free(row);
    return ok;
}

/* The sum over the true frames of what the scores, so much later, give to other labels. Every delay
 * up to `reach` is judged on the same frames. */
static double error_at(const dataset *d, const example *e, size_t delay, size_t reach) {
    double sum = 0;
    for (const span *s = e->spans->at; s < array_end(e->spans); s++)
        for (size_t f = (size_t)s->start; f < (size_t)s->end && f + reach < e->frames; f++)
            sum += 1 - e->probs[(f + delay) * d->labels->count + (size_t)s->label];
    return sum;
}

static size_t delay_of(const dataset *d) {
    size_t reach = (size_t)(longest_delay * d->fps), best = 0, gaining = 0;
    for (const example *e = d->at; e < array_end(d); e++)
        reach = MIN(reach, e->frames / 4);
    double at_once = 0, least = INFINITY;
    for (size_t delay = 0; delay <= reach; delay++) {
        double error = 0;
        for (const example *e = d->at; e < array_end(d); e++)
            error += error_at(d, e, delay, reach);
        at_once = delay ? at_once : error;
        best = error < least ? delay : best;
        least = fmin(least, error);
    }
    for (const example *e = d->at; e < array_end(d); e++)
        gaining += error_at(d, e, best, reach) < error_at(d, e, 0, reach);
    bool steady = gaining == d->count && d->count >= SEVERAL_VIDEOS;
    return least < (1 - (steady ? steady_gain : clear_gain)) * at_once ? best : 0;
}

/* The truth is made as late as the scores. Its first segment grows, and its last ones shrink. */
static bool delay_truth(mended *m) {
    if (!(m->spans = NEW(span_array, m->data.count)))
        return false;
    for (size_t v = 0; v < m->data.count; v++) {
        example *e = &m->data.at[v];
        for (const span *s = e->spans->at; s < array_end(e->spans); s++) {
            span late = {s->start ? s->start + (int64_t)m->delay : 0,
                         MIN(s->end + (int64_t)m->delay, (int64_t)e->frames), s->label};
            if (late.start < late.end && !array_push(&m->spans[v], late))
                return false;
        }
        e->spans = &m->spans[v];
    }
    return true;
}

bool faults_mend(const dataset *d, bool find_temperature, bool find_delay, mended *out) {
    *out = (mended){.data = {d->labels, d->background, d->fps, d->timed}, .temperature = 1};
    for (const example *e = d->at; e < array_end(d); e++)
        if (!array_push(&out->data, *e))
            return false;
    if (!d->at[0].probs)
        return true;
    out->temperature = find_temperature ? temperature_of(d) : 1;
    if (out->temperature != 1 && !sharpen(out, d))
        return false;
    out->delay = find_delay && d->timed ? delay_of(&out->data) : 0;
    return !out->delay || delay_truth(out);
}

void mended_free(mended *m) {
    for (size_t v = 0; v < m->data.count; v++) {
        if (m->temperature != 1)
            free(m->data.at[v].probs);
        if (m->spans)
            array_free(&m->spans[v]);
    }
    free(m->spans);
    array_free(&m->data);
}
