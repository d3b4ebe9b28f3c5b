/* A Bayes factor: the mean likelihood of the wrong orders, over that of the model's own. A wrong
 * order is one of a few common ones, or has two actions exchanged, or is any order at all. */
#include "present/column_order.h"

#include "base/numeric.h"
#include "base/random.h"
#include "present/order_likelihood.h"

typedef enum { COMMON, EXCHANGED, SHUFFLED, KINDS } fault_kind;

/* The share of wrong orders that are of each kind. */
static const double kind_shares[KINDS] = {0.45, 0.1, 0.45};
/* The chance that a person does two steps in each other's places. In one performance that looks
 * just like two columns exchanged. */
static const double person_exchanges = 0.03;
/* With pauses and errors, a performance has about so many stretches for each action. */
static const double stretches_an_action = 3;
/* Each search takes about so many steps at most, and the first draws so many orders. */
static const double most_work = 5e8;
enum { DRAWN_ORDERS = 2000 };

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
    order_likelihood likelihood;
    size_t labels;
    int32_t *label_of; /* by column: the order that is being tried */
    double tries;      /* the orders that one search can afford */
} order_search;

static bool comes_before(const gep_model *model, order o, int32_t a, int32_t b) {
    bool moved = o >= BACKGROUND_FIRST && (a == model->background || b == model->background);
    if (moved)
        return (a == model->background) == (o == BACKGROUND_FIRST || o == SORTED_AFTER_BACKGROUND);
    if (o == ALPHABETICAL || o >= SORTED_AFTER_BACKGROUND)
        return strcmp(model->labels.at[a], model->labels.at[b]) < 0;
    return (a < b) == (o != REVERSED);
}

static void name_columns(const order_search *s, order o) {
    for (int32_t k = 0; (size_t)k < s->labels; k++) {
        size_t column = 0;
        for (int32_t other = 0; (size_t)other < s->labels; other++)
            column += other != k && comes_before(s->likelihood.expected->model, o, other, k);
        s->label_of[column] = k;
    }
}

static double try_order(const order_search *s) {
    return order_likelihood_of(&s->likelihood, s->label_of);
}

static void exchange(const order_search *s, size_t a, size_t b) {
    int32_t held = s->label_of[a];
    s->label_of[a] = s->label_of[b];
    s->label_of[b] = held;
}

static bool is_own_order(const order_search *s) {
    size_t column = 0;
    while (column < s->labels && (size_t)s->label_of[column] == column)
        column++;
    return column == s->labels;
}

/* This and the next two give the logarithm of the mean likelihood of a kind of order. Several of
 * the common ones may be the same, and then the first has the simplest name. */
static double weigh_common(const order_search *s, order *best) {
    double each[ORDERS] = {-INFINITY}, sum = -INFINITY, count = 0;
    for (order o = OWN + 1; o < ORDERS; o++) {
        name_columns(s, o);
        each[o] = is_own_order(s) ? -INFINITY : try_order(s);
        count += !is_own_order(s);
        sum = log_add(sum, each[o]);
    }
    *best = (order)argmax(each, ORDERS);
    return sum - log(fmax(count, 1));
}

static double pair_count(const order_search *s) {
    return (double)s->labels * (double)(s->labels - 1) / 2;
}

typedef struct {
    size_t a, b;
    double likelihood;
} column_pair;

/* Of the orders that are one exchange from the one being tried, and leave column `kept` alone. */
static double weigh_exchanges(const order_search *s, int32_t kept, column_pair *best) {
    double sum = -INFINITY, count = 0;
    *best = (column_pair){.likelihood = -INFINITY};
    for (size_t b = 1; pair_count(s) <= s->tries && b < s->labels; b++)
        for (size_t a = 0; a < b; a++) {
            if ((int32_t)a == kept || (int32_t)b == kept)
                continue;
            exchange(s, a, b);
            double tried = try_order(s);
            exchange(s, a, b);
            sum = log_add(sum, tried);
            count++;
            if (tried > best->likelihood)
                *best = (column_pair){a, b, tried};
        }
    return sum - log(fmax(count, 1));
}

/* Drawing misses an order that is far likelier than all others. So the best exchange is also made
 * for as long as one gains, and the order that is reached counts with its own prior. */
static double weigh_shuffles(const order_search *s) {
    size_t draws = (size_t)fmin(DRAWN_ORDERS, s->tries);
    double reached = try_order(s), sum = -INFINITY, log_orders = 0;
    for (size_t round = 0; (double)round * pair_count(s) < s->tries; round++) {
        column_pair best;
        weigh_exchanges(s, -1, &best);
        if (best.likelihood <= reached)
            break;
        exchange(s, best.a, best.b);
        reached = best.likelihood;
    }
    for (size_t k = 2; k <= s->labels; k++)
        log_orders += log((double)k);
    uint64_t seed = 1;
    for (size_t i = 0; i < draws; i++) {
        for (size_t k = s->labels; k > 1; k--)
            exchange(s, k - 1, random_below(&seed, k));
        sum = log_add(sum, try_order(s));
    }
    return fmax(sum - log((double)draws), reached - log_orders);
}

static double performance_count(const order_likelihood *l) {
    return fmax((double)l->recordings,
                floor((double)l->count / (stretches_an_action * l->expected->actions)));
}

static double weigh_orders(const order_search *s, text *words) {
    const gep_model *model = s->likelihood.expected->model;
    const names *labels = &model->labels;
    double kinds[KINDS], wrong = -INFINITY;
    order common = OWN;
    column_pair pair;
    kinds[COMMON] = weigh_common(s, &common);
    name_columns(s, OWN);
    double own = try_order(s);
    /* An action that the classifier often invents looks just like the background. */
    kinds[EXCHANGED] = weigh_exchanges(s, model->background, &pair);
    double by_people = kinds[EXCHANGED] + performance_count(&s->likelihood) * log(person_exchanges);
    kinds[SHUFFLED] = weigh_shuffles(s);
    for (fault_kind kind = 0; kind < KINDS; kind++) {
        kinds[kind] += log(kind_shares[kind]);
        wrong = log_add(wrong, kinds[kind]);
    }
    size_t likeliest = argmax(kinds, KINDS);
    if (likeliest == EXCHANGED)
        text_format(words, "for '%s' and '%s' exchanged", labels->at[pair.a], labels->at[pair.b]);
    else
        text_put(words, likeliest == COMMON ? order_words[common] : "in another order");
    return wrong - log_add(own, by_people);
}

bool column_order_weigh(const expectation *expected, const stretch_array *found, double coverage,
                        double *log_odds, text *words) {
    size_t labels = expected->model->labels.count;
    *log_odds = -INFINITY;
    if (expected->actions == 0 || labels < 2 || !found->count)
        return true;
    order_search s = {.labels = labels, .label_of = NEW(int32_t, labels)};
    bool ok = order_likelihood_open(&s.likelihood, expected, found, coverage) && s.label_of;
    if (ok) {
        s.tries = ceil(most_work / s.likelihood.work);
        *log_odds = weigh_orders(&s, words);
    }
    order_likelihood_free(&s.likelihood);
    free(s.label_of);
    return ok && !words->failed;
}
