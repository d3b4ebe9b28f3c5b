#include "eval/score.h"

#include "base/numeric.h"

#include <string.h>

static const double overlaps[OVERLAPS] = {0.1, 0.25, 0.5};

bool track_init(track *t, size_t frames, size_t horizon) {
    size_t labels = frames * (3 + horizon);
    *t = (track){frames, horizon, .current = NEW(int32_t, labels),
                 .current_p = NEW(float, 2 * frames),
                 .next_distributions = NEW(frame_next_distribution, frames)};
    if (!t->current || !t->current_p || !t->next_distributions)
        return false;
    memset(t->current, 0xff, labels * sizeof(int32_t));
    t->next = t->current + frames;
    t->final = t->next + frames;
    t->future = t->final + frames;
    t->next_p = t->current_p + frames;
    return true;
}

void track_free(track *t) {
    free(t->current);
    free(t->current_p);
    free(t->next_distributions);
    array_free(&t->segments);
    *t = (track){0};
}

bool tally_init(tally *t, size_t labels, int32_t background, size_t horizon) {
    size_t cells = labels * (labels + 1);
    *t = (tally){labels, horizon, background,
                 .confusion = {NEW(double, TASKS *cells + 2 * horizon)}};
    if (!t->confusion[0])
        return false;
    for (size_t i = 1; i < TASKS; i++)
        t->confusion[i] = t->confusion[i - 1] + cells;
    t->ahead = t->confusion[TASKS - 1] + cells;
    t->ahead_right = t->ahead + horizon;
    return true;
}

void tally_free(tally *t) {
    free(t->confusion[0]);
    *t = (tally){0};
}

bool spans_of(const int32_t *labels, size_t frames, int32_t except, span_array *out) {
    for (int64_t t = 0; (size_t)t < frames; t++)
        if (labels[t] >= 0 && labels[t] != except &&
            !spans_extend(out, (span){t, t + 1, labels[t]}))
            return false;
    return true;
}

/* Each claimed segment takes the free true one of its label that it overlaps most. */
static double count_matches(const span_array *actual, const span_array *claimed, double least,
                            int32_t *taken) {
    double matches = 0;
    memset(taken, 0, actual->count * sizeof *taken);
    for (size_t i = 0, first = 0; i < claimed->count; i++) {
        span c = claimed->at[i];
        double best = 0;
        size_t partner = 0;
        while (first < actual->count && actual->at[first].end <= c.start)
            first++;
        for (size_t j = first; j < actual->count && actual->at[j].start < c.end; j++) {
            span a = actual->at[j];
            double shared = (double)(MIN(a.end, c.end) - MAX(a.start, c.start)) /
                            (double)(MAX(a.end, c.end) - MIN(a.start, c.start));
            if (a.label == c.label && !taken[j] && shared > best) {
                best = shared;
                partner = j;
            }
        }
        if (best >= least) {
            taken[partner] = true;
            matches++;
        }
    }
    return matches;
}

static bool add_segments(segment_tally *t, const int32_t *known, const span_array *actual,
                         const int32_t *said, size_t frames, int32_t background) {
    span_array claimed = {0};
    int32_t *scratch = spans_of(said, frames, background, &claimed)
                           ? NEW(int32_t, actual->count + claimed.count)
                           : NULL;
    size_t distance = SIZE_MAX, longer = MAX(actual->count, claimed.count);
    if (scratch) {
        for (size_t i = 0; i < actual->count + claimed.count; i++)
            scratch[i] =
                i < actual->count ? actual->at[i].label : claimed.at[i - actual->count].label;
        distance = edit_distance(scratch, actual->count, scratch + actual->count, claimed.count);
        for (size_t i = 0; i < OVERLAPS; i++)
            t->matched[i] += count_matches(actual, &claimed, overlaps[i], scratch);
    }
    t->edit += longer ? 1 - (double)distance / (double)longer : 1;
    t->videos++;
    t->segments += (double)(actual->count + claimed.count);
    for (size_t f = 0; f < frames; f++) {
        t->frames += known[f] >= 0;
        t->right += known[f] >= 0 && said[f] == known[f];
    }
    free(scratch);
    array_free(&claimed);
    return distance != SIZE_MAX;
}

static void note(tally *t, task which, int32_t actual, int32_t answer) {
    t->confusion[which]
                [(size_t)actual * (t->labels + 1) + (answer < 0 ? t->labels : (size_t)answer)]++;
}

void calibration_add(calibration *c, double p, bool right) {
    size_t bin = MIN((size_t)(p * CALIBRATION_BINS), (size_t)CALIBRATION_BINS - 1);
    c->count[bin]++;
    c->claimed[bin] += p;
    c->right[bin] += right;
}

static void add_frames(tally *t, const int32_t *known, const span_array *actual,
                       const track *said) {
    for (size_t f = 0, coming = 0; f < said->frames; f++) {
        while (coming < actual->count && (size_t)actual->at[coming].start <= f)
            coming++;
        if (known[f] >= 0) {
            note(t, TASK_CURRENT, known[f], said->current[f]);
            calibration_add(&t->current, said->current_p[f], said->current[f] == known[f]);
        }
        if (coming < actual->count) {
            note(t, TASK_NEXT, actual->at[coming].label, said->next[f]);
            calibration_add(&t->next, said->next_p[f], said->next[f] == actual->at[coming].label);
        } else if (said->knows_end) {
            calibration_add(&t->next, said->next_p[f], false);
        }
        for (size_t h = 0; h < said->horizon && f + 1 + h < said->frames; h++) {
            int32_t later = known[f + 1 + h], answer = said->future[f * said->horizon + h];
            if (later < 0)
                continue;
            note(t, TASK_FUTURE, later, answer);
            t->ahead[h]++;
            t->ahead_right[h] += answer == later;
        }
    }
}

static void add_delays(tally *t, const span_array *actual, const int32_t *current) {
    for (size_t i = 0; i < actual->count; i++) {
        span a = actual->at[i];
        int64_t f = a.start;
        while (f < a.end && current[f] != a.label)
            f++;
        t->actions++;
        t->detected += f < a.end;
        t->delay_frames += f < a.end ? (double)(f - a.start) : 0;
    }
}

int32_t *labels_of_spans(const span_array *spans, size_t frames) {
    int32_t *labels = NEW(int32_t, frames);
    if (!labels)
        return NULL;
    memset(labels, 0xff, frames * sizeof *labels);
    for (size_t i = 0; i < spans->count; i++)
        for (int64_t f = spans->at[i].start; f < spans->at[i].end && (size_t)f < frames; f++)
            labels[f] = spans->at[i].label;
    return labels;
}

bool segment_is_right(const int32_t *labels, gep_segment segment) {
    int64_t right = 0;
    for (int64_t f = segment.start; f < segment.end; f++)
        right += labels[f] == segment.label;
    return 2 * right > segment.end - segment.start;
}

bool tally_add(tally *t, const span_array *known, const track *said) {
    size_t frames = said->frames;
    int32_t *labels = labels_of_spans(known, frames);
    if (!labels)
        return false;
    span_array actual = {0};
    bool ok = spans_of(labels, frames, t->background, &actual) &&
              add_segments(&t->online, labels, &actual, said->current, frames, t->background) &&
              add_segments(&t->final, labels, &actual, said->final, frames, t->background);
    add_frames(t, labels, &actual, said);
    add_delays(t, &actual, said->current);
    array_free(&actual);
    free(labels);
    return ok;
}

static double points(double part, double whole) {
    return whole > 0 ? 100 * part / whole : 0;
}

static segment_scores segment_points(const segment_tally *t) {
    segment_scores s = {points(t->right, t->frames), points(t->edit, t->videos), {0}};
    for (size_t i = 0; i < OVERLAPS; i++)
        s.f1[i] = points(2 * t->matched[i], t->segments);
    return s;
}

/* Means over the labels that occur in the truth. Returns the plain accuracy. */
static double macro_points(const double *confusion, size_t labels, macro_scores *out) {
    double right = 0, all = 0, present = 0;
    macro_scores sum = {0};
    for (size_t k = 0; k < labels; k++) {
        double hits = confusion[k * (labels + 2)],
               actual = sum_of(confusion + k * (labels + 1), labels + 1), claimed = 0;
        for (size_t j = 0; j < labels; j++)
            claimed += confusion[j * (labels + 1) + k];
        right += hits;
        all += actual;
        present += actual > 0;
        sum.precision += points(hits, claimed);
        sum.recall += points(hits, actual);
        sum.f1 += points(2 * hits, actual + claimed);
    }
    present = MAX(present, 1);
    *out = (macro_scores){sum.precision / present, sum.recall / present, sum.f1 / present};
    return points(right, all);
}

double calibration_error(const calibration *c) {
    double error = 0;
    for (size_t bin = 0; bin < CALIBRATION_BINS; bin++)
        error += fabs(c->claimed[bin] - c->right[bin]);
    return points(error, sum_of(c->count, CALIBRATION_BINS));
}

scores tally_scores(const tally *t) {
    scores s = {.online = segment_points(&t->online),
                .final = segment_points(&t->final),
                .delay_frames = t->delay_frames / MAX(t->detected, 1),
                .detected = points(t->detected, t->actions),
                .current_calibration = calibration_error(&t->current),
                .next_calibration = calibration_error(&t->next)};
    macro_points(t->confusion[TASK_CURRENT], t->labels, &s.macro[TASK_CURRENT]);
    s.future = macro_points(t->confusion[TASK_FUTURE], t->labels, &s.macro[TASK_FUTURE]);
    s.next = macro_points(t->confusion[TASK_NEXT], t->labels, &s.macro[TASK_NEXT]);
    s.mean =
        (s.online.accuracy + s.online.edit + s.online.f1[OVERLAPS - 1] + s.next + s.future) / 5;
    return s;
}
