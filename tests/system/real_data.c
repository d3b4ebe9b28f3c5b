/* Published grammars, and a real classifier's output. */
#include "tests/support/labelled.h"
#include "tests/support/performance.h"
#include "tests/support/salads.h"

#include <glob.h>

#define SALADS DATA_DIR "/salads-mid"
#define OPENPACK DATA_DIR "/openpack"

START_TEST(every_kari_grammar_loads_and_streams) {
    glob_t found;
    ck_assert(glob(DATA_DIR "/kari/*.pcfg", 0, NULL, &found) == 0 &&
              glob(DATA_DIR "/kari/breakfast/*.pcfg", GLOB_APPEND, NULL, &found) == 0 &&
              found.gl_pathc == 12);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const char *model = format("--model %s --fps 2", found.gl_pathv[i]);
        output_of(format(GEP " sample --frames --noise 0 %s >f.csv", model));
        json_t *parse = json_of(output_of(format(GEP " parse --json f.csv %s", model)));
        ck_assert(json_array_size(at(parse, "episodes")) == 1 &&
                  number_at(parse, "episodes.0.complete") == 1);
    }
    globfree(&found);
}
END_TEST

START_TEST(ten_videos_at_once_reach_two_subscribers) {
    rig *r = rig_start("--model " SALADS "/starter.gep");
    void *subscribers[] = {r->subscriber, rig_subscribe()};
    char *rest = (char *)load(SALADS "/splits/test4.txt");
    json_t *frames = json_of("{}");
    pid_t senders[10];
    for (size_t i = 0; i < COUNT_OF(senders); i++) {
        const char *name = strtok_r(rest, "\n", &rest);
        json_object_set(
            frames, name,
            at(json_of(format("[%s]", output_of(format("wc -l <" SALADS "/truth/%s.txt", name)))),
               "0"));
        senders[i] = spawn(format(GEP " send --fast " SALADS "/probs/%s.npy" ENDPOINTS, name));
    }
    for (size_t s = 0; s < COUNT_OF(subscribers); s++) {
        json_t *seen = json_of("{}");
        for (size_t closed = 0; closed < COUNT_OF(senders);) {
            json_t *m = expect(subscribers[s], "");
            json_int_t count = json_integer_value(json_object_get(seen, text_at(m, "stream")));
            if (string_starts(text_at(m, "topic"), "prediction/")) {
                ck_assert(json_integer_value(at(m, "frame")) == count);
                json_object_set_new(seen, text_at(m, "stream"), json_integer(count + 1));
            }
            closed += json_object_get(m, "reason") && strcmp(text_at(m, "reason"), "end") == 0;
            json_object_clear(m);
        }
        ck_assert(json_equal(seen, frames));
    }
    for (size_t i = 0; i < COUNT_OF(senders); i++)
        ck_assert_int_eq(await(senders[i], 0), 0);
}
END_TEST

/* The released decoder had a mean of 45.7 here, with the defaults that it had. */
START_TEST(the_counted_model_keeps_its_score) {
    save("one.txt", strtok((char *)load(SALADS "/splits/train4.txt"), "\n"));
    json_t *card = json_of(output_of(
        GEP " eval --json --model " SALADS "/starter.gep --truth " SALADS "/truth --probs " SALADS
            "/probs --list " SALADS "/splits/test4.txt --train one.txt"));
    assert_near(number_at(card, "gep.mean"), 45.9, 0.2);
    assert_near(number_at(card, "gep.final.f1@50"), 50.4, 1);
}
END_TEST

START_TEST(all_24_task_graphs_load) {
    output_of(GEP " learn --task-graph " DATA_DIR "/captaincook/task_graphs -o m.gep");
    ck_assert_uint_eq(json_array_size(at(json_of(output_of(GEP " check --json m.gep")), "goals")),
                      24);
}
END_TEST

/* A few lines of Python over the same graphs, with no decoder, give 97.7, 88.7 and 71.9. */
START_TEST(cooking_errors_are_found_by_the_task_graphs) {
    const gep_model *model = recipes_imported();
    const cookings *all = cookings_load(true);
    gep_decoder *decoder = NULL;
    cooking_tally t = {0};
    MUST(gep_decoder_new(model, &decoder, &error));
    for (size_t r = 0; r < all->count; r++)
        cooking_score(model, decoder, &all->at[r], &t);
    gep_decoder_free(decoder);
    assert_near(f1_of(t.missing), 97.7, 1.5);
    assert_near(f1_of(t.order), 88.7, 1);
    assert_near(f1_of(t.timely), 71.9, 1);
    ck_assert(t.split == 0);
}
END_TEST

START_TEST(a_salad_plan_is_short_predicts_and_finds_cut_steps) {
    const char *learned = output_of(
        GEP " learn --labels " SALADS "/labels.txt --truth " SALADS "/truth --list " SALADS
            "/splits/train4.txt --fps 3 --background background | tee m.gep");
    const gep_model *model = model_of(learned, NULL);
    ck_assert(gep_model_rule_count(model) < 10 && strcmp(gep_model_goal(model, 0), "Salad") == 0);
    assert_has(learned, "Cheese -> 'cut_cheese' 'place_cheese_into_bowl'");
    json_t *card = json_of(output_of(GEP " eval --json --model m.gep --truth " SALADS
                                         "/truth --list " SALADS "/splits/test4.txt"));
    ck_assert(number_at(card, "actions.next") > 55);
    cut_tally t = {0};
    salads_cut_steps(model, 4, false, &t);
    ck_assert(t.cuts > 100 && t.found >= 0.8 * t.cuts && t.split == 0);
    plan_tally own = {0};
    labelled_accuse(model, labelled_load(model, SALADS "/truth", SALADS "/splits/train4.txt"),
                    &own);
    ck_assert_double_le(own.accused, 0.1 * own.videos);
}
END_TEST

/* The classifier sees this box faintly, so "nothing was done" is a close rival of the truth. */
START_TEST(a_box_that_lacks_a_step_is_still_a_box) {
    const gep_model *model =
        model_of(output_of(GEP " learn --labels " OPENPACK "/labels.txt --truth " OPENPACK
                               "/truth --probs " OPENPACK "/probs --list " OPENPACK
                               "/splits/train4.txt --fps 5 --background background"),
                 NULL);
    gep_frames *frames = NULL;
    MUST(gep_frames_load(OPENPACK "/probs/box20.npy", model, &frames, &error));
    performance *p = performance_of(model);
    const char *line = load(OPENPACK "/truth/box20.txt");
    for (size_t f = 0; f < gep_frames_count(frames); f++, line = strchr(line, '\n') + 1)
        if (!string_starts(line, "scan_label"))
            perform_frame(p, gep_frames_row(frames, f));
    perform_close(p);
    gep_frames_free(frames);
    assert_has(mistakes_text(model, p->final, p->final_count), "missing scan_label");
}
END_TEST

void add_tests(TCase *tests) {
    require_data();
    tcase_add_test(tests, the_counted_model_keeps_its_score);
    tcase_add_test(tests, cooking_errors_are_found_by_the_task_graphs);
    tcase_add_test(tests, a_salad_plan_is_short_predicts_and_finds_cut_steps);
    tcase_add_test(tests, a_box_that_lacks_a_step_is_still_a_box);
    tcase_add_test(tests, all_24_task_graphs_load);
    tcase_add_test(tests, every_kari_grammar_loads_and_streams);
    tcase_add_test(tests, ten_videos_at_once_reach_two_subscribers);
}
