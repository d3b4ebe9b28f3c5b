/* Reading model files, and refusing faulty ones. */
#include "tests/support/test.h"

static void refused(const char *source, const char *options, const char *message) {
    gep_model *model = NULL;
    ck_assert_msg(
        gep_model_read("m.gep", source, strlen(source), options_of(options), &model, &error) &&
            !model,
        "%s", source);
    assert_has(error.message, message);
}

START_TEST(faults_name_their_place_and_cause) {
    static const char *const cases[][2] = {
        {"S -> 'a' Stirr\nStir -> 'b'",
         "m.gep:1:10: Stirr is undefined: it has no rule (did you mean Stir,"},
        {"S -> 'a' | L\n\nL -> 'b' L", "m.gep:3:1: L is unproductive"},
        {"S -> 'é' [-1] | 'b'", "m.gep:1:10: the weight -1 is negative"},
        {"S -> 'a' [nan]", "m.gep:1:10: the weight 'nan' is not a finite number"},
        {"S -> 'a' [0] | 'b' [0]", "m.gep:1:1: every weight of S is zero"},
        {"T -> S\nS -> S S [0.6] | 'a' [0.4]", "m.gep:2:1: S may never finish"},
        {"%labels pour_water stir\nS -> 'pour_watr'",
         "m.gep:2:6: 'pour_watr' is not a label (did you mean 'pour_water'?); correct it, or pass "
         "--map pour_watr=pour_water"},
        {"S -> 'a", "m.gep:1:6: this quote is not closed"},
        {"S 'a'", "m.gep:1:3: expected '->' after 'S'"},
        {"S -> 'a' [1] 'b'", "m.gep:1:14: unexpected 'b'"},
        {"# nothing\n", "the model has no rules"},
        {"%format 4\nS -> 'a'", "m.gep:1:9: this release reads formats 1 to 3, not '4'"},
        {"%fsp 3\nS -> 'a'", "did you mean %fps?"},
        {"%fps 0\nS -> 'a'", "m.gep:1:6: fps must be a number from"},
        {"%duration b 1 1\nS -> 'a'", "m.gep:1:11: 'b' is not a label"},
        {"%start T\nS -> 'a'", "m.gep:1:8: T is undefined"},
        {"%labels a a\nS -> 'a'", "m.gep:1:11: the label 'a' is listed twice"},
        {"S -> 'a\033[2J'", "control characters"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        refused(cases[i][0], NULL, cases[i][1]);
}
END_TEST

START_TEST(limits_refuse_and_name_their_flag) {
    refused("S -> 'a' | 'b' | 'c'", "max-rules=2", "more than 2 rules; raise --max-rules");
    refused("S -> 'a' | 'b' | 'c'", "max-labels=2", "raise --max-labels");
    refused(format("S -> %s", (char *)memset(later(free, NEW(char, 101)), '{', 100)), NULL,
            "braces nest more than 32 deep");
    static const int32_t labels[20] = {0};
    gep_prefix *p = NULL;
    ck_assert_int_eq(
        gep_model_prefix(model_of("S -> 'a' S 'b' |", "nesting=8"), labels, 20, &p, &error),
        GEP_ERROR_LIMIT);
    assert_has(error.message, "--nesting");
}
END_TEST

START_TEST(weights_are_normalised_and_repeats_add_up) {
    const gep_model *model = model_of("S -> 'a' [2] | [1]\nS -> 'a' | 'b' [4]", NULL);
    assert_near(prefix_of(model, "a")->sentence, 3.0 / 8, 1e-12);
    assert_near(prefix_of(model, "")->sentence, 1.0 / 8, 1e-12);
    assert_near(prefix_of(model_of("S -> S S | 'a'", NULL), "a")->sentence, 0.5, 1e-9);
}
END_TEST

START_TEST(warnings_name_what_is_unused) {
    const gep_model *model =
        model_of("%labels a b idle\n%background idle\nS -> 'a'\nLost -> 'a'", NULL);
    assert_has(gep_model_warning(model, 0), "m.gep:4:1: Lost is unreachable");
    assert_has(gep_model_warning(model, 1), "the label 'b' is unused");
    ck_assert_ptr_null(gep_model_warning(model, 2));
}
END_TEST

START_TEST(labels_come_from_a_file_a_directive_or_the_terminals) {
    ck_assert_str_eq(gep_model_label(model_of("S -> 'b' 'a' 'b'", NULL), 1), "a");
    save("labels.txt", "1 x\n0 cut bread\n");
    const gep_model *model = model_of("%labels p q\nS -> 'begin' 'x' 'stop'",
                                      "labels=labels.txt map=begin=x map=stop=x");
    ck_assert_str_eq(gep_model_label(model, 0), "cut bread");
    assert_near(prefix_of(model, "x x x")->sentence, 1, 1e-12);
    save("labels.txt", "0 a\n2 b\n");
    refused("S -> 'a'", "labels=labels.txt", "labels.txt:2: index 2 repeats or leaves a gap");
}
END_TEST

START_TEST(models_read_as_people_type_them) {
    static const char *const forms[] = {
        "S -> 'thé' B [3] | B [1]\nB -> 'cut bread'",
        "\xef\xbb\xbfS -> 'thé' B [3] | B [1]\r\nB -> 'cut bread'\r\n",
        "S -> 'th\xe9' B [3] | B [1]\rB -> \221cut bread\222",
        "S → ‘thé’ B [3] | B [1]\nB → “cut bread”",
        "<s> ::= \"thé\" <b> [3]\n  | <b> [1]\n<b> ::= \"cut bread\"",
        "S->'thé' \\\n B [3] |\n B [1] # why\n\nB ->\n\t'cut bread'",
        "% start S\n%labels thé 'cut bread'\nB\xc2\xa0-> 'cut bread' ε\nS -> 'thé' B [ 3 ] | B",
    };
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        const gep_model *model = model_of(forms[i], NULL);
        ck_assert_str_eq(gep_model_label(model, 0), "thé");
        ck_assert_str_eq(gep_model_label(model, 1), "cut bread");
        assert_near(prefix_of(model, "")->next[0], 0.75, 1e-12);
        assert_near(prefix_of(model, "thé")->next[1], 1, 1e-12);
    }
}
END_TEST

START_TEST(a_stored_model_of_format_1_opens) {
    const gep_model *model = model_of(load(SOURCE_DIR "/tests/data/format1/model.gep"), NULL);
    ck_assert(gep_model_fps(model) == 15 && gep_model_background(model) == 0 &&
              gep_model_goal_count(model) == 2);
    /* Tea, with no second goal begun, and one of two pending actions. */
    assert_near(prefix_of(model, "cup")->next[gep_model_find_label(model, "bag")], 0.7 * 0.9 * 0.5,
                1e-9);
}
END_TEST

TESTS(faults_name_their_place_and_cause, limits_refuse_and_name_their_flag,
      weights_are_normalised_and_repeats_add_up, warnings_name_what_is_unused,
      labels_come_from_a_file_a_directive_or_the_terminals, models_read_as_people_type_them,
      a_stored_model_of_format_1_opens)
