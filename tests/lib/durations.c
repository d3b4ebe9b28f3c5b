/* A stated duration is honoured. Expected values are those of the log-normal distribution. */
#include "model/duration.h"
#include "tests/support/test.h"

static const double spreads[] = {0.05, 0.1, 0.25, 0.5, 1, 1.5, 2};

/* The table's own hazards, run until next to nothing is left. */
START_TEST(mean_and_deviation_are_as_stated) {
    const double mean = 300, deviation = mean * spreads[_i];
    duration_law law = duration_law_of(mean, deviation);
    duration_table *t = later(free, duration_table_new(&law, (forecast_grid){0}));
    double alive = 1, first = 0, second = 0, sixteenth = 0, eighty_fourth = 0;
    for (int age = 1; alive > 1e-10; age++) {
        double leaving =
            alive * t->rows[duration_row(t, fminf((float)age, t->last_age))].hazard.leave;
        first += age * leaving;
        second += (double)age * age * leaving;
        alive -= leaving;
        sixteenth = alive > 0.8413 ? age : sixteenth;
        eighty_fourth = alive > 0.1587 ? age : eighty_fourth;
    }
    assert_near(first, mean, 0.03 * mean);
    assert_near(duration_remaining(t, 1), first, 0.01 * mean);
    /* The few hurried and late segments widen a narrow distribution, but not its middle. */
    if (spreads[_i] >= 0.5)
        assert_near(sqrt(second - first * first), deviation, 0.05 * deviation);
    else
        assert_near((eighty_fourth - sixteenth) / 2, deviation, 0.1 * deviation);
}
END_TEST

/* At 10 s, give or take 0.5, what is left after t seconds is 10 - t until near the end. */
START_TEST(a_narrow_duration_counts_down) {
    static const double rates[] = {2, 10, 30};
    double fps = rates[_i];
    gep_stream *stream = stream_at(model_of("%duration a 10 0.5\nS -> 'a' 'b'", NULL), fps);
    for (int frame = 0; frame < 10 * fps; frame++) {
        const gep_prediction *p = NULL;
        MUST(gep_stream_push(stream, (float[]){0.95F, 0.05F}, 2, &p, &error));
        double left = 10 - frame / fps;
        assert_near(p->next_in, left, left > 1.5 ? 0.15 : 0.75);
        ck_assert(left < 4.5 || p->future_count == 1);
        ck_assert(left > 2 || p->future[p->future_count - 1].label == 1);
    }
}
END_TEST

START_TEST(the_wait_includes_the_pause) {
    const gep_prediction *p = NULL;
    gep_stream *stream = stream_of(model_of("%labels a b idle\n%fps 10\n%background idle 0.75\n"
                                            "%duration idle 4 1\n%duration a 10 1\nS -> 'a' 'b'",
                                            NULL));
    for (int frame = 0; frame <= 40; frame++)
        MUST(gep_stream_push(stream, (float[]){1, 0, 0}, 3, &p, &error));
    assert_near(p->next_in, 6 + 0.75 * 4, 0.2);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, mean_and_deviation_are_as_stated, 0, COUNT_OF(spreads));
    tcase_add_loop_test(tests, a_narrow_duration_counts_down, 0, 3);
    tcase_add_test(tests, the_wait_includes_the_pause);
}
