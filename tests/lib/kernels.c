/* The fast selections and functions, against plain loops and libc. */
#include "base/numeric.h"
#include "base/vector_math.h"
#include "search/histogram.h"
#include "tests/support/test.h"

enum { TRIALS = 2000, MOST = 80 };

START_TEST(a_cutoff_keeps_the_highest_bins_and_the_earliest_of_a_tie) {
    uint64_t seed = 1;
    for (int trial = 0; trial < TRIALS; trial++) {
        float priorities[MOST];
        size_t count = random_below(&seed, MOST), limit = 1 + random_below(&seed, MOST);
        for (size_t i = 0; i < count; i++)
            priorities[i] = (float)exp2(2 - random_unit(&seed) * (trial % 2 ? 40 : 4));
        cutoff q = cutoff_find(priorities, sizeof *priorities, count, limit);
        for (size_t i = 0; i < count; i++) {
            size_t ahead = 0;
            for (size_t j = 0; j < count; j++)
                ahead += bin_of(priorities[j]) + (j < i) > bin_of(priorities[i]);
            ck_assert(cutoff_admit(&q, priorities[i]) == (ahead < limit));
            ck_assert(ahead >= limit || priorities[i] >= cutoff_floor(q));
        }
    }
}
END_TEST

static double units_off(float found, double exact) {
    return fabs(found - exact) / ldexp(FLT_EPSILON, ilogb(exact));
}

START_TEST(the_vector_logarithm_and_exponential_are_right_to_three_units) {
    enum { POINTS = 200000 };
    uint64_t seed = 3;
    double worst = 0;
    for (int i = 0; i < POINTS; i++) {
        float x = (float)((2 * random_unit(&seed) - 1) * (i % 2 ? 80 : 1)), y = expf(x);
        worst = fmax(worst, units_off(vector_exp(x), exp((double)x)));
        worst = fmax(worst, y == 1 ? 0 : units_off(vector_log(y), log((double)y)));
    }
    ck_assert_double_le(worst, 3);
    ck_assert(vector_log(1) == 0 && vector_exp(0) == 1 && vector_log(0) == vector_log(FLT_MIN));
}
END_TEST

START_TEST(the_greatest_is_found_in_any_place) {
    for (size_t count = 1; count < MOST; count++)
        for (size_t at = 0; at < count; at++) {
            float values[MOST];
            for (size_t i = 0; i < MOST; i++)
                values[i] = i < count ? -2 : 0;
            values[at] = -1;
            ck_assert(vector_greatest(values, count) == -1);
        }
}
END_TEST

START_TEST(greatest_few_are_those_with_the_fewest_ahead) {
    uint64_t seed = 2;
    for (int trial = 0; trial < TRIALS; trial++) {
        double values[12], least = 1 + (double)random_below(&seed, 8);
        int32_t top[4], except = (int32_t)random_below(&seed, 13) - 1;
        for (size_t k = 0; k < COUNT_OF(values); k++)
            values[k] = (double)random_below(&seed, 8);
        size_t found = greatest_few(values, COUNT_OF(values), least, except, top, 4), eligible = 0;
        for (int32_t k = 0; k < 12; k++) {
            if (k == except || values[k] < least)
                continue;
            size_t ahead = 0;
            for (int32_t j = 0; j < 12; j++)
                ahead += j != except && values[j] + (j < k) > values[k];
            ck_assert(ahead >= 4 || (ahead < found && top[ahead] == k));
            eligible++;
        }
        ck_assert(found == MIN(eligible, 4));
    }
}
END_TEST

static int by_hundreds(const void *a, const void *b) {
    return ORDER(*(const int32_t *)a / 100, *(const int32_t *)b / 100);
}

START_TEST(sorting_orders_short_and_long_lists_and_loses_nothing) {
    uint64_t seed = 3;
    for (size_t count = 0; count < MOST; count++) {
        int32_t items[MOST], original[MOST];
        bool seen[MOST] = {0};
        for (size_t i = 0; i < count; i++)
            original[i] = items[i] = (int32_t)(100 * random_below(&seed, 10) + i);
        sort_items(items, count, sizeof *items, by_hundreds);
        for (size_t i = 0; i < count; i++) {
            size_t from = (size_t)items[i] % 100;
            ck_assert(from < count && !seen[from] && items[i] == original[from]);
            ck_assert(i == 0 || by_hundreds(&items[i - 1], &items[i]) <= 0);
            seen[from] = true;
        }
    }
}
END_TEST

TESTS(the_vector_logarithm_and_exponential_are_right_to_three_units,
      the_greatest_is_found_in_any_place, a_cutoff_keeps_the_highest_bins_and_the_earliest_of_a_tie,
      greatest_few_are_those_with_the_fewest_ahead,
      sorting_orders_short_and_long_lists_and_loses_nothing)
