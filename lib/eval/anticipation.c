#include "eval/anticipation.h"

#include <math.h>

const double act_thresholds[THRESHOLDS] = {0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9};

/* An act is right if its action is the next to begin, within this many horizons. */
enum { PATIENT_HORIZONS = 2 };

/* A threshold is suggested only if it gave this many right acts. */
enum { LEAST_RIGHT_ACTS = 3 };

static bool add_wait(anticipation *f, const frame_next_distribution *said, int64_t frames,
                     double fps) {
    double seconds = (double)frames / fps;
    f->median_error += fabs(said->when[1] - seconds);
    f->mean_error += fabs(said->in - seconds);
    f->covered += said->when[0] <= (float)seconds && (float)seconds <= said->when[2];
    return array_push(&f->waits, (int32_t)frames);
}

static void add_future(anticipation *f, const int32_t *known, const track *said, size_t frame) {
    for (size_t h = 0; h < said->horizon && frame + 1 + h < said->frames; h++) {
        int32_t later = known[frame + 1 + h], answer = said->future[frame * said->horizon + h];
        if (later < 0)
            continue;
        for (int changed = 0; changed <= (later != known[frame]); changed++) {
            __typeof__(f->ahead) *counts = changed ? &f->changed : &f->ahead;
            counts->count++;
            counts->forecast += answer == later;
            counts->continuing += said->current[frame] == later;
        }
        if (h + 1 == said->horizon)
            calibration_add(&f->future, said->next_distributions[frame].future_p, answer == later);
    }
}

/* A robot acts when the likeliest `soon` rises to the threshold, and then leaves that label alone
 * for as long as the act could prove right. Only the first right act for an action counts. */
static void add_acts(act_tally *t, double threshold, const span_array *actual, const track *said,
                     int64_t *acted) {
    int64_t patience = PATIENT_HORIZONS * (int64_t)said->horizon;
    size_t coming = 0, served = SIZE_MAX;
    for (int64_t frame = 0; (size_t)frame < said->frames; frame++) {
        const frame_next_distribution *now = &said->next_distributions[frame];
        while (coming < actual->count && actual->at[coming].start <= frame)
            coming++;
        bool held = frame && now[-1].soon == now->soon && now[-1].soon_p >= threshold;
        if (now->soon_p < threshold || held || frame < acted[now->soon])
            continue;
        acted[now->soon] = frame + patience;
        if (coming < actual->count && coming != served && actual->at[coming].label == now->soon &&
            actual->at[coming].start - frame <= patience) {
            served = coming;
            t->right++;
            t->warning += (double)(actual->at[coming].start - frame);
        } else {
            t->wrong++;
        }
    }
}

static bool add_frames(anticipation *f, const int32_t *known, const span_array *actual,
                       const track *said, double fps) {
    for (size_t frame = 0, coming = 0; frame < said->frames; frame++) {
        const frame_next_distribution *now = &said->next_distributions[frame];
        while (coming < actual->count && (size_t)actual->at[coming].start <= frame)
            coming++;
        int64_t wait = coming < actual->count ? actual->at[coming].start - (int64_t)frame : 0;
        if (wait && said->next[frame] >= 0 && !add_wait(f, now, wait, fps))
            return false;
        calibration_add(&f->soon, now->soon_p,
                        wait && (size_t)wait <= said->horizon &&
                            actual->at[coming].label == now->soon);
        add_future(f, known, said, frame);
    }
    return true;
}

bool anticipation_add(anticipation *f, const dataset *d, const example *e, const track *said) {
    span_array actual = {0};
    int32_t *known = labels_of_spans(e->spans, said->frames);
    int64_t *acted = NEW(int64_t, THRESHOLDS * d->labels->count);
    bool ok = known && acted && spans_of(known, said->frames, d->background, &actual) &&
              add_frames(f, known, &actual, said, d->fps);
    for (size_t i = 0; ok && i < THRESHOLDS; i++)
        add_acts(&f->acts[i], act_thresholds[i], &actual, said, acted + i * d->labels->count);
    for (size_t i = 0; ok && i < said->segments.count; i++)
        calibration_add(&f->segment, said->segments.at[i].p,
                        segment_is_right(known, said->segments.at[i].segment));
    f->actions += (double)actual.count;
    f->minutes += (double)said->frames / d->fps / 60;
    array_free(&actual);
    free(known);
    free(acted);
    return ok;
}

static int by_value(const void *a, const void *b) {
    return ORDER(*(const int32_t *)a, *(const int32_t *)b);
}

double anticipation_constant_error(anticipation *f, double fps) {
    double sum = 0;
    array_sort(&f->waits, by_value);
    for (size_t i = 0; i < f->waits.count; i++)
        sum += abs(f->waits.at[i] - f->waits.at[f->waits.count / 2]);
    return sum / fmax((double)f->waits.count, 1) / fps;
}

int anticipation_suggestion(const anticipation *f) {
    for (int i = 0; i < THRESHOLDS; i++)
        if (f->acts[i].right >= LEAST_RIGHT_ACTS && f->acts[i].wrong <= f->acts[i].right)
            return i;
    return -1;
}
