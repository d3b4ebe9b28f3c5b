/* gep learn, eval and draw, on simulated data. */
#include "tests/support/rig.h"

static double prefix_value(const char *model, const char *labels, const char *path) {
    return number_at(json_of(output_of(format(GEP " prefix --json --model %s %s", model, labels))),
                     path);
}

START_TEST(inside_outside_recovers_known_weights) {
    save("known.gep", "S -> S Op T [0.3] | T [0.7]\nOp -> 'p' [0.8] | [0.2]\nT -> U [0.9] | 'o' S "
                      "'c' [0.1]\nU -> 'a' [0.25] | 'b' [0.75]\n");
    save("blank.gep",
         "%horizon 2\nS -> S Op T | T\nOp -> 'p' |\nT -> U [9] | 'o' S 'c' [2]\nU -> 'a' | 'b'\n");
    output_of(GEP " sample --model known.gep --count 3000 >corpus.txt");
    const char *model = output_of(GEP " learn --grammar blank.gep --truth corpus.txt");
    static const char *const rules[] = {"S -> S Op T [", "Op -> 'p' [", "T -> U [", "U -> 'a' ["};
    static const double weights[] = {0.3, 0.8, 0.9, 0.25};
    for (size_t i = 0; i < COUNT_OF(rules); i++) {
        assert_has(model, rules[i]);
        assert_near(strtod(strstr(model, rules[i]) + strlen(rules[i]), NULL), weights[i], 0.02);
    }
    assert_has(model, "%horizon 2");
}
END_TEST

START_TEST(adios_finds_a_pattern_and_a_class) {
    output_of("for x in p q r s; do for m in a b c; do for y in t u v w; do [ $x$m = pa ] || echo "
              "$x open $m close $y; done; done; done | sed p >corpus.txt");
    const char *model =
        output_of(GEP " learn --method adios --truth corpus.txt -o m.gep; cat m.gep");
    assert_has(model, "-> 'open' Class1 'close'\n");
    /* This sentence is not in the corpus, and has 1 of 4 x 3 x 4 combinations. */
    assert_near(prefix_value("m.gep", "p open a close t", "sentence"), 1.0 / 48, 0.01);
    ck_assert(prefix_value("m.gep", "close open", "sentence") > 0);
}
END_TEST

START_TEST(goals_are_found_and_unseen_orders_stay_possible) {
    save("known.gep",
         "S -> A | B\nA -> 'a' 'x' 'y' 'z' 'b' | 'c' 'x' 'y' 'z' 'b'\nB -> 'd' 'x' 'y' 'z' 'e'\n");
    output_of(GEP " sample --model known.gep --count 90 >corpus.txt");
    ck_assert_str_eq(
        text_at(json_of(output_of(GEP " learn --method auto --json --truth corpus.txt -o m.gep")),
                "method"),
        "goals");
    ck_assert(prefix_value("m.gep", "d x y z", "next.e") > 0.9 &&
              prefix_value("m.gep", "z z a", "sentence") > 0);
    ck_assert_str_eq(output_of(GEP " learn --method auto --truth corpus.txt"), load("m.gep"));
}
END_TEST

/* Witten-Bell by hand, with smoothing 1: after a came b twice and the end once, so b keeps
 * 2 / (3 + 2), and 2 / 5 goes to the context-free law. That is (2 + 1) / (6 + 3) for b. */
START_TEST(the_context_grammar_is_smoothed_as_stated) {
    output_of(
        format(GEP " learn --method context --truth %s -o m.gep", save("one.txt", "a b a b a\n")));
    assert_near(prefix_value("m.gep", "a", "next.b"), 0.4 + 0.4 * 3 / 9, 1e-3);
}
END_TEST

START_TEST(durations_are_log_normal_or_imported) {
    save("t.csv", "video,start_time,end_time,label\nv,0,2,a\nv,2,3,b\nw,0,8,a\nw,9,10,b\n");
    const char *learn = GEP " learn --truth t.csv --fps 10 --background idle";
    /* ln 2 and ln 8 have the squared deviations 2 (ln 2)^2, and b's have none. With half an example
     * of variance 0.25 that gives the usual variance, two examples of which join a's. One of two
     * joints has a pause, and half of one more is assumed. */
    double scatter = 2 * pow(log(2), 2), variance = (scatter + 2 * (scatter + 0.125) / 2.5) / 3;
    assert_has(output_of(learn), format("%%duration a 5 %.4g\n", 5 * sqrt(expm1(variance))));
    assert_has(output_of(learn), "%background idle 0.5\n");
    assert_has(output_of(format("%s --durations %s", learn,
                                save("duration_prior.json", "{\"b\": [45, 12.5]}"))),
               "%duration b 4.5 1.25\n");
    ck_assert_int_eq(shell(GEP " learn --truth t.csv").status, 2);
}
END_TEST

START_TEST(a_tuned_model_beats_the_baselines_on_new_videos) {
    output_of("mkdir truth probs; for i in $(seq 16); do " GEP " sample --model " KITCHEN
              " --fps 4 --frames --noise 0.45 --seed $i"
              " --truth truth/v$i.txt >probs/v$i.csv; done; sed -n 2p probs/v1.csv | tr , '\\n' "
              ">labels.txt;"
              "seq -f v%g 10 >train.txt; seq -f v%g.txt 11 16 >test.txt");
    output_of(GEP " learn --labels labels.txt --truth truth --probs probs --list train.txt --fps 4 "
                  "--background idle --floor 0.002 -o m.gep");
    assert_has(load("m.gep"), "%scale ");
    assert_has(load("m.gep"), "%floor 0.002\n");
    json_t *card = json_of(output_of(
        GEP " eval --json --model m.gep --truth truth --probs probs --list test.txt --svg e.svg"));
    ck_assert(number_at(card, "gep.mean") > number_at(card, "hmm_fb.mean") &&
              number_at(card, "hmm_fb.mean") > number_at(card, "argmax.mean"));
    assert_has(load("e.svg"), "Accuracy against horizon");
    assert_has(output_of(GEP " eval --model m.gep --truth truth --probs probs"),
               "drawn from the model");
}
END_TEST

/* The grammar says b and c at 1 to 3, and the classifier at 9 to 1: together, 3 to 1. */
START_TEST(next_probs_multiply_the_grammars_prediction) {
    rig *r = rig_start(
        format("--plain --model %s", save("m.gep", "S -> 'a' T\nT -> 'b' [1] | 'c' [3] | [4]")));
    rig_frame(r, "s", (float[]){1, 0, 0}, 3, "'next_probs': [0, 0.9, 0.1]");
    json_t *p = expect(r->subscriber, "prediction/");
    assert_near(number_at(p, "next.probs.1"), 0.375, 1e-6);
    assert_near(number_at(p, "next.end"), 0.5, 1e-6);
    rig_frame(r, "s", (float[]){1, 0, 0}, 3, "'next_probs': [1]");
    assert_has(text_at(expect(r->subscriber, "error/"), "message"), "next_probs has length 1");
}
END_TEST

START_TEST(drawings_keep_names_as_text) {
    save("m.gep", "%fps 1\nS -> '<b>&\"x\\\\' T\nT -> { 'a' 'c' : 'a' < 'c' } | \n");
    assert_has(output_of(GEP " draw m.gep | dot -Tsvg"), ">&lt;b&gt;&amp;&quot;x\\</text>");
    output_of("mkdir truth probs; " GEP
              " sample --frames --count 3 --model m.gep --truth truth/v.txt >probs/v.csv");
    assert_has(output_of(GEP " draw --model m.gep probs/v.csv | dot -Tsvg"),
               ">&lt;b&gt;&amp;&quot;x\\, ");
    output_of(GEP " eval --model m.gep --truth truth --probs probs --svg e.svg");
    ck_assert(!strstr(load("e.svg"), "<b>") && strstr(load("e.svg"), "&lt;b&gt;&amp;&quot;x"));
}
END_TEST

TESTS(inside_outside_recovers_known_weights, adios_finds_a_pattern_and_a_class,
      goals_are_found_and_unseen_orders_stay_possible, the_context_grammar_is_smoothed_as_stated,
      durations_are_log_normal_or_imported, a_tuned_model_beats_the_baselines_on_new_videos,
      next_probs_multiply_the_grammars_prediction, drawings_keep_names_as_text)
