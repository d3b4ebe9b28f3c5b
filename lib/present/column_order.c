/* An order gives each column a label, and so turns the stretches into actions. Its score is the log
 * of their likelihood, by which action follows which and by how long each lasts, plus the log of
 * that order's prior. A few orders are common, and any other is reached by exchanging columns. */
#include "present/column_order.h"

#include "base/numeric.h"

/* The share of stretches that follow the action before as the model has it; that follow the one
 * before that, since the classifier invents some; and that are each of those two again, since it
 * loses an action for a while. The rest are any action, since it also misses and confuses them. */
static const double after_latest = 0.55, after_earlier = 0.1, any_again = 0.05;
/* The deviation of a stretch's log duration, and the share that have any duration at all. */
static const double duration_spread = 0.7, any_duration = 0.2;
/* Bounds for the share of stretches that are pauses. A recording often begins or ends with one. */
static const double least_pause = 0.05, most_pause = 0.35;
/* In nats: what a common order and any other must gain, and beyond that for each stretch. The
 * second is more than a person gains who does two steps the other way round. */
static const double common_gain = 3.5, common_mean_gain = 0.03;
static const double other_gain = 5, other_mean_gain = 0.1;
/* One exchange may be what one person did, so it counts only in so many performances' stretches. */
static const double least_performances = 1.7;

/* Exchanges are sought among so many labels, and in so many stretches, at most. */
enum { MOST_EXCHANGED = 64, MOST_STRETCHES = 1500 };

typedef enum {
    OWN,
    ALPHABETICAL,
    REVERSED,
    BACKGROUND_FIRST,
    BACKGROUND_LAST,
    SORTED_AFTER_BACKGROUND,
    SORTED_BEFORE_BACKGROUND,
    ORDERS
} order;

static const char *const order_words[ORDERS] = {NULL,
                                                "in alphabetical order",
                                                "in the reverse order",
                                                "in an order that has the background first",
                                                "in an order that has the background last",
                                                "in alphabetical order after the background",
                                                "in alphabetical order before the background"};

typedef struct {
    const expectation *expected;
    const stretch *stretches;
    size_t count, labels;
    double *durations; /* stretch by label: the log likelihood of its duration */
    int32_t *label_of; /* by column: the order that is being tried */
} fitting;

static bool comes_before(const gep_model *model, order o, int32_t a, int32_t b) {
    bool moved = o >= BACKGROUND_FIRST && (a == model->background || b == model->background);
    if (moved)
        return (a == model->background) == (o == BACKGROUND_FIRST || o == SORTED_AFTER_BACKGROUND);
    if (o == ALPHABETICAL || o >= SORTED_AFTER_BACKGROUND)
        return strcmp(model->labels.at[a], model->labels.at[b]) < 0;
    return (a < b) == (o != REVERSED);
}

static void name_columns(const fitting *f, order o) {
    for (int32_t k = 0; (size_t)k < f->labels; k++) {
        size_t column = 0;
        for (int32_t other = 0; (size_t)other < f->labels; other++)
            column += other != k && comes_before(f->expected->model, o, other, k);
        f->label_of[column] = k;
    }
}

/* Durations count against the recordings' own mean, so that a wrong rate changes nothing. */
static void weigh_durations(const fitting *f) {
    const gep_model *model = f->expected->model;
    double found = 0, stated = 0;
    for (size_t i = 0; i < f->count; i++)
        found += log(f->stretches[i].seconds) / (double)f->count;
    for (int32_t k = 0; (size_t)k < f->labels; k++)
        stated += f->expected->times[k] / f->expected->actions *
                  log(model_usual_seconds(model, k, model->step_seconds));
    for (size_t i = 0; model->all_timed && i < f->count; i++)
        for (int32_t k = 0; (size_t)k < f->labels; k++) {
            double usual = log(model_usual_seconds(model, k, model->step_seconds)) - stated;
            double z = (log(f->stretches[i].seconds) - found - usual) / duration_spread;
            f->durations[i * f->labels + (size_t)k] =
                log(any_duration + (1 - any_duration) * exp(-z * z / 2));
        }
}

static double chance_after(const fitting *f, int32_t before, int32_t label) {
    const expectation *e = f->expected;
    return before < 0 ? e->first[label] : e->follows[(size_t)before * f->labels + (size_t)label];
}

static double action_chance(const fitting *f, int32_t earlier, int32_t latest, int32_t label) {
    double any = (f->expected->times[label] / f->expected->actions + 1 / (double)f->labels) / 2;
    double again = label == latest || label == earlier ? any_again : 0;
    return after_latest * chance_after(f, latest, label) +
           after_earlier * chance_after(f, earlier, label) + again +
           (1 - after_latest - after_earlier - 2 * any_again) * any;
}

/* A recording is as likely to be cut off anywhere as to end with a performance. */
static double end_chance(const fitting *f, int32_t latest) {
    return ((latest < 0 ? 0 : f->expected->last[latest]) + 1 / f->expected->actions) / 2;
}

static double log_likelihood(const fitting *f) {
    const gep_model *model = f->expected->model;
    double sum = 0, pause = fmin(fmax(model->pause, least_pause), most_pause);
    int32_t earlier = -1, latest = -1;
    for (size_t i = 0; i < f->count; i++) {
        const stretch *s = &f->stretches[i];
        int32_t label = f->label_of[s->column];
        bool is_last = i + 1 == f->count || s[1].is_first;
        double lasting = f->durations[i * f->labels + (size_t)label];
        if (label != model->background) {
            sum += log((1 - pause) * action_chance(f, earlier, latest, label)) + lasting;
            earlier = latest;
            latest = label;
        } else {
            sum += s->is_first || is_last ? log(most_pause) : log(pause) + lasting;
        }
        if (is_last) {
            sum += log(end_chance(f, latest));
            earlier = latest = -1;
        }
    }
    return sum;
}

static void exchange(const fitting *f, size_t a, size_t b) {
    int32_t held = f->label_of[a];
    f->label_of[a] = f->label_of[b];
    f->label_of[b] = held;
}

/* Makes the exchange that gains most, and raises `likelihood` by that. False if none gains. */
static bool exchange_best(const fitting *f, double *likelihood, size_t pair[2]) {
    double before = *likelihood;
    for (size_t a = 0; a < f->labels; a++)
        for (size_t b = 0; b < a; b++) {
            exchange(f, a, b);
            double tried = log_likelihood(f);
            exchange(f, a, b);
            if (tried > *likelihood) {
                *likelihood = tried;
                pair[0] = b;
                pair[1] = a;
            }
        }
    if (*likelihood > before)
        exchange(f, pair[0], pair[1]);
    return *likelihood > before;
}

/* The best score of the orders that exchanges lead to. `first` is the first pair, and `count` the
 * number of exchanges. */
static double climb(const fitting *f, size_t first[2], size_t *count) {
    double n = (double)f->labels, pair_cost = log(n * (n - 1) / 2), any_cost = 0;
    for (size_t k = 2; k <= f->labels; k++)
        any_cost += log((double)k);
    name_columns(f, OWN);
    double likelihood = log_likelihood(f), best = -INFINITY;
    size_t later[2] = {0};
    for (size_t made = 1;
         made <= 2 * f->labels && exchange_best(f, &likelihood, made == 1 ? first : later);
         made++) {
        double score = likelihood - fmin((double)made * pair_cost, any_cost);
        if (score > best) {
            best = score;
            *count = made;
        }
    }
    return best;
}

static void choose_order(const fitting *f, text *out) {
    const names *labels = &f->expected->model->labels;
    double scores[ORDERS];
    for (order o = OWN; o < ORDERS; o++) {
        name_columns(f, o);
        scores[o] = log_likelihood(f);
    }
    double own = scores[OWN];
    scores[OWN] += common_gain + common_mean_gain * (double)f->count;
    size_t common = argmax(scores, ORDERS), pair[2] = {0}, exchanges = 0;
    double climbed = f->labels <= MOST_EXCHANGED ? climb(f, pair, &exchanges) : -INFINITY;
    double margin = other_gain + other_mean_gain * (double)f->count;
    bool is_other = climbed - margin > (common == OWN ? own : scores[common]);
    if (exchanges == 1 && (double)f->count < least_performances * f->expected->actions)
        is_other = false;
    if (is_other && exchanges == 1)
        text_format(out, "for '%s' and '%s' exchanged", labels->at[pair[0]], labels->at[pair[1]]);
    else if (is_other)
        text_put(out, "in another order");
    else if (common != OWN)
        text_put(out, order_words[common]);
}

bool column_order_find(const expectation *expected, const stretch_array *found, text *out) {
    size_t labels = expected->model->labels.count,
           count = MIN(found->count, (size_t)MOST_STRETCHES);
    fitting f = {
        expected, found->at, count, labels, NEW(double, count *labels), NEW(int32_t, labels)};
    bool ok = f.durations && f.label_of;
    if (ok && expected->actions > 0) {
        weigh_durations(&f);
        choose_order(&f, out);
    }
    free(f.durations);
    free(f.label_of);
    return ok && !out->failed;
}
