/* The time left and the steps' times, against simulation and derivation. */
#include "tests/support/performance.h"

#include <gep/simulate.h>

#include <math.h>

#define HEAD                                                                                       \
    "%labels idle a b c d\n%fps 2\n%background idle 0.5\n%duration idle 2 1\n%duration a 10 "      \
    "2\n%duration b 20 4\n%duration c 30 6\n%duration d 10 2\n"

static int by_value(const void *a, const void *b) {
    return ORDER(*(const double *)a, *(const double *)b);
}

/* Each grammar begins with a. The reference is what simulated people have left after it. */
START_TEST(the_time_left_is_that_of_simulated_people) {
    enum { PEOPLE = 600 };
    static const char *const rules[] = {"S -> 'a' 'b' 'c' 'd'", "S -> 'a' { 'b' 'c' 'd'? }",
                                        "S -> 'a' ('b' 'c')+0.7 'd'", "S -> 'a' ('b' 'd'){3} 'c'"};
    const gep_model *model = model_of(format("%s%s", HEAD, rules[_i]), NULL);
    double left[PEOPLE];
    for (size_t i = 0; i < PEOPLE; i++) {
        gep_simulation *s = NULL;
        MUST(gep_simulate(model, 1, 0, -1, i + 1, &s, &error));
        size_t after = 0, end = 0;
        for (size_t f = 0; f < s->frames; f++) {
            after = s->truth[f] == 1 ? f : after;
            end = s->truth[f] ? f : end;
        }
        left[i] = (double)(end - after) / 2;
        gep_simulation_free(s);
    }
    qsort(left, PEOPLE, sizeof *left, by_value);
    performance *p = performance_of(model);
    perform(p, "idle", 3);
    ck_assert(!p->latest->under_way);
    ck_assert_double_eq(p->latest->progress, 0);
    perform(p, "a:10 idle:2", 0);
    const double *said = p->latest->time_left;
    assert_near(said[1] / left[PEOPLE / 2], 1, 0.12);
    ck_assert_double_lt(said[0], 1.15 * left[PEOPLE / 10]);
    ck_assert_double_gt(said[2], 0.9 * left[PEOPLE - PEOPLE / 10]);
    assert_near(p->latest->progress, 12 / (12 + said[1]), 0.02);
}
END_TEST

static const gep_step_detail *detail_of(const performance *p, size_t index) {
    return gep_stream_checklist(p->stream)->details[index];
}

START_TEST(a_step_begins_after_those_before_it) {
    performance *p = performance_of(model_of(HEAD "S -> 'a' 'b' 'c' 'd'", NULL));
    perform(p, "a", 4);
    /* The rest of a, then b and c, and three pauses of 1 s on average. */
    assert_near(detail_of(p, 3)->when[1], 6 + 20 + 30 + 3, 2);
    ck_assert(isnan(detail_of(p, 0)->when[1]) &&
              detail_of(p, 1)->when[2] < detail_of(p, 2)->when[0]);
}
END_TEST

/* The verdict is reached only every few seconds, but a step draws nearer with every frame. */
START_TEST(a_steps_wait_counts_down_between_verdicts) {
    performance *p = performance_of(model_of(HEAD "S -> 'c' 'b' 'a' 'd'", NULL));
    perform(p, "c", 4);
    for (int frame = 0; frame < 20; frame++) {
        double before = detail_of(p, 2)->when[1];
        perform(p, "c", 0.5);
        assert_near(before - detail_of(p, 2)->when[1], 0.5, 0.1);
    }
}
END_TEST

/* A round takes 52 s with its pauses, and there are 1 / 0.3 of them on average. The median of such
 * a skewed time is somewhat less than its mean. */
START_TEST(a_step_after_a_loop_waits_for_all_its_rounds) {
    performance *p = performance_of(model_of(HEAD "S -> 'a' ('b' 'c')+0.7 'd'", NULL));
    perform(p, "a", 9);
    assert_near(detail_of(p, 3)->when[1] / (52 / 0.3), 0.85, 0.1);
    assert_near(detail_of(p, 2)->when[1], 1 + 20 + 2, 2);
}
END_TEST

START_TEST(a_ready_step_is_overdue_in_a_stall) {
    performance *p = performance_of(model_of(HEAD "S -> 'a' 'b' 'c' 'd'", NULL));
    perform(p, "a:10 idle:5", 0);
    int64_t revision = gep_stream_checklist(p->stream)->revision;
    ck_assert(!detail_of(p, 1)->overdue);
    perform(p, "idle", 9);
    ck_assert(detail_of(p, 1)->overdue && !detail_of(p, 2)->overdue);
    ck_assert(gep_stream_checklist(p->stream)->revision > revision);
    perform(p, "b", 5);
    ck_assert(!detail_of(p, 1)->overdue && !detail_of(p, 2)->overdue);
}
END_TEST

static bool has_overdue_step(const performance *p) {
    bool overdue = false;
    for (size_t i = 0; i < gep_stream_checklist(p->stream)->step_count; i++)
        overdue |= detail_of(p, i)->overdue;
    return overdue;
}

/* Every other frame shows another label, too weakly for the parse to leave its pause. */
START_TEST(scraps_of_actions_are_no_stall) {
    performance *p = performance_of(model_of(HEAD "%scale 0.1\nS -> 'a' 'b' 'c' 'd'", NULL));
    perform(p, "a:10", 0);
    for (int second = 0; second < 18; second++) {
        perform(p, "idle", 0.5);
        perform_frame(p, (const float[]){0.4F, 0.03F, 0.03F, 0.5F, 0.04F});
        ck_assert(!has_overdue_step(p));
    }
    ck_assert_int_eq(p->latest->current, 0);
}
END_TEST

/* One frame in five shows an action, so the idle sum gains 4 - 3 frames in five. */
START_TEST(a_stall_lasts_as_long_as_stated_and_ends_with_work) {
    performance *p =
        performance_of(model_of(HEAD "%stall 4\n%scale 0.1\nS -> 'a' 'b' 'c' 'd'", NULL));
    perform(p, "a:10", 0);
    for (int gained = 1; gained <= 12; gained++) {
        perform(p, "idle", 2);
        perform_frame(p, (const float[]){0.4F, 0.03F, 0.03F, 0.04F, 0.5F});
        ck_assert(gained + 3 >= 4 * 2 || !has_overdue_step(p));
    }
    perform(p, "idle", 6);
    ck_assert_msg(has_overdue_step(p), "%s", checklist_text(p));
    perform(p, "b", 5);
    ck_assert(!has_overdue_step(p));
}
END_TEST

/* The evidence says that b has been begun, though no action of the parse shows it. */
START_TEST(the_step_after_an_unseen_one_is_ready) {
    performance *p = performance_of(model_of(
        HEAD "%evidence flicker 0\n%evidence pending -9 0 0 0 0 18 0 0\nS -> 'a' 'b' 'c' 'd'",
        NULL));
    perform(p, "a:10 idle:3", 0);
    ck_assert_str_eq(checklist_text(p), "S: a=done b=done c=ready d=waiting");
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, the_time_left_is_that_of_simulated_people, 0, 4);
    tcase_add_test(tests, a_step_begins_after_those_before_it);
    tcase_add_test(tests, a_steps_wait_counts_down_between_verdicts);
    tcase_add_test(tests, a_step_after_a_loop_waits_for_all_its_rounds);
    tcase_add_test(tests, a_ready_step_is_overdue_in_a_stall);
    tcase_add_test(tests, a_stall_lasts_as_long_as_stated_and_ends_with_work);
    tcase_add_test(tests, scraps_of_actions_are_no_stall);
    tcase_add_test(tests, the_step_after_an_unseen_one_is_ready);
}
