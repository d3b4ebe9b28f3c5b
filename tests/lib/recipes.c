/* Markdown recipes, and steps that cannot be seen. */
#include "tests/support/performance.h"

#define LABELS "idle\nboil_water\ntake-cup\nadd_teabag\nPourWater\nadd_sugar\nadd_honey\nstir\n"

static const char *options_with_labels(void) {
    return format("labels=%s fps=2", save("labels.txt", LABELS));
}

static const char *outline_of(const char *source) {
    gep_bytes out = {0};
    MUST(gep_model_outline(model_of(source, options_with_labels()), &out, &error));
    const char *outline = format("%s", out.at);
    gep_bytes_free(&out);
    return outline;
}

static const char *const tea =
    "# Tea\n\n1. Boil water (about 5 s)\n2. Prepare\n   - Take cup\n   - Put the bag in "
    "`add_teabag`\n"
    "3. Pour water\n4. Let it steep (wait 1 min)\n5. Sweeten (optional, one of)\n   - Add sugar\n"
    "   - Add honey\n6. Stir (repeat)\n";

START_TEST(a_recipe_has_the_sentences_of_its_rules) {
    const gep_model *recipe = model_of(tea, options_with_labels());
    const gep_model *rules =
        model_of("%background idle\nTea -> 'boil_water' { 'take-cup' 'add_teabag' } "
                 "'PourWater' 'idle' ('add_sugar' | 'add_honey')? 'stir'+",
                 options_with_labels());
    static const char *const sentences[] = {
        "boil_water add_teabag take-cup PourWater idle add_honey stir stir",
        "boil_water take-cup add_teabag PourWater idle stir"};
    for (size_t i = 0; i < COUNT_OF(sentences); i++) {
        ck_assert(prefix_of(rules, sentences[i])->sentence > 0);
        assert_near(prefix_of(recipe, sentences[i])->sentence,
                    prefix_of(rules, sentences[i])->sentence, 1e-12);
    }
    ck_assert_str_eq(gep_model_goal(recipe, 0), "Tea");
    ck_assert_str_eq(gep_model_text(recipe), tea);
    ck_assert(gep_model_background(recipe) == 0);
}
END_TEST

START_TEST(lists_are_taken_as_people_type_them) {
    static const char *const typed[] = {
        "# Tea\n1) Boil water\n2) Prepare\n   * Take cup\n   + Add teabag\n3) Stir\n",
        "Tea\n===\n\n1. Boil water.\n\n1. Prepare:\n\t- [ ] take cup\n\t- [x] ADD-TEABAG\n1. "
        "Stir!\n",
        "# **Tea**\r\n1. **Boil** _water_\r\n2. Prepare\r\n  - Take cup\r\n  - [Add "
        "teabag](bag.html)\r\n3. Stir\r\n",
        "# Tea\n## Ingredients\n- Water\n- Stir-fry oil (about 2 l)\n## Steps\n1. Boil\n   "
        "water\n\nNow:\n\n2. Prepare\n"
        "    - Take cup\n    - Add teabag\n        - a green one\n3. Stir (gently)\nEnjoy\n```\n4. "
        "Code\n```\n<!--\n5. Old\n-->\n",
        "\xef\xbb\xbf# Tea\n\n 9.\u00a0Boil water\n10. Prepare\n    • Take cup\n    • Bag "
        "`add_teabag`\n11. Stir\n\n---\n"};
    ck_assert_str_eq(outline_of(typed[_i]),
                     "Tea\n1. boil_water\n2. Prepare\n   - take-cup\n   - add_teabag\n3. stir\n");
}
END_TEST

START_TEST(notes_have_their_usual_spellings) {
    static const char *const cases[][2] = {{"Stir (3 times)", "stir (3 times)"},
                                           {"Stir (Optional; twice)", "stir (optional, 2 times)"},
                                           {"Stir (2-4 times)", "stir (2 to 4 times)"},
                                           {"Stir (repeat) (optional).", "stir (optional, repeat)"},
                                           {"Rest (wait 1,5 minutes)", "Rest (wait 90 s)"},
                                           {"Rest (wait 1 h 30 min)", "Rest (wait 5400 s)"},
                                           {"(wait 90s)", "Wait (wait 90 s)"}};
    ck_assert_str_eq(outline_of(format("1. Boil water\n2. %s", cases[_i][0])),
                     format("Task\n1. boil_water\n2. %s\n", cases[_i][1]));
}
END_TEST

START_TEST(a_fault_is_named_with_its_line) {
    static const char *const cases[][2] = {
        {"# Tea\n\n1. Boil water\n2. Add suger\n",
         "r.md:4:1: 'Add suger' matches no label (did you mean 'add_sugar'?)"},
        {"1. Boil water\n2. Mix\n   - Whirl `stirr`\n",
         "r.md:3:4: 'stirr' matches no label (did you mean 'stir'?)"},
        {"- Flour\n\n# Bake\n1. Stur\n", "r.md:4:1: 'Stur' matches no label"},
        {"1. Stir\n2. Rest (wait a bit)\n", "r.md:2:1: 'wait a bit' gives no time"},
        {"# Tea\n\nBoil water, and stir.\n", "r.md: the recipe has no list of steps"},
        {"1. Stir (about 10)\n", "r.md:1:1: 'about 10' gives no time"},
        {"1. Stir (0 times)\n", "r.md:1:1: '0 times' is no count"},
        {"1. Stir (one of)\n", "r.md:1:1: 'one of' needs a list"}};
    gep_model *model = NULL;
    ck_assert(gep_model_read("r.md", cases[_i][0], strlen(cases[_i][0]),
                             options_of(options_with_labels()), &model, &error) == GEP_ERROR_MODEL);
    assert_has(error.message, cases[_i][1]);
}
END_TEST

START_TEST(headings_are_goals_and_a_skipped_list_is_noted) {
    const gep_model *model = model_of(
        "# You need\n- A kettle\n# Hot water\n1. Boil water\n# Sweet tea\n1. Add sugar\n2. Stir\n",
        NULL);
    ck_assert(gep_model_goal_count(model) == 3);
    model = model_of(gep_model_text(model), options_with_labels());
    ck_assert(gep_model_goal_count(model) == 2 &&
              strcmp(gep_model_goal(model, 1), "Sweet_tea") == 0);
    const char *warnings = "";
    for (size_t i = 0; gep_model_warning(model, i); i++)
        warnings = format("%s%s\n", warnings, gep_model_warning(model, i));
    assert_has(warnings, ":2: 'A kettle' begins a list that holds no step");
    assert_has(warnings, "'add_honey' is unused");
}
END_TEST

static const char *words_of(const performance *p) {
    const gep_checklist *list = gep_stream_checklist(p->stream);
    const char *all = "";
    for (size_t i = 0; i < list->step_count; i++)
        all = format("%s%s|", all, list->details[i]->text);
    return all;
}

START_TEST(the_checklist_has_the_recipes_words) {
    performance *p = performance_of(model_of(
        "1. Stir slowly `stir` (2 times)\n2. Add sugar\n3. Cool <b> (wait 5 s)\n4. Whisk it `stir`",
        options_with_labels()));
    for (int step = 0; step < 2; step++) {
        perform(p, step ? "stir idle stir add_sugar" : "idle", 4);
        ck_assert_str_eq(words_of(p), "Stir slowly|Stir slowly|Add sugar|Cool <b>|Whisk it|");
    }
}
END_TEST

#define STEEP                                                                                      \
    "%labels idle add pour steep strain\n%fps 2\n%background idle\nTask -> 'add' 'pour' 'steep' "  \
    "'strain'\n"

/* The second is longer than the pause after which an activity is taken to begin anew. */
START_TEST(a_wait_is_done_when_its_time_has_passed) {
    int seconds = _i ? 900 : 60;
    performance *p = performance_of(
        model_of(format("%s%%duration steep %d 10\n%%wait steep\n", STEEP, seconds), NULL));
    perform(p, "idle add pour", 4);
    ck_assert_str_eq(checklist_text(p), "Task: add=done pour=current steep=waiting strain=waiting");
    perform(p, "idle", seconds - 8);
    ck_assert_str_eq(checklist_text(p), "Task: add=done pour=done steep=current strain=waiting");
    perform(p, "idle", 13);
    ck_assert_str_eq(checklist_text(p), "Task: add=done pour=done steep=done strain=ready");
    perform(p, "strain idle", 4);
    perform_close(p);
    ck_assert(p->news_count == 0 && p->activities == 1 && p->last.complete);
}
END_TEST

START_TEST(going_on_too_early_is_a_mistake) {
    static const char *const scripts[][2] = {{"add pour idle:58 strain", ""},
                                             {"add pour idle:40 strain", "missing steep"},
                                             {"add pour strain", "missing steep"},
                                             {"add pour steep:60 strain", ""}};
    performance *p = performance_of(model_of(STEEP "%wait steep 60\n", NULL));
    perform(p, scripts[_i][0], 4);
    perform_close(p);
    ck_assert_str_eq(mistakes_text(p->model, p->final, p->final_count), scripts[_i][1]);
}
END_TEST

START_TEST(each_round_has_its_own_wait) {
    performance *p = performance_of(
        model_of("1. Steep (2 times)\n   1. Pour water\n   2. Rest (wait 20 s)\n   3. Stir\n",
                 options_with_labels()));
    perform(p, "PourWater idle:20 stir PourWater idle:5 stir", 4);
    ck_assert_str_eq(
        checklist_text(p),
        "Task: PourWater=done idle=done stir=done PourWater=done idle=skipped stir=current");
}
END_TEST

START_TEST(half_second_repetitions_are_all_counted) {
    performance *p = performance_of(model_of(
        "%labels idle lower raise\n%fps 16\n%background idle\nTask -> ('lower' 'raise')+0.9",
        NULL));
    for (int f = 0; f < 32 + 20 * 8; f++) {
        float probs[3];
        confident_frame(probs, 3, f < 32 ? 0 : 1 + f / 8 % 2, 0.85F);
        perform_frame(p, probs);
    }
    perform_close(p);
    size_t count = 0;
    for (const char *at = p->tree; (at = strstr(at, "lower raise")); at++)
        count++;
    ck_assert(count == 10 && p->activities == 1 && !p->final_count);
}
END_TEST

START_TEST(a_small_scale_does_not_stick_in_a_long_step) {
    performance *p = performance_of(
        model_of("%labels idle prime paint\n%fps 1\n%background idle\n%scale 0.015\n"
                 "%duration prime 300 300\n%duration paint 300 300\nS -> 'prime' 'paint'",
                 NULL));
    for (int f = 0; f < 800; f++)
        perform_frame(p, (const float[]){0, (float)(f < 200), (float)(f >= 200)});
    ck_assert(p->latest->current == 2 && llabs(p->latest->since - 200) <= 10);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_recipe_has_the_sentences_of_its_rules);
    tcase_add_loop_test(tests, lists_are_taken_as_people_type_them, 0, 5);
    tcase_add_loop_test(tests, notes_have_their_usual_spellings, 0, 7);
    tcase_add_loop_test(tests, a_fault_is_named_with_its_line, 0, 8);
    tcase_add_test(tests, headings_are_goals_and_a_skipped_list_is_noted);
    tcase_add_test(tests, the_checklist_has_the_recipes_words);
    tcase_add_loop_test(tests, a_wait_is_done_when_its_time_has_passed, 0, 2);
    tcase_add_loop_test(tests, going_on_too_early_is_a_mistake, 0, 4);
    tcase_add_test(tests, each_round_has_its_own_wait);
    tcase_add_test(tests, half_second_repetitions_are_all_counted);
    tcase_add_test(tests, a_small_scale_does_not_stick_in_a_long_step);
}
