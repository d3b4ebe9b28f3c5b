/* The step evidence of a model file, and learning it from a simulated classifier. */
#include "tests/support/performance.h"
#include "tests/support/rig.h"

/* With a slip of 0.2 the prior odds are 4, and the lines give e^(-3 + 1). */
START_TEST(the_format_3_sample_gives_the_chance_that_its_lines_state) {
    gep_model *model = NULL;
    MUST(gep_model_load(SOURCE_DIR "/tests/data/format3/model.gep", NULL, &model, &error));
    gep_decoder *decoder = NULL;
    gep_stream *stream = NULL;
    MUST(gep_decoder_new(model, &decoder, &error));
    MUST(gep_stream_new(decoder, 0, &stream, &error));
    performance *p = later(free, NEW(performance, 1));
    performance_begin(p, model, stream);
    perform(p, "idle take_cup", 4);
    assert_near(p->latest->time_left[1], 1 + 2 + 10 + 8, 0.5);
    perform(p, "stir", 4);
    perform_close(p);
    ck_assert_str_eq(mistakes_text(model, p->final, p->final_count), "missing add_tea");
    assert_near(p->final[0].p, 1 / (1 + 4 * exp(-2)), 0.005);
    gep_stream_free(stream);
    gep_decoder_free(decoder);
    gep_model_free(model);
}
END_TEST

/* The step is shown for 2 s, at a probability that its other means cannot tell from 1. */
static double done_after_showing(float others) {
    const gep_model *model = model_of("%labels a b\n%fps 5\n%duration a 2 1\n%duration b 2 1\n"
                                      "S -> 'a' 'b'\n%evidence flicker 0\n"
                                      "%evidence seen -9 0 0 0 9 0 0 0\n"
                                      "%evidence pending -20 0 0 0 0 0 0 0\n"
                                      "%evidence passed -20 0 0 0 0 0 0 0\n"
                                      "%evidence label a 0.9 0.65 0 0 0\n",
                                      NULL);
    performance *p = performance_of(model);
    for (int f = 0; f < 10; f++)
        perform_frame(p, (const float[]){1 - others, others});
    return gep_stream_checklist(p->stream)->details[0]->done;
}

/* The scaled logits are 0.96 and 0.71, so the odds of the action are about e^4 and e^-7. */
START_TEST(the_odds_tell_a_sure_classifier_from_a_very_sure_one) {
    ck_assert_double_gt(done_after_showing(1e-4F), 0.9);
    ck_assert_double_lt(done_after_showing(0.02F), 0.1);
}
END_TEST

/* The chance that b was done, when a flickering classifier has shown the steps of the script. */
static double done_unseen(const char *script) {
    performance *p = performance_of(
        model_of("%labels x a b c d e f g\n%fps 10\n%background x\n%scale 0.2\n%duration a 4 1\n"
                 "S -> 'a' 'b' 'c' 'd' 'e' 'f' 'g'",
                 NULL));
    for (int flicker = 0; flicker < 30; flicker++)
        perform(p, "a:0.1 x:0.1", 0);
    perform(p, script, 4);
    return gep_stream_checklist(p->stream)->details[1]->done;
}

/* The miss rates are 0.4 / 10 and 2.4 / 10, so the odds differ by a factor of 6. */
START_TEST(a_step_is_likelier_unseen_than_left_out_if_others_were_unseen) {
    double alone = done_unseen("a c d e f g"), among_others = done_unseen("a c e g x");
    assert_near(among_others / (1 - among_others) / (alone / (1 - alone)), 6, 1.5);
}
END_TEST

enum { LABELS = 5, VIDEOS = 16, STEP_FRAMES = 20, BLIND_SPOT = 2 };

/* Bare labels, a fifth of them at random. It takes the blind spot for background, if told to. */
static int seen_as(uint64_t *seed, int label, bool blind) {
    if (random_unit(seed) < 0.2)
        return (int)random_below(seed, LABELS);
    return blind && label == BLIND_SPOT ? 0 : label;
}

static void write_video(uint64_t *seed, int number) {
    const char *truth = "", *probs = "";
    /* Videos with the very same segments would count as one. */
    for (int f = number; f < LABELS * STEP_FRAMES; f++) {
        int label = f / STEP_FRAMES, said = seen_as(seed, label, number % 2);
        truth = format("%s%c\n", truth, "xabcd"[label]);
        for (int k = 0; k < LABELS; k++)
            probs = format("%s%d%c", probs, k == said, k + 1 < LABELS ? ',' : '\n');
    }
    save(format("truth/v%d.txt", number), truth);
    save(format("probs/v%d.csv", number), probs);
}

/* The classifier is blind to one step, and the person leaves out another; -1 for none. */
static const char *mistakes_of(const gep_model *model, int unseen, int left_out) {
    performance *p = performance_of(model);
    uint64_t seed = 5;
    for (int f = 0; f < LABELS * STEP_FRAMES; f++) {
        float probs[LABELS] = {0};
        probs[seen_as(&seed, f / STEP_FRAMES == unseen ? 0 : f / STEP_FRAMES, false)] = 1;
        if (f / STEP_FRAMES != left_out)
            perform_frame(p, probs);
    }
    perform_close(p);
    return mistakes_text(model, p->final, p->final_count);
}

START_TEST(a_step_that_the_classifier_often_misses_is_not_called_missing) {
    uint64_t seed = 1;
    output_of("mkdir truth probs");
    for (int v = 0; v < VIDEOS; v++)
        write_video(&seed, v);
    save("labels.txt", "x\na\nb\nc\nd\n");
    const gep_model *model = model_of(output_of(GEP " learn --labels labels.txt --truth truth "
                                                    "--probs probs --fps 5 --background x"),
                                      NULL);
    ck_assert_str_eq(mistakes_of(model, BLIND_SPOT, -1), "");
    ck_assert_str_eq(mistakes_of(model, -1, BLIND_SPOT + 1), "missing c");
}
END_TEST

TESTS(the_format_3_sample_gives_the_chance_that_its_lines_state,
      the_odds_tell_a_sure_classifier_from_a_very_sure_one,
      a_step_is_likelier_unseen_than_left_out_if_others_were_unseen,
      a_step_that_the_classifier_often_misses_is_not_called_missing)
