/* A recording's variety is the perplexity of its columns' shares of the time: the number of equally
 * long actions that would be as varied. It is compared with that of a usual performance. */
#include "present/coverage.h"

/* A classifier merges and misses some steps, so a whole performance shows this share of its
 * variety. */
static const double shown_variety = 0.8;

typedef struct {
    double sum, weighted_logs;
} amounts;

static void add_amount(amounts *a, double amount) {
    a->sum += amount;
    a->weighted_logs += amount > 0 ? amount * log(amount) : 0;
}

static double variety_of(amounts a) {
    return a.sum > 0 ? a.sum * exp(-a.weighted_logs / a.sum) : 1;
}

double coverage_of(const expectation *expected, const stretch *first, const stretch *end) {
    const gep_model *model = expected->model;
    amounts shown = {0}, usual = {0};
    for (int32_t k = 0; (size_t)k < model->labels.count; k++) {
        double seconds = 0, occurs = k == model->background ? 1 : expected->occurs[k];
        for (const stretch *s = first; s < end; s++)
            seconds += s->column == k ? s->seconds : 0;
        add_amount(&shown, seconds);
        add_amount(&usual, occurs * expected->shares[k]);
    }
    return fmin(variety_of(shown) / (shown_variety * variety_of(usual)), 1);
}
