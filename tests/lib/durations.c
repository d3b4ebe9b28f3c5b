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

/* The wait by brute force: every length of what is left of `a`, with every length of the pause. */
START_TEST(when_and_soon_are_those_of_the_summed_wait) {
    enum { LONGEST = 3000, FPS = 10, HORIZON = 3 * FPS };
    static const double deviations[] = {0.5, 3, 8};
    const gep_model *model =
        model_of(format("%%labels a b c idle\n%%fps 10\n%%background idle 0.6\n%%escape "
                        "0\n%%duration idle 2 1.5\n%%duration a 10 %g\nS -> 'a' 'b' [3] | 'a' 'c'",
                        deviations[_i]),
                 NULL);
    duration_law action = duration_law_of(10 * FPS, deviations[_i] * FPS),
                 pause = duration_law_of(2 * FPS, 1.5 * FPS);
    gep_stream *stream = stream_of(model);
    for (int age = 1; age <= 9 * FPS; age++) {
        const gep_prediction *p = NULL;
        MUST(gep_stream_push(stream, (float[]){1, 0, 0, 0}, 4, &p, &error));
        if (age % 22)
            continue;
        double within[LONGEST] = {0}, paused[LONGEST] = {0};
        for (int frames = 1; frames < LONGEST / 10; frames++)
            paused[frames] = duration_hazard(&pause, 1, frames).leave -
                             (frames > 1 ? duration_hazard(&pause, 1, frames - 1).leave : 0);
        for (int frames = 1; frames < LONGEST / 4; frames++) {
            within[frames] = 0.4 * duration_hazard(&action, age, frames).leave;
            for (int rest = 1; rest < MIN(frames, LONGEST / 10); rest++)
                within[frames] +=
                    0.6 * paused[rest] * duration_hazard(&action, age, frames - rest).leave;
        }
        assert_near(p->soon[1], 0.75 * within[HORIZON], 0.01);
        assert_near(p->soon[2], 0.25 * within[HORIZON], 0.01);
        for (int i = 0, frames = 1; i < 3; i++) {
            while (within[frames] < 0.1 + 0.4 * i)
                frames++;
            assert_near(p->when[i], (double)frames / FPS, 0.15 + 0.06 * frames / FPS);
        }
    }
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, mean_and_deviation_are_as_stated, 0, COUNT_OF(spreads));
    tcase_add_loop_test(tests, a_narrow_duration_counts_down, 0, 3);
    tcase_add_test(tests, the_wait_includes_the_pause);
    tcase_add_loop_test(tests, when_and_soon_are_those_of_the_summed_wait, 0, 3);
}
