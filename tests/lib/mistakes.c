/* Checklists, mistakes and corrections. Each expected list follows from the definitions in
 * docs/protocol.md, for a strict model and for the same rules under %loose. */
#include "tests/support/performance.h"

#define HEAD "%labels idle a b c d e x\n%fps 5\n%background idle\n"
#define CHAIN "S -> 'a' 'b' 'c' 'd' 'e'\n"
#define DRINKS "S -> Tea | Coffee\nTea -> 'a' 'b' 'c'\nCoffee -> 'a' 'd' 'e'\n"

enum { SECONDS = 4 };

static const gep_model *either(int loose, const char *rules) {
    return model_of(format("%s%s%s", HEAD, loose ? "%loose\n" : "", rules), NULL);
}

static performance *acted(const gep_model *model, const char *script) {
    performance *p = performance_of(model);
    perform(p, format("idle:1 %s", script), SECONDS);
    return p;
}

static const char *news(const performance *p) {
    return mistakes_text(p->model, p->news, p->news_count);
}

static const char *finals(performance *p) {
    perform_close(p);
    return mistakes_text(p->model, p->final, p->final_count);
}

typedef struct {
    const char *rules, *script, *mistakes;
} example;

static void check_examples(int loose, const example *examples, size_t count) {
    for (const example *e = examples; e < examples + count; e++) {
        performance *p = acted(either(loose, e->rules), e->script);
        const char *found = finals(p);
        ck_assert_msg(strcmp(found, e->mistakes) == 0 && p->activities == 1,
                      "%s with %s: '%s' in %d activities", e->rules, e->script, found,
                      p->activities);
    }
}

START_TEST(each_kind_of_mistake_is_listed_in_one_episode) {
    static const example examples[] = {
        {CHAIN, "a b c d e", ""},
        {CHAIN, "a b d e", "missing c"},
        {CHAIN, "b c d e", "missing a"},
        {CHAIN, "a b c", "missing d, missing e"},
        {CHAIN, "a c b d e", "order c/b, order b/c"},
        {CHAIN, "b c d e a",
         "order b/a, order c/a, order d/a, order e/a, order a/b, order a/c, order a/d, order a/e"},
        {CHAIN, "a b x c d e", "extra x"},
        {CHAIN, "a b c a d e", "extra a"},
        {CHAIN, "a b idle:1 b c d e", "extra b"},
        {CHAIN, "e a b c d e", "extra e"},
        {CHAIN "%duration b 4 1\n", "a b:20 c d e", "overtime b"},
        {CHAIN "%duration b 4 1\n", "a b:6 c d e", ""},
        {"S -> 'a' 'b'? 'c'+ 'd'* 'e'\n", "a c idle:1 c e", ""},
        {"S -> 'a' ('b' 'c')? 'd'\n", "a b d", "missing c"},
        {"S -> 'a' ('b' | 'c') 'd'\n", "a b c d", "extra c"},
        {"S -> 'a' 'b' 'a' 'c'\n", "b a c", "missing a"},
        {"S -> 'a' 'b' 'b' 'c'\n", "a b:8 c", ""},
        {"S -> { 'a' 'b' 'c' : 'a' < 'c' } 'd'\n", "b a c d", ""},
        {"S -> { 'a' 'b' 'c' : 'a' < 'c' } 'd'\n", "c b a d", "order c/a, order a/c"},
        {DRINKS, "a e", "missing d"},
        {DRINKS, "a", ""},
    };
    check_examples(_i, examples, COUNT_OF(examples));
}
END_TEST

START_TEST(the_grammar_finds_what_a_plan_cannot) {
    static const example examples[] = {
        {"S -> ('a' 'b' 'c')+\n", "a b c a c a b c", "missing b"},
        {"S -> 'a' 'b' 'c' S | 'e'\n", "a b c a b c a b c e", ""},
        {"S -> 'a' ('b' [3] | 'c') 'd'\n", "a d", "missing b"},
        {"S -> { A B }\nA -> 'a' 'b'\nB -> 'a' 'c'\n", "a c a b", ""},
        {"S -> (T | C)+\nT -> 'a' 'b' 'c'\nC -> 'd' 'e'\n", "a b c d e a c a b c", "missing b"},
        {"%concurrent 2\nS -> T | C\nT -> 'a' 'b' 'c'\nC -> 'd' 'e'\n", "a d c e", "missing b"},
    };
    check_examples(false, examples, COUNT_OF(examples));
}
END_TEST

START_TEST(a_late_step_withdraws_its_missing) {
    performance *p = acted(either(_i, CHAIN), "a c");
    ck_assert_str_eq(news(p), "missing b, order c/b");
    ck_assert_int_eq(p->news[0].frame, 25);
    ck_assert_str_eq(checklist_text(p), "S: a=done b=skipped c=current d=ready e=waiting");
    perform(p, "b", SECONDS);
    ck_assert_str_eq(news(p), "missing b, order c/b, -missing b, order b/c");
    ck_assert_str_eq(checklist_text(p), "S: a=done b=current c=done d=ready e=waiting");
}
END_TEST

/* Every label, at every half second of every step. */
START_TEST(one_bad_second_is_no_mistake) {
    const gep_model *model = either(_i, CHAIN);
    for (int32_t wrong = 0; gep_model_label(model, wrong); wrong++)
        for (int from = 5 * SECONDS; from + 5 <= 25 * SECONDS; from += 3) {
            performance *p = acted(model, "");
            for (int f = 0; f < 25 * SECONDS; f++)
                perform_label(p, f >= from && f < from + 5 ? wrong : 1 + f / (5 * SECONDS), 1);
            perform_close(p);
            ck_assert_msg(!p->news_count, "label %d at %d: %s", wrong, from, news(p));
        }
}
END_TEST

/* By brute force: a step is missing if it was never done, and out of order if it is in a pair that
 * the order, with all that it implies, has the other way round. */
START_TEST(random_partial_orders_agree_with_brute_force) {
    enum { STEPS = 6 };
    for (uint64_t trial = 0, seed = 12; trial < 150; trial++) {
        bool before[STEPS][STEPS] = {0};
        const char *order = "";
        for (int later = 0; later < STEPS; later++)
            for (int earlier = 0; earlier < later; earlier++)
                if (random_unit(&seed) < 0.3) {
                    order = format("%s%s '%c' < '%c'", order, *order ? "," : ":", "abcdex"[earlier],
                                   "abcdex"[later]);
                    for (int k = 0; k <= earlier; k++)
                        before[k][later] |= k == earlier || before[k][earlier];
                }
        int done[STEPS] = {0, 1, 2, 3, 4, 5}, place_of[STEPS];
        for (int swaps = (int)random_below(&seed, 3); swaps > 0; swaps--) {
            size_t i = random_below(&seed, STEPS), j = random_below(&seed, STEPS);
            int held = done[i];
            done[i] = done[j];
            done[j] = held;
        }
        performance *p =
            acted(either(_i, format("S -> { 'a' 'b' 'c' 'd' 'e' 'x' %s }\n", order)), "");
        for (int i = 0; i < STEPS; i++) {
            place_of[done[i]] = i && random_unit(&seed) < 0.15 ? -1 : i;
            perform_label(p, 1 + done[i], place_of[done[i]] < 0 ? 0 : 5 * SECONDS);
        }
        const char *found = finals(p);
        for (int s = 0; s < STEPS; s++) {
            bool reversed = false;
            for (int t = 0; t < STEPS && place_of[s] >= 0; t++)
                reversed |=
                    place_of[t] >= 0 && (place_of[t] < place_of[s] ? before[s][t] : before[t][s]);
            ck_assert_msg(!!strstr(found, format("missing %c", "abcdex"[s])) == (place_of[s] < 0) &&
                              !!strstr(found, format("order %c/", "abcdex"[s])) == reversed &&
                              !strstr(found, "extra") && p->activities == 1,
                          "trial %d, step %d of %s: %s", (int)trial, s, order, found);
        }
    }
}
END_TEST

START_TEST(a_new_activity_is_still_a_new_episode) {
    performance *p = acted(either(_i, DRINKS), "a b c a d e idle:8 a c");
    ck_assert_str_eq(finals(p), "missing b");
    ck_assert_int_eq(p->activities, 3);
}
END_TEST

/* The restart is final before the second step shows that the goal is begun again. Under %loose the
 * search needs that step too, so it must come within %lag. */
START_TEST(a_slow_new_beginning_is_a_new_episode) {
    performance *p = acted(either(_i, CHAIN), format("a b c d a:%d b c d e", _i ? 12 : 30));
    ck_assert_str_eq(finals(p), "missing e");
    ck_assert_int_eq(p->activities, 2);
}
END_TEST

START_TEST(a_loose_plan_gives_the_tree_the_path_and_the_fit) {
    const gep_model *model = either(true, "S -> { P 'c' } 'd' 'e'\nP -> ('a' 'b')+\n");
    performance *p = acted(model, "a b c a");
    ck_assert(p->latest->path_length == 2 && strcmp(p->latest->path[1], "P") == 0);
    ck_assert(p->latest->fit > 0.9);
    perform(p, "b e x", SECONDS);
    ck_assert(p->latest->path_length == 0 && p->latest->fit < 0.1);
    ck_assert_str_eq(finals(p), "missing d, extra x");
    ck_assert_str_eq(p->tree, "S(P(a b a b) c d? e x!)");
    ck_assert(p->last.complete && p->unexpected == 1);
}
END_TEST

static double next_p(const performance *p, const char *label) {
    return p->latest->next_probs[gep_model_find_label(p->model, label)];
}

START_TEST(a_step_that_is_told_done_is_not_missing_and_not_expected) {
    performance *p = acted(either(_i, CHAIN), "a c");
    MUST(perform_tell(p, (gep_tell){.done = "b"}));
    ck_assert(!gep_stream_checklist(p->stream)->mistake_count && p->news_count == 4);
    MUST(perform_tell(p, (gep_tell){.done = "d"}));
    ck_assert_str_eq(checklist_text(p), "S: a=done b=done c=current d=done e=ready");
    perform(p, "c:0.2", SECONDS);
    ck_assert(next_p(p, "e") > 0.8 && p->latest->skipped_count == 0);
    perform(p, "e", SECONDS);
    ck_assert_str_eq(finals(p), "");
    ck_assert(p->last.complete && p->activities == 1);
}
END_TEST

START_TEST(a_step_that_is_denied_is_due_again) {
    for (int pause = 1; pause < 40; pause += 30) {
        performance *p = acted(either(_i, CHAIN), format("a b idle:%d", pause));
        MUST(perform_tell(p, (gep_tell){.not_done = "b"}));
        perform(p, "idle:0.2", SECONDS);
        ck_assert_str_eq(checklist_text(p), "S: a=done b=ready c=waiting d=waiting e=waiting");
        ck_assert(next_p(p, "b") > 0.7);
        perform(p, "b c d e", SECONDS);
        ck_assert_str_eq(finals(p), "");
    }
    performance *p = acted(either(_i, CHAIN), "a b c:20 d");
    MUST(perform_tell(p, (gep_tell){.not_done = "b"}));
    perform(p, "e", SECONDS);
    ck_assert_str_eq(finals(p), "missing b");
}
END_TEST

START_TEST(a_told_goal_decides_what_comes_next) {
    for (int early = 0; early < 2; early++) {
        performance *p = performance_of(either(_i, DRINKS));
        perform(p, early ? "" : "idle a", SECONDS);
        MUST(perform_tell(p, (gep_tell){.goal = "Coffee"}));
        perform(p, early ? "idle a" : "a:0.2", SECONDS);
        ck_assert(p->latest->goals[1] > 0.99 && next_p(p, "d") > 0.85 && next_p(p, "b") < 0.01);
        ck_assert_str_eq(finals(p), "missing d, missing e");
        ck_assert_int_eq(p->last.goal, 1);
    }
}
END_TEST

START_TEST(the_label_that_is_told_overrules_the_frame) {
    performance *p = acted(either(_i, CHAIN), "a");
    MUST(perform_tell(p, (gep_tell){.now = "b"}));
    perform(p, "a:0.2", SECONDS);
    ck_assert(p->latest->current == 2 && p->latest->current_probs[2] > 0.999 &&
              p->latest->raw == 1);
}
END_TEST

START_TEST(a_refused_tell_changes_nothing) {
    const gep_model *model = either(_i, DRINKS);
    performance *told = acted(model, "a"), *control = acted(model, "a");
    const gep_tell accepted = {.done = "a", .goal = "Tea"};
    MUST(perform_tell(told, accepted));
    MUST(perform_tell(control, accepted));
    ck_assert(perform_tell(told, (gep_tell){.done = "b", .not_done = "a"}) == GEP_ERROR_IMPOSSIBLE);
    ck_assert(perform_tell(told, (gep_tell){.now = "c", .goal = "Coffee"}) == GEP_ERROR_IMPOSSIBLE);
    ck_assert(perform_tell(told, (gep_tell){.done = "b", .not_done = "b"}) == GEP_ERROR_IMPOSSIBLE);
    ck_assert(perform_tell(told, (gep_tell){.done = "idle"}) == GEP_ERROR_VALUE);
    ck_assert(perform_tell(told, (gep_tell){0}) == GEP_ERROR_MESSAGE);
    ck_assert(perform_tell(told, (gep_tell){.done = "b", .goal = "Tee"}) == GEP_ERROR_VALUE);
    assert_has(error.message, "did you mean 'Tea'");
    perform(told, "a:0.2", SECONDS);
    perform(control, "a:0.2", SECONDS);
    for (size_t k = 0; k < gep_model_label_count(model); k++)
        ck_assert_double_eq(told->latest->next_probs[k], control->latest->next_probs[k]);
    ck_assert_str_eq(checklist_text(told), checklist_text(control));
}
END_TEST

/* Far more actions than are kept, with one mistake early and one late. */
START_TEST(an_endless_episode_keeps_its_mistakes) {
    static const char *const loops[] = {"S -> ('a' 'b' 'c')+\n",
                                        "S -> (T | C)+\nT -> 'a' 'b' 'c'\nC -> 'd' 'e'\n"};
    performance *p = acted(either(false, loops[_i]), "a b c a c");
    for (int round = 0; round < 150; round++)
        perform(p, "a b c", 2.4);
    perform(p, "a x b c", SECONDS);
    ck_assert_str_eq(finals(p), "missing b, extra x");
    ck_assert(!strstr(news(p), "-missing"));
}
END_TEST

void add_tests(TCase *tests) {
    const TTest *both[] = {each_kind_of_mistake_is_listed_in_one_episode,
                           a_late_step_withdraws_its_missing,
                           one_bad_second_is_no_mistake,
                           random_partial_orders_agree_with_brute_force,
                           a_new_activity_is_still_a_new_episode,
                           a_slow_new_beginning_is_a_new_episode,
                           a_step_that_is_told_done_is_not_missing_and_not_expected,
                           a_step_that_is_denied_is_due_again,
                           a_told_goal_decides_what_comes_next,
                           the_label_that_is_told_overrules_the_frame,
                           a_refused_tell_changes_nothing,
                           an_endless_episode_keeps_its_mistakes};
    for (size_t i = 0; i < COUNT_OF(both); i++)
        tcase_add_loop_test(tests, both[i], 0, 2);
    tcase_add_test(tests, the_grammar_finds_what_a_plan_cannot);
    tcase_add_test(tests, a_loose_plan_gives_the_tree_the_path_and_the_fit);
}
