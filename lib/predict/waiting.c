#include "predict/waiting.h"

#include <math.h>

/* The survival function is worked out at this many waits, which lie closer together the shorter
 * they are, up to this many mean ones. Past that it is taken to fall exponentially. */
enum { POINTS = 20 };
static const double reach = 2.5;

/* A cohort is left out of it if its share is faint when divided by this, or once this little of it
 * is left. */
static const double faint_factor = 16;
static const float spent = 2e-3F;

/* A percentile is bisected so often, and then read from a straight line. */
enum { BISECTIONS = 5 };

static double pause_of(const search *s, const hypothesis *h) {
    return h->move == MOVE_PAUSE ? 0 : network_pause(s->network, &h->next_distribution);
}

double waiting_sum(const search *s, double *restrict soon, double *restrict waits) {
    size_t labels = s->network->labels;
    double mean_pause = duration_remaining(timing_durations(s->timing, s->network->background), 1);
    double all = 0, going_on = 0;
    memset(soon, 0, labels * sizeof *soon);
    memset(waits, 0, labels * sizeof *waits);
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++) {
        const duration_table *durations = timing_durations(s->timing, h->label);
        double pause = pause_of(s, h), direct = 0, paused = 0, wait = h->mass * pause * mean_pause;
        for (const cohort *c = cohorts_of(s, h), *end = c + h->count; c < end; c++) {
            const age_row *row = &durations->rows[duration_row(durations, c->age)];
            direct += c->mass * row->ends_soon;
            paused += c->mass * row->pause_ends_soon;
            wait += c->mass * duration_remaining(durations, c->age);
        }
        network_add_next(s->network, &h->next_distribution, (1 - pause) * direct + pause * paused,
                         soon);
        network_add_next(s->network, &h->next_distribution, wait, waits);
        all += wait * (1 - h->next_distribution.end);
        going_on += h->mass * (1 - h->next_distribution.end);
    }
    return going_on > 0 ? all / going_on : 0;
}

/* The mass whose segment still goes on after each wait: that which then goes straight on to an
 * action, and that which pauses first. */
typedef struct {
    float direct[POINTS + 1], pausing[POINTS + 1];
    float waits[POINTS + 1], longest; /* each point and the last, in frames */
    const timing *timing;
} survivors;

static float wait_at(const survivors *v, float point) {
    return v->longest * point * point / (POINTS * POINTS);
}

static float between(const float *values, float point) {
    int below = MIN((int)point, POINTS - 1);
    return values[below] + (point - (float)below) * (values[below + 1] - values[below]);
}

static float still_waiting(const survivors *v, float point) {
    float wait = wait_at(v, point), paused = 0, earlier[PAUSE_LENGTHS];
    for (size_t i = 0; i < PAUSE_LENGTHS; i++)
        earlier[i] = POINTS * sqrtf(MAX(wait - v->timing->pause_lengths[i], 0) / v->longest);
    for (size_t i = 0; v->pausing[0] > 0 && i < PAUSE_LENGTHS; i++)
        paused += between(v->pausing, earlier[i]);
    return between(v->direct, point) + paused / PAUSE_LENGTHS;
}

static void add_cohort(survivors *v, const duration_table *durations, float age, float mass,
                       float pause) {
    float reached[POINTS + 1] = {duration_reached(durations, age)};
    for (int point = 1; point <= POINTS && reached[point - 1] > spent * reached[0]; point++)
        reached[point] = duration_reached(durations, age + v->waits[point]);
    float direct = mass * (1 - pause) / reached[0], pausing = mass * pause / reached[0];
    for (int point = 0; point <= POINTS; point++) {
        v->direct[point] += direct * reached[point];
        v->pausing[point] += pausing * reached[point];
    }
}

/* The wait in frames at which `left` of the mass is still waiting. */
static float percentile(const survivors *v, float left) {
    float low = 0, high = POINTS, at_end = still_waiting(v, high);
    if (at_end > left) {
        float before = still_waiting(v, high - 1), step = v->longest - wait_at(v, high - 1);
        float mean = step / logf(MAX(before / at_end, 1 + step / v->longest));
        return v->longest + mean * logf(at_end / left);
    }
    float at_low = v->direct[0] + v->pausing[0];
    for (int i = 0; i < BISECTIONS; i++) {
        float middle = (low + high) / 2, at_middle = still_waiting(v, middle);
        if (at_middle > left) {
            low = middle;
            at_low = at_middle;
        } else {
            high = middle;
            at_end = at_middle;
        }
    }
    return wait_at(v, low + (high - low) *
                                (at_low > at_end ? (at_low - left) / (at_low - at_end) : 0));
}

void waiting_percentiles(const search *s, double mean, double when[PERCENTILES]) {
    static const double shares[PERCENTILES] = PERCENTILE_SHARES;
    double going_on = 0, most = 0;
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++) {
        double weight = h->mass * (1 - h->next_distribution.end);
        going_on += weight;
        most = MAX(most, weight / h->count);
    }
    /* Some cohort has the weight `most`, so that one always counts. */
    double least = MIN(most / 2, faint_mass(s) * faint_factor * going_on);
    survivors v = {.longest = (float)(reach * MAX(mean, 1)), .timing = s->timing};
    for (int point = 0; point <= POINTS; point++)
        v.waits[point] = wait_at(&v, (float)point);
    for (const hypothesis *h = s->hypotheses.at; h < array_end(&s->hypotheses); h++) {
        for (const cohort *c = cohorts_of(s, h), *end = c + h->count; c < end; c++) {
            double weight = c->mass * (1 - h->next_distribution.end);
            if (weight >= least)
                add_cohort(&v, timing_durations(s->timing, h->label), c->age,
                           (float)(weight / going_on), (float)pause_of(s, h));
        }
    }
    /* A wait of n frames is drawn as lasting from n - 1 to n, so half a frame is added. */
    for (size_t i = 0; i < PERCENTILES; i++)
        when[i] =
            MAX(percentile(&v, (float)(1 - shares[i]) * (v.direct[0] + v.pausing[0])) + 0.5, 1) /
            s->timing->fps;
}
