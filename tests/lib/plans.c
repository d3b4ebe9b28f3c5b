/* The notation of format 2, the plans that are drawn from rules, and habits. */
#include "model/model.h"
#include "tests/support/performance.h"

#include <math.h>

/* Each operator against the rules that docs/model.md says it stands for. */
START_TEST(operators_are_their_longhand) {
    static const char *const pairs[][2] = {
        {"S -> 'a'? 'b'+0.25 'c'*0.1",
         "S -> A B C\nA -> 'a' |\nB -> 'b' B [1] | 'b' [3]\nC -> 'c' C [1] | [9]"},
        {"S -> ('a' [3] | 'b' 'c')+ 'c'", "S -> L 'c'\nL -> X L | X\nX -> 'a' [3] | 'b' 'c'"},
        {"S -> { ‘a’? X+ 'c' : 'a' < X+ }\nX -> 'b'",
         "S -> { A L 'c' : A < L }\nA -> 'a' |\nL -> 'b' L | 'b'"},
        {"%format 2\nS -> { 'a' 'b' }?0.9 (\n'c'\n)", "S -> X 'c'\nX -> { 'a' 'b' } [9] | [1]"},
        {"S -> 'a'{2} ('b'){0,1}", "S -> 'a' 'a' | 'a' 'a' 'b'"},
        {"S -> { X{1,3} 'c' : X{1,3} < 'c' }\nX -> 'a'",
         "S -> 'a' 'c' | 'a' 'a' 'c' | 'a' 'a' 'a' 'c'"},
        {"%format 3\nS -> 'a'{2,} {'b'}", "S -> 'a' L 'b'\nL -> 'a' L | 'a'"}};
    const gep_model *shorthand = model_of(format("%%labels a b c\n%s", pairs[_i][0]), NULL);
    const gep_model *longhand = model_of(format("%%labels a b c\n%s", pairs[_i][1]), NULL);
    double total = 0;
    for (int code = 0; code < 4 * 4 * 4 * 4; code++) {
        const char *labels = "";
        for (int rest = code; rest % 4; rest /= 4)
            labels = format("%s %c", labels, "abc"[rest % 4 - 1]);
        assert_near(prefix_of(shorthand, labels)->prefix, prefix_of(longhand, labels)->prefix,
                    1e-9);
        assert_near(prefix_of(shorthand, labels)->sentence, prefix_of(longhand, labels)->sentence,
                    1e-9);
        total += prefix_of(shorthand, labels)->sentence;
    }
    ck_assert(total > 0.5);
}
END_TEST

START_TEST(format_1_names_may_hold_the_operators_characters) {
    const gep_model *model =
        model_of("%format 1\nS -> A+ f(x) B?\nA+ -> 'a'\nf(x) -> 'b'\nB? -> 'c'", NULL);
    assert_near(prefix_of(model, "a b c")->sentence, 1, 1e-12);
}
END_TEST

START_TEST(a_rule_named_by_a_number_is_still_no_count) {
    assert_near(prefix_of(model_of("S -> 'a'{2}\n2 -> 'b'", NULL), "a b")->sentence, 1, 1e-12);
}
END_TEST

START_TEST(faults_in_the_new_notation_are_named) {
    static const char *const faults[][2] = {
        {"S -> ('a' 'b'", "m.gep:1:14: expected ')' to close the parenthesis of line 1"},
        {"S -> 'a'?2", "m.gep:1:9: the chance after '?' must be above 0 and below 1"},
        {"S -> 'a'+?", "m.gep:1:10: '?' must follow one action, name or bracket"},
        {"S -> 'a'{4,2}", "m.gep:1:9: {4,2} is no count"},
        {"S -> 'a'{99999999999999999999}", "is no count"},
        {"S -> 'a'+{2}", "m.gep:1:10: a count must follow one action"},
        {"S -> Tee+\nTea -> 'a'", "Tee is undefined: it has no rule (did you mean Tea"},
        {"%habit often a 2\nS -> 'a'", "m.gep:1:8: 'often' is no kind of habit"},
        {"%habit after a b 2\nS -> 'a'", "m.gep:1:16: 'b' is not a label"},
        {"%habit first a 0\nS -> 'a'", "m.gep:1:16: the factor must be a number from 1e-06"},
        {"%habit goal S a 2\nS -> 'a'", "a goal's habits need %loose"},
        {"%loose\nS -> (A | B)+\nA -> 'a'\nB -> 'b'", "%loose takes one goal for each activity"}};
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        gep_model *model = NULL;
        ck_assert(gep_model_read("m.gep", faults[i][0], strlen(faults[i][0]), NULL, &model,
                                 &error) == GEP_ERROR_MODEL);
        assert_has(error.message, faults[i][1]);
    }
}
END_TEST

/* Each label has one place in the rules, so that a sentence's steps are plain to see. */
static const char *random_part(uint64_t *seed, int *labels, int depth) {
    static const char *const operators[] = {"", "", "", "?", "+0.3", "*0.4"};
    const char *after = operators[random_below(seed, COUNT_OF(operators))];
    if (depth == 0 || random_unit(seed) < 0.2)
        return format("'l%d'%s", (*labels)++, after);
    const char *first = random_part(seed, labels, depth - 1),
               *second = random_part(seed, labels, depth - 1);
    size_t kind = random_below(seed, 3);
    return kind == 2 ? format("{ %s %s }%s", first, second, *after == '?' ? after : "")
                     : format("(%s %s %s)%s", first, kind ? "|" : "", second, after);
}

START_TEST(a_plan_holds_of_every_sentence) {
    for (uint64_t trial = 0, seed = 5; trial < 60; trial++) {
        int labels = 0;
        const char *rules = format("%%goals S\nS -> %s 'z'", random_part(&seed, &labels, 3));
        const gep_model *model = model_of(rules, NULL);
        const plan *p = model->plans.at;
        for (int drawn = 0; drawn < 20; drawn++) {
            int32_t sentence[400];
            size_t count = 0;
            MUST(gep_model_sample(model, &seed, sentence, COUNT_OF(sentence), &count, &error));
            step_set done = {0};
            for (size_t i = 0; i < count; i++) {
                int32_t step = plan_step_of(p, sentence[i]);
                ck_assert_int_ge(step, 0);
                ck_assert_msg(!steps_count(steps_without(p->at[step].needs, done)), "%s", rules);
                FOR_EACH_STEP (earlier, done)
                    ck_assert_msg(steps_have(&p->at[earlier].follow, step), "%s", rules);
                steps_add(&done, step);
            }
            ck_assert_msg(!steps_count(steps_without(p->required, done)), "%s", rules);
        }
    }
}
END_TEST

#define HABITS                                                                                     \
    "%labels idle a b c\n%background idle\n%fps 5\n%habit action a 2 0.5 0.25\n%habit first b 3\n" \
    "%habit after a c 4\n%habit last c 5\n%habit same 0.1\n%habit end 0.5\n"

/* Worked out by hand from the product in docs/model.md. */
START_TEST(habits_reweight_a_grammar) {
    const gep_model *model = model_of(HABITS "S -> ('a' | 'b' | 'c' [2])+", NULL);
    assert_near(prefix_of(model, "")->next[1], 2.0 / (2 + 3 + 2), 1e-6);
    /* After a: the grammar gives 1/8, 1/8, 1/4 and 1/2 for the end. */
    double weights[] = {0.125 * 2 * 0.5 * 0.1, 0.125, 0.25 * 4, 0.5 * 0.5};
    double total = weights[0] + weights[1] + weights[2] + weights[3];
    assert_near(prefix_of(model, "a")->next[3], weights[2] / total, 1e-6);
    assert_near(prefix_of(model, "a")->sentence, 2.0 / 7 * weights[3] / total, 1e-6);
    assert_near(prefix_of(model, "a b a c")->next[1],
                0.125 * 2 * 0.25 / (0.0625 + 0.125 + 0.025 + 1.25), 1e-6);
    assert_near(prefix_of(model_of(HABITS "S -> ('a' | 'b' | 'c' [2])+", "plain=true"), "a")->end,
                0.5, 1e-9);
}
END_TEST

#define LOOSE                                                                                      \
    "%labels idle a b c\n%background idle\n%fps 5\n%loose\n%habit early 0.1\n%habit late 0.2\n"    \
    "%habit extra 0.3\n%habit foreign 0.4\n%habit unfinished 0.5\n%habit goal Y a 2\n"             \
    "S -> X [3] | Y\nX -> 'a' 'b'\nY -> 'a' 'c'\n"

START_TEST(a_loose_plan_weighs_each_violation_and_mixes_its_goals) {
    const gep_model *model = model_of(LOOSE, NULL);
    /* At first X has a, b, c as 1, 0.1, 0.4, and Y as 2, 0.4, 0.1. */
    double x = 0.75 * 0.1 / 1.5, y = 0.25 * 0.4 / 2.5;
    assert_near(prefix_of(model, "b")->prefix, x + y, 1e-6);
    assert_near(prefix_of(model, "b")->goals[0], x / (x + y), 1e-6);
    /* Then in X, a is late, b early and extra, and c foreign; both goals are unfinished. */
    double in_x = 0.2 / (0.2 + 0.1 * 0.3 + 0.4 + 0.5), in_y = 2 / (2 + 0.4 + 0.1 + 0.5);
    assert_near(prefix_of(model, "b")->next[1], (x * in_x + y * in_y) / (x + y), 1e-6);
}
END_TEST

/* Where the frames leave no doubt, a stream's language-model states are the sequence's own. */
START_TEST(a_stream_predicts_what_the_sequence_does) {
    const char *source = _i ? LOOSE : HABITS "S -> ('a' | 'b' | 'c' [2])+";
    const gep_model *model = model_of(source, "restart=0 escape=0");
    performance *p = performance_of(model);
    const char *done = "";
    for (const char *label = "abac"; *label; label++) {
        perform(p, format("%c idle:1", *label), 4);
        done = format("%s %c", done, *label);
        for (size_t k = 0; k < 4; k++)
            assert_near(p->latest->next_probs[k], prefix_of(model, done)->next[k], 0.02);
    }
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, operators_are_their_longhand, 0, 7);
    tcase_add_test(tests, a_rule_named_by_a_number_is_still_no_count);
    tcase_add_test(tests, format_1_names_may_hold_the_operators_characters);
    tcase_add_test(tests, faults_in_the_new_notation_are_named);
    tcase_add_test(tests, a_plan_holds_of_every_sentence);
    tcase_add_test(tests, habits_reweight_a_grammar);
    tcase_add_test(tests, a_loose_plan_weighs_each_violation_and_mixes_its_goals);
    tcase_add_loop_test(tests, a_stream_predicts_what_the_sequence_does, 0, 2);
}
