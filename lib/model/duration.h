/* How long a segment lasts. docs/algorithm.md gives the distribution and its reasons.
 *
 * A segment's age is the number of frames that it has had so far, 1 in its first. */
#ifndef MODEL_DURATION_H
#define MODEL_DURATION_H

#include "base/array.h"

#include <math.h>

/* Keeps floats out of the denormal range, where arithmetic is slow. */
#define LEAST_EXPONENT (-40.0F)

/* The distribution for one label, in frames. */
typedef struct {
    double usual, mu,
        sigma;            /* the log-normal's mean, and the mean and deviation of its logarithm */
    double overtime_from; /* past this length the rest is memoryless, */
    double overtime_mean; /* with this mean */
} duration_law;

duration_law duration_law_of(double mean, double deviation);
duration_law duration_law_memoryless(double mean);

/* The least age that no more than this share of segments pass. */
double duration_quantile(const duration_law *law, double share);

/* What may happen to a segment of some age within a number of frames. */
typedef struct {
    float leave;          /* the chance that another segment begins: the hazard */
    float stay_uncharged; /* the weight of going on if overtime is free: 1 - leave, but 1 there */
} hazard;

hazard duration_hazard(const duration_law *law, double age, double frames);

/* The coming frames at which a forecast is worked out: `step`, 2 `step`, and so on. The points
 * come in whole blocks, which the compiler turns into vector instructions. */
enum { GRID_BLOCK = 4, MOST_GRID_POINTS = 128 };

typedef struct {
    size_t points, step;
} forecast_grid;

typedef struct {
    hazard hazard;   /* for one frame */
    float remaining; /* the mean number of frames until the next segment begins */
    float reached;   /* the share of segments that get so old */
    /* The chance that it ends within the horizon, and that a pause after it does too. */
    float ends_soon, pause_ends_soon;
} age_row;

/* A distribution, worked out for evenly spaced ages. */
typedef struct {
    duration_law law;
    float rows_per_frame;
    float last_age;      /* all ages from here on are alike */
    float overtime_rate; /* by frame */
    float unusual;       /* 99% of segments are no longer than this */
    float *ahead;        /* by row, then grid point: the chance that the segment still goes on */
    /* The same for a segment that began just before point 0. At negative points it is 0. */
    float *fresh;
    age_row rows[];
} duration_table;

/* NULL when memory runs out; free() frees it. A NULL `law` is a segment that ends at once. */
duration_table *duration_table_new(const duration_law *law, forecast_grid grid);

/* Fills in the rows' chances of ending within `horizon` frames. `pause` may be the table itself. */
void duration_table_look_ahead(duration_table *t, const duration_table *pause, double horizon);

/* The share of segments that reach an age of 1 or more, drawn straight between the rows. */
static inline float duration_reached(const duration_table *t, float age) {
    float exact = (MIN(age, t->last_age) - 1) * t->rows_per_frame;
    const age_row *row = &t->rows[(int32_t)exact];
    float reached =
        row->reached + (exact - (float)(int32_t)exact) * (row[1].reached - row->reached);
    return age > t->last_age
               ? reached * expf(MAX((t->last_age - age) * t->overtime_rate, LEAST_EXPONENT))
               : reached;
}

/* The row nearest to an age from 1 to `last_age`. */
static inline size_t duration_row(const duration_table *t, float age) {
    return (size_t)(int32_t)((age - 1) * t->rows_per_frame + 0.5F);
}

/* Interpolated, so that a countdown does not move in steps. */
static inline float duration_remaining(const duration_table *t, float age) {
    float exact = (age - 1) * t->rows_per_frame;
    const age_row *row = &t->rows[(int32_t)exact];
    return row->remaining + (exact - (float)(int32_t)exact) * (row[1].remaining - row->remaining);
}

#endif
