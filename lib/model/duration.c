#include "model/duration.h"

#include <math.h>

/* At this many rows, the spacing is under a fifth of a deviation that is 5% of the mean. */
enum { MAX_ROWS = 128 };

/* Deviations outside these shares of the mean count as the nearer one. */
static const double least_spread = 0.02, greatest_spread = 4;

/* A log-normal that is wider than this puts most segments far below the mean, and lets any of them
 * linger. So further variance goes into the length of overtime. */
static const double widest_log_normal = 1;

/* This share of segments is hurried, and may end at any time before the mean. Without it a narrow
 * distribution would rather drop a quick step than believe it. */
static const double hurried_share = 0.03;

/* Overtime begins at the log-normal's 95th percentile, this many deviations up. It begins later by
 * the second number for each mean's worth of further deviation, so that it is rare where it is
 * long.
 */
static const double usual_overtime_z = 1.645, later_overtime_z = 0.75;

/* Whoever is late by a narrow distribution is not about to finish at any moment. */
static const double least_overtime = 1.0 / 3;

/* A segment is unusual once it is longer than all but this share. */
static const double unusual_share = 0.01;

/* Any segment may go on, so that a search always has a hypothesis left. */
static const double surest_leave = 1 - 1e-6;

static double normal_tail(double z) {
    return erfc(z / M_SQRT2) / 2;
}

duration_law duration_law_of(double mean, double deviation) {
    double spread = fmin(fmax(deviation / mean, least_spread), greatest_spread);
    double sigma = sqrt(log1p(pow(fmin(spread, widest_log_normal), 2)));
    double z = usual_overtime_z + later_overtime_z * fmax(spread - widest_log_normal, 0);
    /* In units of the log-normal's own mean: where overtime begins, and the first two moments of
     * the length if overtime took no time. */
    double q = normal_tail(z), from = exp(z * sigma - sigma * sigma / 2);
    double first = normal_tail(sigma - z) + q * from;
    double second = exp(sigma * sigma) * normal_tail(2 * sigma - z) + q * from * from;
    /* Overtime of mean x adds q x and 2 q x (from + x) to them. Solve for the x that gives the
     * spread: second moment = (1 + spread^2) first moment^2. */
    double ratio = 1 + spread * spread, a = 2 * q - ratio * q * q;
    double b = 2 * q * (from - ratio * first), c = second - ratio * first * first;
    double overtime = (sqrt(b * b - 4 * a * c) - b) / (2 * a), unit = mean / (first + q * overtime);
    return (duration_law){.usual = unit,
                          .mu = log(unit) - sigma * sigma / 2,
                          .sigma = sigma,
                          .overtime_from = from * unit,
                          .overtime_mean = fmax(fmax(overtime, least_overtime) * unit, 1)};
}

duration_law duration_law_memoryless(double mean) {
    return (duration_law){.usual = mean, .overtime_mean = fmax(mean, 1)};
}

/* The survival function, which stops falling where overtime begins. Lengths are rounded to whole
 * frames, and a segment has one at least. */
static double charged_survival(const duration_law *law, double age) {
    double length = fmin(age - 0.5, law->overtime_from);
    if (age <= 1 || law->overtime_from == 0)
        return 1;
    double unhurried = normal_tail((log(length) - law->mu) / law->sigma);
    double hurried = fmax(1 - pow(length / law->usual, 2), 0);
    return (1 - hurried_share) * unhurried + hurried_share * hurried;
}

/* The chance that a segment reaches this age. */
static double survival(const duration_law *law, double age) {
    double overtime = age - 0.5 - fmax(law->overtime_from, 0.5);
    return charged_survival(law, age) * (overtime > 0 ? exp(-overtime / law->overtime_mean) : 1);
}

double duration_quantile(const duration_law *law, double share) {
    double low = 0, high = 1;
    while (survival(law, high + 1) > share)
        high = 2 * (low = high);
    while (high - low > 1) {
        double middle = floor((low + high) / 2);
        *(survival(law, middle + 1) > share ? &low : &high) = middle;
    }
    return high;
}

hazard duration_hazard(const duration_law *law, double age, double frames) {
    return (hazard){
        .leave = (float)fmin(1 - survival(law, age + frames) / survival(law, age), surest_leave),
        .stay_uncharged =
            (float)(charged_survival(law, age + frames) / charged_survival(law, age))};
}

static duration_table *allocate(size_t rows, forecast_grid grid) {
    /* One row more, for duration_remaining() to read. */
    duration_table *t = calloc(1, sizeof *t + (rows + 1) * sizeof(age_row) +
                                      (rows + 2) * grid.points * sizeof(float));
    if (t) {
        t->fresh = (float *)(t->rows + rows + 1) + grid.points;
        t->ahead = t->fresh + grid.points;
        t->last_age = 1;
    }
    return t;
}

/* The survival function, drawn straight between its values at the rows. That is far cheaper than
 * the function itself, and a stream at a new rate waits for its tables. */
static double survival_between(const duration_table *t, const double *at_rows, size_t rows,
                               double age) {
    if (age >= t->last_age)
        return at_rows[rows - 1] * exp((t->last_age - age) / t->law.overtime_mean);
    double exact = (age - 1) * (double)(rows - 1) / (t->last_age - 1);
    double fraction = exact - (double)(size_t)exact;
    return (1 - fraction) * at_rows[(size_t)exact] + fraction * at_rows[(size_t)exact + 1];
}

static void fill_rows(duration_table *t, size_t rows, double spacing, forecast_grid grid) {
    const duration_law *law = &t->law;
    double reached[MAX_ROWS] = {0};
    for (size_t row = 0; row < rows; row++)
        reached[row] = survival(law, 1 + (double)row * spacing);
    /* The sum of the survival function from a row's age on; the last row's is geometric. */
    double area = reached[rows - 1] / -expm1(-1 / law->overtime_mean);
    for (size_t row = rows; row-- > 0;) {
        double age = 1 + (double)row * spacing;
        if (row + 1 < rows)
            area += spacing * survival_between(t, reached, rows, age + (spacing - 1) / 2);
        t->rows[row] = (age_row){.hazard = duration_hazard(law, age, 1),
                                 .remaining = (float)(area / reached[row]),
                                 .reached = (float)reached[row]};
        for (size_t g = 0; g < grid.points; g++)
            t->ahead[row * grid.points + g] =
                (float)(survival_between(t, reached, rows, age + (double)((g + 1) * grid.step)) /
                        reached[row]);
    }
    t->rows[rows] = t->rows[rows - 1];
    /* A segment that began between two points did so in the middle, on average. */
    for (size_t g = 0; g < grid.points; g++)
        t->fresh[g] =
            g ? (float)survival(law, (double)(grid.step + 1) / 2 + (double)(g * grid.step)) : 1;
}

duration_table *duration_table_new(const duration_law *law, forecast_grid grid) {
    double first_in_overtime = law ? fmax(ceil(law->overtime_from + 0.5), 2) : 1;
    double spacing = fmax(ceil((first_in_overtime - 1) / (MAX_ROWS - 1)), 1);
    size_t rows = 1 + (size_t)ceil((first_in_overtime - 1) / spacing);
    duration_table *t = allocate(rows, grid);
    if (t && law) {
        t->law = *law;
        t->overtime_rate = (float)(1 / law->overtime_mean);
        t->unusual = (float)duration_quantile(law, unusual_share);
        t->rows_per_frame = (float)(1 / spacing);
        t->last_age = (float)(1 + (double)(rows - 1) * spacing);
        fill_rows(t, rows, spacing, grid);
    } else if (t) {
        t->rows[0] = t->rows[1] = (age_row){.hazard.leave = 1, .reached = 1};
        t->overtime_rate = -LEAST_EXPONENT;
    }
    return t;
}

void duration_table_look_ahead(duration_table *t, const duration_table *pause, double horizon) {
    enum { MOST_STRETCHES = 32 };
    float stretch = (float)fmax(ceil(horizon / MOST_STRETCHES), 1);
    for (size_t i = 0; i <= duration_row(t, t->last_age); i++) {
        age_row *row = &t->rows[i];
        float age = i ? 1 + (float)i / t->rows_per_frame : 1;
        row->ends_soon = 1 - duration_reached(t, age + (float)horizon) / row->reached;
        /* The sum over the pause's lengths, a stretch of them at a time. */
        for (int n = 0; (float)n * stretch < horizon; n++) {
            float shortest = 1 + (float)n * stretch,
                  left = (float)horizon - shortest - (stretch - 1) / 2;
            float share =
                duration_reached(pause, shortest) - duration_reached(pause, shortest + stretch);
            row->pause_ends_soon +=
                share * (1 - duration_reached(t, age + MAX(left, 0)) / row->reached);
        }
    }
}
