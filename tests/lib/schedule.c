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
    ck_assert(!p->latest->under_way && p->latest->progress == 0);
    perform(p, "a:10 idle:2", 0);
    const double *said = p->latest->time_left;
    assert_near(said[1] / left[PEOPLE / 2], 1, 0.12);
    ck_assert(said[0] < 1.15 * left[PEOPLE / 10] && said[2] > 0.9 * left[PEOPLE - PEOPLE / 10]);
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

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, the_time_left_is_that_of_simulated_people, 0, 4);
    tcase_add_test(tests, a_step_begins_after_those_before_it);
    tcase_add_test(tests, a_ready_step_is_overdue_in_a_stall);
}
