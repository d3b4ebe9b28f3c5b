/* Steps that a plan has several times, tells about them, breaks and stalls. Each expectation
 * follows from the script that is acted out, for a strict model and for the same rules under
 * %loose. */
#include "tests/support/performance.h"

#define HEAD "%labels idle a b c d e x\n%fps 5\n%background idle\n"

enum { SECONDS = 4 };

static performance *acted(int loose, const char *rules, const char *script) {
    performance *p =
        performance_of(model_of(format("%s%s%s\n", HEAD, loose ? "%loose\n" : "", rules), NULL));
    perform(p, format("idle:1 %s", script), SECONDS);
    return p;
}

static void assert_ends_with(performance *p, const char *script, const char *mistakes) {
    perform(p, script, SECONDS);
    perform_close(p);
    ck_assert_str_eq(mistakes_text(p->model, p->final, p->final_count), mistakes);
    ck_assert(p->activities == 1 && p->last.complete);
}

START_TEST(rounds_and_choices_come_from_the_rules) {
    assert_ends_with(acted(_i, "S -> ('a' 'b' 'c')+", ""), "a b c a c a b c", "missing b");
    assert_ends_with(acted(_i, "S -> 'a' ('b' [2] | 'c' [1]) 'd'", ""), "a d", "missing b");
    assert_ends_with(acted(_i, "S -> 'a' ('b' | 'c') 'd'", ""), "a c d", "");
}
END_TEST

/* With long and short steps, and with and without stated lengths. */
START_TEST(a_step_is_counted) {
    for (int kind = 0; kind < 4; kind++) {
        const char *rules = format("%sS -> 'a' 'b' 'b' 'c'", kind / 2 ? "%duration b 2 0.5\n" : "");
        const char *others = kind % 2 ? "8" : "2", *b = "idle:1 b:2";
        assert_ends_with(acted(_i, rules, format("a:%s %s", others, b)), "idle:1 c", "missing b");
        assert_ends_with(acted(_i, rules, format("a:%s %s %s", others, b, b)), "idle:1 c", "");
        assert_ends_with(acted(_i, rules, format("a:%s %s %s %s", others, b, b, b)), "idle:1 c",
                         "extra b");
    }
}
END_TEST

START_TEST(a_true_tell_invents_no_mistake) {
    static const char *const steps[] = {"a", "c", "a", "b"};
    for (size_t when = 0; when < COUNT_OF(steps); when++) {
        performance *p = acted(_i, "S -> { A B }\nA -> 'a' 'b'\nB -> 'a' 'c'", "");
        for (size_t i = 0; i < COUNT_OF(steps); i++) {
            perform(p, steps[i], SECONDS);
            if (i == when)
                MUST(perform_tell(p, (gep_tell){.done = steps[i]}));
        }
        assert_ends_with(p, "", "");
    }
}
END_TEST

START_TEST(a_step_that_is_denied_while_it_shows_can_be_done_again) {
    performance *p = acted(_i, "S -> 'a' 'b' 'c'", "a b:2");
    MUST(perform_tell(p, (gep_tell){.not_done = "b"}));
    perform(p, "b:1 idle:2", SECONDS);
    ck_assert_str_eq(checklist_text(p), "S: a=done b=ready c=waiting");
    assert_ends_with(p, "b c", "");
}
END_TEST

START_TEST(a_tell_means_the_step_of_its_label_that_is_due) {
    performance *p = acted(_i, "S -> 'a' 'b' 'c' 'b' 'd'", "a b c idle:2");
    MUST(perform_tell(p, (gep_tell){.done = "b"}));
    ck_assert_str_eq(checklist_text(p), "S: a=done b=done c=done b=done d=ready");
    assert_ends_with(p, "idle:2 d", "");
}
END_TEST

START_TEST(a_denial_takes_back_only_the_latest_step) {
    performance *p = acted(_i, "S -> 'a' 'b' 'b' 'b' 'c'", "a b idle:2 b idle:2 b idle:2");
    MUST(perform_tell(p, (gep_tell){.not_done = "b"}));
    ck_assert_str_eq(checklist_text(p), "S: a=done b=done b=done b=ready c=waiting");
    assert_ends_with(p, "idle:2 b c", "");
}
END_TEST

START_TEST(a_step_can_be_named_by_its_id) {
    performance *p = acted(_i, "S -> 'a' 'b' 'c' 'b' 'd'", "a b c b d:2");
    ck_assert(perform_tell(p, (gep_tell){.not_done = "b#3"}) == GEP_ERROR_VALUE);
    MUST(perform_tell(p, (gep_tell){.not_done = gep_stream_checklist(p->stream)->details[1]->id}));
    ck_assert_str_eq(checklist_text(p), "S: a=done b=skipped c=done b=done d=current");
}
END_TEST

START_TEST(a_long_break_loses_nothing) {
    assert_ends_with(acted(_i, "S -> 'a' 'b' 'c' 'd'", "a b idle:420"), "c d", "");
    assert_ends_with(acted(_i, "S -> 'a' 'b' 'c' 'd'", "a idle:3600"), "b c d", "");
}
END_TEST

START_TEST(beginning_anew_after_a_break_is_a_new_episode) {
    performance *p = acted(_i, "S -> 'a' 'b' 'c' 'd'", "a b idle:420 a b c d");
    perform_close(p);
    ck_assert_str_eq(mistakes_text(p->model, p->final, p->final_count), "missing c, missing d");
    ck_assert(p->activities == 2 && p->last.complete);
}
END_TEST

START_TEST(a_forgotten_last_step_is_reported_after_a_long_pause) {
    performance *p = acted(_i, "S -> 'a' 'b' 'c'", "a b idle:8");
    ck_assert_uint_eq(p->news_count, 0);
    perform(p, "idle:45", SECONDS);
    ck_assert_str_eq(mistakes_text(p->model, p->news, p->news_count), "missing c");
    assert_ends_with(p, "c", "");
}
END_TEST

START_TEST(a_brief_step_is_done_and_a_brief_wrong_one_is_extra) {
    assert_ends_with(acted(_i, "S -> 'a' 'b' 'c'", ""), "a b:1 c", "");
    assert_ends_with(acted(_i, "S -> 'a' 'b' 'c'", ""), "a b x:1.6 c", "extra x");
}
END_TEST

void add_tests(TCase *tests) {
    const TTest *both[] = {rounds_and_choices_come_from_the_rules,
                           a_step_is_counted,
                           a_true_tell_invents_no_mistake,
                           a_step_that_is_denied_while_it_shows_can_be_done_again,
                           a_tell_means_the_step_of_its_label_that_is_due,
                           a_denial_takes_back_only_the_latest_step,
                           a_step_can_be_named_by_its_id,
                           a_long_break_loses_nothing,
                           beginning_anew_after_a_break_is_a_new_episode,
                           a_forgotten_last_step_is_reported_after_a_long_pause,
                           a_brief_step_is_done_and_a_brief_wrong_one_is_extra};
    for (size_t i = 0; i < COUNT_OF(both); i++)
        tcase_add_loop_test(tests, both[i], 0, 2);
}
