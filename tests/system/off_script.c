/* People who leave the script: five steps of 4 s at 10 fps, and a confident classifier. */
#include "tests/support/rig.h"

enum { STEP = 40, GRACE = 20, MAX_STEPS = 12 };

typedef struct {
    json_t *frames[MAX_STEPS * STEP];
    const char *segments; /* their labels, with ! after those off the grammar */
    json_t *episodes;
} performance;

/* Performs the steps, checking on the way that each label is right within 2 s. */
static performance *perform(const char *flags, const char *steps) {
    performance *p = later(free, NEW(performance, 1));
    rig *r = rig_start(format("--model %s %s", save("m.gep", FIVE_STEPS), flags));
    for (const char *label = steps; *label; label++)
        rig_act(r, "s", *label, STEP, "");
    send_json(r->ingest, "{'stream': 's', 'end': true}");
    *p = (performance){.segments = "", .episodes = json_of("[]")};
    for (bool closed = false; !closed;) {
        json_t *m = expect(r->subscriber, "");
        if (string_starts(text_at(m, "topic"), "prediction/")) {
            int frame = (int)number_at(m, "frame");
            p->frames[frame] = m;
            ck_assert_msg(frame % STEP < GRACE - 1 ||
                              *text_at(m, "current.label") == steps[frame / STEP],
                          "frame %d", frame);
        } else if (string_starts(text_at(m, "topic"), "segment/")) {
            p->segments = format("%s%s%s", p->segments, text_at(m, "label"),
                                 number_at(m, "expected") == 1 ? "" : "!");
        } else if (string_starts(text_at(m, "topic"), "episode/")) {
            json_array_append(p->episodes, m);
            closed = strcmp(text_at(m, "reason"), "end") == 0;
        }
    }
    return p;
}

START_TEST(labels_follow_and_e_comes_after_d) {
    static const struct {
        const char *steps, *segments, *complete;
    } cases[] = {{"abcde", "abcde", "1"},
                 {"abde", "abde", "1"},
                 {"abxcde", "abx!cde", "1"},
                 {"abxde", "abx!de", "1"},
                 {"cde", "cde", "1"},
                 {"ade", "ade", "1"},
                 {"abcdeabcde", "abcdeabcde", "11"},
                 {"abcabcde", "abcabcde", "01"}};
    const char *steps = cases[_i].steps;
    performance *p = perform("", steps);
    ck_assert_str_eq(p->segments, cases[_i].segments);
    for (size_t frame = 0; frame < strlen(steps) * STEP; frame++)
        if (steps[frame / STEP] == 'd' && frame % STEP >= GRACE - 1)
            ck_assert_str_eq(text_at(p->frames[frame], "next.label"), "e");
    ck_assert_uint_eq(json_array_size(p->episodes), strlen(cases[_i].complete));
    for (size_t i = 0; i < json_array_size(p->episodes); i++)
        ck_assert(number_at(p->episodes, format("%zu.complete", i)) == cases[_i].complete[i] - '0');
}
END_TEST

START_TEST(fit_stays_high_on_clean_runs) {
    performance *p = perform("", "abcdeabcde");
    for (int frame = 0; frame < 10 * STEP; frame++)
        ck_assert_msg(number_at(p->frames[frame], "fit") > 0.5, "frame %d", frame);
}
END_TEST

START_TEST(fit_drops_during_an_inserted_step) {
    performance *p = perform("", "abxcde");
    for (int frame = 2 * STEP + GRACE; frame < 3 * STEP; frame++)
        ck_assert(number_at(p->frames[frame], "fit") < 0.5);
    ck_assert(number_at(p->frames[4 * STEP - 1], "fit") > 0.5);
    ck_assert(number_at(p->episodes, "0.tree.children.2.unexpected") == 1);
}
END_TEST

START_TEST(noise_is_not_forced_into_the_grammar) {
    rig *r = rig_start(format("--model %s", save("m.gep", FIVE_STEPS)));
    uint64_t seed = 31;
    for (int frame = 0; frame < 300; frame++) {
        rig_act(r, "flicker", "abcdex"[random_below(&seed, 6)], 1, "");
        rig_frame(r, "blank", (float[]){0.2F, 0.2F, 0.2F, 0.2F, 0.2F, 0.2F}, 6, "");
        double flicker = number_at(expect(r->subscriber, "prediction/flicker/"), "fit");
        double blank = number_at(expect(r->subscriber, "prediction/blank/"), "fit");
        ck_assert_msg(frame < 150 || (flicker < 0.5 && blank < 0.5), "frame %d: %g, %g", frame,
                      flicker, blank);
    }
}
END_TEST

START_TEST(skipped_steps_are_published_until_they_are_done) {
    performance *p = perform("", "abdce");
    ck_assert_str_eq(text_at(p->frames[3 * STEP - 1], "skipped.0.label"), "c");
    ck_assert(!json_array_size(at(p->frames[2 * STEP - 1], "skipped")) &&
              !json_array_size(at(p->frames[5 * STEP - 1], "skipped")));
}
END_TEST

START_TEST(an_episode_lists_what_was_skipped) {
    performance *p = perform("", "abce");
    ck_assert(json_array_size(at(p->episodes, "0.skipped")) == 1 &&
              number_at(p->episodes, "0.skipped.0.frame") == 3 * STEP &&
              number_at(p->episodes, "0.tree.children.3.skipped") == 1);
    ck_assert_str_eq(text_at(p->episodes, "0.skipped.0.label"), "d");
}
END_TEST

START_TEST(a_stream_that_joins_late_has_not_skipped_what_came_before_it) {
    performance *p = perform("", "de");
    ck_assert(!json_array_size(at(p->episodes, "0.skipped")) &&
              !json_array_size(at(p->episodes, "0.mistakes")));
    ck_assert_str_eq(text_at(p->episodes, "0.tree.children.0.symbol"), "d");
}
END_TEST

/* x is the background here. */
START_TEST(background_ends_episodes_by_rest_and_patience) {
    performance *p = perform("--background x --rest 3 --patience 10", "abcdexabxxx");
    ck_assert(json_array_size(p->episodes) == 3 && number_at(p->episodes, "0.end") == 200 &&
              number_at(p->episodes, "0.complete") == 1);
    ck_assert_str_eq(text_at(p->frames[6 * STEP - 1], "next.label"), "a");
    ck_assert_str_eq(text_at(p->frames[(size_t)10 * STEP], "next.label"), "c");
    ck_assert_str_eq(text_at(p->episodes, "1.reason"), "finished");
    ck_assert(number_at(p->episodes, "1.complete") == 0 && number_at(p->episodes, "1.end") == 320);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, labels_follow_and_e_comes_after_d, 0, 8);
    tcase_add_test(tests, fit_stays_high_on_clean_runs);
    tcase_add_test(tests, fit_drops_during_an_inserted_step);
    tcase_add_test(tests, noise_is_not_forced_into_the_grammar);
    tcase_add_test(tests, skipped_steps_are_published_until_they_are_done);
    tcase_add_test(tests, an_episode_lists_what_was_skipped);
    tcase_add_test(tests, a_stream_that_joins_late_has_not_skipped_what_came_before_it);
    tcase_add_test(tests, background_ends_episodes_by_rest_and_patience);
}
