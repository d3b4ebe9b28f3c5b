/* Peaks of a label's moving mean. docs/learning.md defines the baseline that they make. */
#include "eval/peak.h"

#include <math.h>

static const double window_share = 0.6;  /* of the label's mean duration */
static const double unknown_seconds = 5; /* the duration of a label that no video has */

/* Frames before the first count as 0, so a video may be shorter than the window. */
static double peak_of(const example *e, size_t labels, int32_t label, size_t window) {
    const float *column = e->probs + label;
    double sum = 0, peak = 0;
    for (size_t f = 0; f < e->frames; f++) {
        sum += column[f * labels];
        if (f >= window)
            sum -= column[(f - window) * labels];
        peak = fmax(peak, sum);
    }
    /* Rounded, so that the running sum's errors break no ties. */
    return (float)(peak / (double)window);
}

static size_t window_of(const dataset *train, int32_t label) {
    double frames = 0, segments = 0;
    for (const example *e = train->at; e < array_end(train); e++)
        for (const span *s = e->spans->at; s < array_end(e->spans); s++)
            if (s->label == label) {
                frames += (double)(s->end - s->start);
                segments++;
            }
    double usual = segments > 0 ? frames / segments : unknown_seconds * train->fps;
    return (size_t)fmax(round(window_share * usual), 1);
}

static int by_value(const void *a, const void *b) {
    return ORDER(*(const double *)a, *(const double *)b);
}

/* `peaks` has room for each video. */
static double median_peak(const dataset *train, int32_t label, size_t window, double *peaks) {
    size_t count = 0;
    for (const example *e = train->at; e < array_end(train); e++)
        if (e->probs && example_has(e, label))
            peaks[count++] = peak_of(e, train->labels->count, label, window);
    sort_items(peaks, count, sizeof *peaks, by_value);
    return count ? (peaks[(count - 1) / 2] + peaks[count / 2]) / 2 : 0;
}

peak_scale *peak_fit(const dataset *train) {
    peak_scale *scales = NEW(peak_scale, train->labels->count);
    double *peaks = NEW(double, train->count);
    if (!scales || !peaks) {
        free(scales);
        free(peaks);
        return NULL;
    }
    for (int32_t label = 0; (size_t)label < train->labels->count; label++) {
        size_t window = window_of(train, label);
        double median = median_peak(train, label, window, peaks);
        scales[label] = (peak_scale){window, median > 0 ? median : 1};
    }
    free(peaks);
    return scales;
}

double peak_score(const peak_scale *scales, size_t labels, const example *e, int32_t label) {
    return peak_of(e, labels, label, scales[label].window) / scales[label].usual_peak;
}
