#include "model/precedents.h"

#include <assert.h>
#include <math.h>

/* What it adds to the distance if two performances are in different actions. A label of the mean
 * length adds 1 if one of them has done it and the other has not. */
static const float other_action = 8;
/* A precedent's weight falls by a factor of e with each such share of the deviation of their
 * distances. */
static const double bandwidth = 0.5, least_deviation = 1e-3;

/* The first seconds of a label say more than the last, and those past its usual time nothing. */
static float extent_of(const precedents *p, int32_t label, float seconds) {
    return sqrtf(MIN(seconds, p->usual[label]) * p->usual[label]) / p->mean_usual;
}

static past_action *end_of_precedent(const precedents *p, const past_action *first) {
    past_action *end = p->actions.at + (first - p->actions.at) + 1;
    while (end < array_end(&p->actions) && !end->first)
        end++;
    return end;
}

/* `spent` is all 0 before and after. */
static void time_precedent(precedents *p, past_action *first, float *spent, float *having) {
    past_action *end = end_of_precedent(p, first);
    float after = 0;
    for (past_action *a = first; a < end; a++) {
        a->before = spent[a->label];
        spent[a->label] += a->seconds;
        p->usual[a->label] += a->seconds;
        having[a->label] += a->before == 0 ? 1.0F : 0.0F;
    }
    for (past_action *a = end; a > first; a--) {
        a[-1].after = after;
        after += a[-1].seconds;
        spent[a[-1].label] = 0;
    }
}

static void drop_pauses(precedents *p, int32_t background) {
    size_t kept = 0;
    bool first = false;
    for (const past_action *a = p->actions.at; a < array_end(&p->actions); a++) {
        first |= a->first;
        if (a->label == background)
            continue;
        p->actions.at[kept] = *a;
        p->actions.at[kept++].first = first;
        first = false;
    }
    p->actions.count = kept;
}

bool precedents_prepare(precedents *p, size_t labels, int32_t background) {
    if (!p->actions.count)
        return true;
    if (!(p->usual = NEW(float, 3 * labels)))
        return false;
    float *spent = p->usual + labels, *having = spent + labels, used = 0;
    for (past_action *a = p->actions.at; a < array_end(&p->actions); a = end_of_precedent(p, a))
        time_precedent(p, a, spent, having);
    for (int32_t k = 0; (size_t)k < labels; k++) {
        if (having[k] == 0 || k == background)
            continue;
        p->usual[k] /= having[k];
        p->mean_usual += (p->usual[k] - p->mean_usual) / ++used;
    }
    drop_pauses(p, background);
    for (past_action *a = p->actions.at; a < array_end(&p->actions); a++) {
        a->extent[0] = extent_of(p, a->label, a->before);
        a->extent[1] = extent_of(p, a->label, a->before + a->seconds);
    }
    return true;
}

void precedents_free(precedents *p) {
    array_free(&p->actions);
    free(p->usual);
}

typedef struct {
    float distance; /* but for a term that is the same for all precedents */
    time_to_go left;
} match;

/* What the squared distance from `ours` gains as a label's extent grows. */
static float gain(float ours, float from, float to) {
    return (to - ours) * (to - ours) - (from - ours) * (from - ours);
}

/* A precedent is tried at the end of each action, or at the same age in one of the latest label. */
static match nearest_moment(const precedents *p, const past_action *first, headway now) {
    match nearest = {.distance = INFINITY};
    float distance = 0;
    for (const past_action *a = first, *end = end_of_precedent(p, first); a < end; a++) {
        float ours = extent_of(p, a->label, now.spent[a->label]), before = distance;
        distance += gain(ours, a->extent[0], a->extent[1]);
        match here = {distance + other_action, {0, a->after}};
        if (a->label == now.latest) {
            float age = MIN(now.age, a->seconds);
            here.distance =
                before + gain(ours, a->extent[0], extent_of(p, a->label, a->before + age));
            here.left.within = a->seconds - age;
        }
        nearest = here.distance < nearest.distance ? here : nearest;
    }
    return nearest;
}

time_to_go precedents_match(const precedents *p, headway now) {
    match found[MAX_PRECEDENTS];
    size_t count = 0;
    double least = INFINITY, mean = 0, variance = 0, total = 0;
    for (const past_action *a = p->actions.at; a < array_end(&p->actions);
         a = end_of_precedent(p, a)) {
        assert(count < MAX_PRECEDENTS);
        found[count] = nearest_moment(p, a, now);
        least = MIN(least, found[count].distance);
        mean += found[count++].distance;
    }
    mean /= (double)count;
    for (size_t i = 0; i < count; i++)
        variance += (found[i].distance - mean) * (found[i].distance - mean) / (double)count;
    time_to_go sum = {0, 0};
    for (size_t i = 0; i < count; i++) {
        double weight =
            exp((least - found[i].distance) / (bandwidth * sqrt(variance) + least_deviation));
        sum.within += weight * found[i].left.within;
        sum.after += weight * found[i].left.after;
        total += weight;
    }
    return (time_to_go){sum.within / total, sum.after / total};
}
