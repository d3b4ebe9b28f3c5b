#include "check/peaks.h"

#include "base/vector_math.h"

#include <math.h>

/* Added to each probability, which keeps the means out of the slow denormal range. */
static const float least_probability = 1e-6F;

/* Odds count up to this much either way. */
static const float greatest_odds = 1e4F;

static peak new_stretch(int32_t label, int64_t frame) {
    return (peak){.start = frame, .frame = frame, .label = label};
}

bool peaks_begin(peaks *p, size_t labels) {
    peaks_free(p);
    *p = (peaks){.labels = NEW(label_means, labels), .label_count = labels, .current = -1};
    for (size_t k = 0; p->labels && k < labels; k++)
        p->labels[k].open = p->labels[k].stock = new_stretch((int32_t)k, 0);
    return p->labels;
}

void peaks_free(peaks *p) {
    free(p->labels);
    array_free(&p->closed);
    *p = (peaks){0};
}

static void make_room_for(peaks *p, int32_t label) {
    peak *oldest[2] = {NULL, NULL};
    size_t count = 0;
    for (peak *one = p->closed.at; one < array_end(&p->closed); one++)
        if (one->label == label && count++ < COUNT_OF(oldest))
            oldest[count - 1] = one;
    if (count < PEAKS_OF_LABEL)
        return;
    if (oldest[1]->top.slow > oldest[0]->top.slow)
        oldest[0]->frame = oldest[1]->frame;
    oldest[0]->top = higher_means(oldest[0]->top, oldest[1]->top);
    p->closed.count--;
    memmove(oldest[1], oldest[1] + 1, (size_t)(array_end(&p->closed) - oldest[1]) * sizeof(peak));
}

static bool close_stretch(peaks *p, int32_t label, int64_t frame) {
    if (label < 0)
        return true;
    make_room_for(p, label);
    if (!array_push(&p->closed, p->labels[label].open))
        return false;
    p->labels[label].open = new_stretch(label, frame);
    return true;
}

/* From 0 for a probability of 0, to 1 for one of 1. */
static float scaled_logit(float p) {
    float odds = (p + 1 / greatest_odds) / (MAX(1 - p, 0) + 1 / greatest_odds);
    return MIN(MAX((1 + vector_log(odds) / logf(greatest_odds)) / 2, least_probability), 1);
}

/* A mean that falls only remembers earlier frames, so a peak counts only while it rises. */
static void add_probability(label_means *m, int64_t frame, float probability) {
    moving_means rise = {sqrtf(probability) - m->now.slow, probability - m->now.fast};
    m->now.slow += m->rate.slow * rise.slow;
    m->now.fast += m->rate.fast * rise.fast;
    if (rise.slow > 0 && m->now.slow > m->open.top.slow) {
        m->open.top.slow = m->now.slow;
        m->open.frame = frame;
    }
    if (rise.fast > 0 && m->now.fast > m->open.top.fast)
        m->open.top.fast = m->now.fast;
    if (m->rate.odds == 0)
        return;
    rise.odds = scaled_logit(probability) - m->now.odds;
    m->now.odds += m->rate.odds * rise.odds;
    if (rise.odds > 0 && m->now.odds > m->open.top.odds)
        m->open.top.odds = m->now.odds;
}

bool peaks_observe(peaks *p, int64_t frame, const double *probs, int32_t current) {
    if (current != p->current &&
        (!close_stretch(p, p->current, frame) || !close_stretch(p, current, frame)))
        return false;
    p->current = current;
    for (size_t k = 0; k < p->label_count; k++)
        add_probability(&p->labels[k], frame, (float)probs[k] + least_probability);
    return true;
}

void peaks_take_stock(peaks *p) {
    for (label_means *m = p->labels; m < p->labels + p->label_count; m++)
        m->stock = m->open;
}

void peaks_forget_before(peaks *p, int64_t frame) {
    size_t kept = 0;
    for (const peak *one = p->closed.at; one < array_end(&p->closed); one++)
        if (one->frame >= frame)
            p->closed.at[kept++] = *one;
    p->closed.count = kept;
    for (label_means *m = p->labels; m < p->labels + p->label_count; m++)
        if (m->open.frame < frame)
            m->open = new_stretch(m->open.label, frame);
}

const peak *peaks_next(const peaks *p, int32_t label, size_t *cursor) {
    while (*cursor < p->closed.count)
        if (p->closed.at[(*cursor)++].label == label)
            return &p->closed.at[*cursor - 1];
    return (*cursor)++ == p->closed.count ? &p->labels[label].stock : NULL;
}
