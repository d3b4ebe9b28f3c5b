/* The time left by precedents, against the definition in docs/algorithm.md worked out in full. */
#include "model/model.h"
#include "tests/support/performance.h"

#include <math.h>

enum { LABELS = 5, PAUSE = 0, MOST_TAKES = 6, MOST_SEGMENTS = 9, TRIALS = 200 };

typedef struct {
    int count, labels[MOST_SEGMENTS];
    double seconds[MOST_SEGMENTS];
} take;

typedef struct {
    int count;
    take at[MOST_TAKES];
    double usual[LABELS], mean_usual;
} history;

static const char *draw_history(history *h, uint64_t *seed) {
    const char *source = "%labels idle a b c d\n%background idle\nS -> 'a' 'b' 'c' 'd'";
    double having[LABELS] = {0}, used = 0;
    *h = (history){.count = 1 + (int)random_below(seed, MOST_TAKES)};
    for (take *t = h->at; t < h->at + h->count; t++) {
        bool has[LABELS] = {0};
        t->count = 1 + (int)random_below(seed, MOST_SEGMENTS);
        source = format("%s\n%%precedent", source);
        for (int i = 0; i < t->count; i++) {
            bool inner = i > 0 && i + 1 < t->count;
            int k = t->labels[i] = !inner + (int)random_below(seed, LABELS - !inner);
            h->usual[k] += t->seconds[i] = 1 + 20 * random_unit(seed);
            having[k] += !has[k];
            has[k] = true;
            source =
                format("%s %s %.9g", source, k ? format("%c", 'a' + k - 1) : "idle", t->seconds[i]);
        }
    }
    for (int k = 1; k < LABELS; k++) {
        h->mean_usual += h->usual[k] /= fmax(having[k], 1);
        used += having[k] > 0;
    }
    h->mean_usual /= used;
    return source;
}

/* From the moment `age` seconds into a take's segment `at`. */
static double distance_to(const history *h, const take *t, int at, double age, headway now) {
    double spent[LABELS] = {0}, sum = t->labels[at] == now.latest ? 0 : 8;
    for (int i = 0; i <= at; i++)
        spent[t->labels[i]] += i < at ? t->seconds[i] : age;
    for (int k = 1; k < LABELS; k++)
        if (h->usual[k] > 0)
            sum += pow(h->usual[k] / h->mean_usual *
                           (sqrt(fmin(spent[k] / h->usual[k], 1)) -
                            sqrt(fmin(now.spent[k] / h->usual[k], 1))),
                       2);
    return sum;
}

/* NaN if two moments of a take are so nearly tied that rounding may choose between them. */
static double time_left_by(const history *h, headway now) {
    double distances[MOST_TAKES], left[MOST_TAKES] = {0}, mean = 0, variance = 0, sum = 0,
                                  total = 0;
    for (int n = 0; n < h->count; n++) {
        const take *t = &h->at[n];
        distances[n] = INFINITY;
        for (int at = 0; at < t->count; at++) {
            double age =
                t->labels[at] == now.latest ? fmin(now.age, t->seconds[at]) : t->seconds[at];
            double d = t->labels[at] == PAUSE ? NAN : distance_to(h, t, at, age, now);
            if (fabs(d - distances[n]) < 1e-4)
                return NAN;
            if (!(d < distances[n]))
                continue;
            distances[n] = d;
            left[n] = -age;
            for (int i = at; i < t->count; i++)
                left[n] += t->seconds[i];
        }
        mean += distances[n] / h->count;
    }
    for (int n = 0; n < h->count; n++)
        variance += pow(distances[n] - mean, 2) / h->count;
    for (int n = 0; n < h->count; n++) {
        double weight = exp((mean - distances[n]) / (sqrt(variance) / 2 + 0.001));
        sum += weight * left[n];
        total += weight;
    }
    return sum / total;
}

START_TEST(the_match_is_that_of_the_definition) {
    uint64_t seed = 28;
    int compared = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        history h;
        const gep_model *model = model_of(draw_history(&h, &seed), NULL);
        float spent[LABELS] = {0};
        for (int k = 1; k < LABELS; k++)
            spent[k] = (float)fmax(30 * random_unit(&seed) - 10, 0);
        headway now = {spent, 1 + (int32_t)random_below(&seed, LABELS - 1),
                       trial % 3 ? (float)(15 * random_unit(&seed)) : INFINITY};
        double expected = time_left_by(&h, now);
        time_to_go found = precedents_match(&model->precedents, now);
        if (!isnan(expected))
            assert_near(found.within + found.after, expected, 0.02);
        compared += !isnan(expected);
    }
    ck_assert_int_gt(compared, TRIALS / 2);
}
END_TEST

#define BY_PRECEDENTS_ALONE                                                                        \
    "%labels idle a b c\n%fps 2\n%background idle\n%finish 60 10  0 0 0 0.5  0 0 0 1  0 0 0 2\n"   \
    "S -> { 'a' 'b' } 'c'\n"

/* Those who begin with a have 40 s left after it, and those who begin with b have 100 s. The other
 * precedent has done a label of 10 s more, and so lies two deviations further away. */
START_TEST(a_stream_goes_by_those_who_began_as_it_has) {
    const gep_model *model = model_of(BY_PRECEDENTS_ALONE "%precedent a 10  b 10  idle 5  c 25\n"
                                                          "%precedent b 10  a 10 \\\n c 90",
                                      NULL);
    double further = pow(10 / ((10 + 10 + 57.5) / 3), 2), w = exp(-further / (further / 4 + 0.001));
    performance *p = performance_of(model);
    perform(p, "a", 4);
    assert_near(p->latest->time_left[1], 6 + (40 + 90 * w) / (1 + w), 0.05);
    assert_near(p->latest->time_left[2], 2 * p->latest->time_left[1], 1e-9);
    p = performance_of(model);
    perform(p, "b", 4);
    assert_near(p->latest->time_left[1], 6 + (100 + 30 * w) / (1 + w), 0.05);
}
END_TEST

static void expect_refusal(const char *lines, const char *words) {
    const char *source = format("%s%s", BY_PRECEDENTS_ALONE, lines);
    gep_model *model = NULL;
    ck_assert(gep_model_read("m.gep", source, strlen(source), NULL, &model, &error) != GEP_OK);
    ck_assert_msg(strstr(error.message, words), "%s", error.message);
}

START_TEST(a_faulty_precedent_is_refused) {
    expect_refusal("%precedent a 1 e 2", "'e' is not a label");
    expect_refusal("%precedent a 1 b", "the length, in seconds, must be");
    const char *many = "";
    for (int i = 0; i <= MAX_PRECEDENTS; i++)
        many = format("%s%%precedent a 1\n", many);
    expect_refusal(many, "may have 64 precedents");
}
END_TEST

TESTS(the_match_is_that_of_the_definition, a_stream_goes_by_those_who_began_as_it_has,
      a_faulty_precedent_is_refused)
