/* What `gep learn` makes of rounds, of few videos and of the files' order, and what it reports. */
#include "tests/support/labelled.h"
#include "tests/support/performance.h"

#define LABELS "idle a b c d e f g h z"

static const char *learn_transcripts(const char *lines) {
    output_of("echo " LABELS " | tr ' ' '\\n' >labels.txt");
    return output_of(format(GEP " learn --labels labels.txt --background idle --fps 2 --truth %s",
                            save("corpus.txt", lines)));
}

static const char *sentence_of(const gep_model *model, uint64_t *seed) {
    int32_t steps[400];
    size_t count = 0;
    const char *sentence = "";
    MUST(gep_model_sample(model, seed, steps, COUNT_OF(steps), &count, &error));
    for (size_t i = 0; i < count; i++)
        sentence = format("%s %s", sentence, gep_model_label(model, steps[i]));
    return sentence;
}

static const char *pick(uint64_t *seed, const char *const *options, size_t count) {
    return options[random_below(seed, count)];
}

#define PICK(seed, ...)                                                                            \
    pick(seed, (const char *const[]){__VA_ARGS__}, COUNT_OF(((const char *const[]){__VA_ARGS__})))

static const char *random_rounds(uint64_t *seed) {
    const char *before = PICK(seed, "", "'g'", "{ 'g' 'h' }");
    const char *middle = PICK(seed, "'b'", "'b'+", "('b' 'c')+", "{ 'b' 'c' }", "('b' | 'c')",
                              "'b' 'c'? 'd'", "('b' 'c'){2} 'd'", "'b'{3}");
    const char *count = PICK(seed, "{3}", "{4}", "{2,4}", "+0.6");
    const char *after = PICK(seed, "", "'z'");
    return format("S -> %s ('a' %s 'e')%s %s", before, middle, count, after);
}

/* Two plans are the same if each derives what is drawn from the other. */
START_TEST(random_plans_with_rounds_are_recovered) {
    enum { VIDEOS = 40, DRAWS = 60 };
    uint64_t seed = (uint64_t)_i;
    const char *rules = random_rounds(&seed), *corpus = "";
    const gep_model *real = model_of(format("%%labels " LABELS "\n%s", rules), "plain=true");
    for (int v = 0; v < VIDEOS; v++)
        corpus = format("%s%s\n", corpus, sentence_of(real, &seed));
    const char *learned = learn_transcripts(corpus);
    const gep_model *found = model_of(learned, "plain=true");
    for (int i = 0; i < 2 * DRAWS; i++) {
        const char *sentence = sentence_of(i % 2 ? real : found, &seed);
        ck_assert_msg(prefix_of(i % 2 ? found : real, sentence)->log_sentence > -INFINITY,
                      "%s differs on%s from %.700s", rules, sentence, learned);
    }
}
END_TEST

/* Twelve videos of three rounds, whose inner loop goes round one to three times. */
static const gep_model *learn_cleaning(void) {
    static const char *const rounds[] = {"a b c d", "a b c b c d", "a b c b c b c d"};
    const char *corpus = "";
    for (int v = 0; v < 12; v++)
        corpus = format("%s%s %s %s\n", corpus, rounds[v % 3], rounds[(v + 1) % 3], rounds[v / 4]);
    const char *learned = learn_transcripts(corpus);
    assert_has(learned, "-> Round{3}\nRound -> 'a' ( 'b' 'c' )+");
    return model_of(learned, NULL);
}

static performance *performed(const gep_model *model, const char *script) {
    performance *p = performance_of(model);
    perform(p, script, 4);
    perform_close(p);
    return p;
}

static const char *mistakes_of(const gep_model *model, const char *script) {
    const performance *p = performed(model, script);
    return mistakes_text(model, p->final, p->final_count);
}

START_TEST(a_step_can_be_missing_from_a_round) {
    const gep_model *model = learn_cleaning();
    ck_assert_str_eq(mistakes_of(model, "idle a b c d a d a b c b c d"), "missing b, missing c");
    ck_assert_str_eq(mistakes_of(model, "idle a b c d a b c d"),
                     "missing a, missing b, missing c, missing d");
}
END_TEST

START_TEST(a_second_performance_is_a_second_episode) {
    const char *once = "a b c d a b c b c d a b c d";
    const performance *p =
        performed(learn_cleaning(), format("%s %s %s", once, _i ? "idle" : "", once));
    ck_assert_int_eq(p->activities, 2);
    ck_assert_uint_eq(p->final_count, 0);
}
END_TEST

START_TEST(what_people_do_again_at_any_time_is_no_mistake) {
    const char *corpus = "a b a c d\na b c a d\n";
    for (int v = 0; v < 10; v++)
        corpus = format("%sa b c d\n", corpus);
    const char *learned = learn_transcripts(corpus);
    assert_has(learned, "-> 'a' 'b' 'c' 'd'\n");
    assert_has(learned, "\n%anytime a\n");
    const gep_model *model = model_of(learned, NULL);
    ck_assert_str_eq(mistakes_of(model, "idle a b c a d"), "");
    ck_assert_str_eq(mistakes_of(model, "idle a b c b d"), "extra b");
    ck_assert_str_eq(mistakes_of(model, "idle b c d"), "missing a");
}
END_TEST

/* By chance, three videos of eight free steps agree on a quarter of the 28 pairs. */
START_TEST(three_videos_say_little) {
    enum { TRIALS = 10, DRAWS = 20 };
    const gep_model *free_order = model_of("S -> { 'a' 'b' 'c' 'd' 'e' 'f' 'g' 'h' }", NULL);
    uint64_t seed = 1;
    int accepted = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        const char *corpus = "";
        for (int v = 0; v < 3; v++)
            corpus = format("%s%s\n", corpus, sentence_of(free_order, &seed));
        const gep_model *found = model_of(learn_transcripts(corpus), "plain=true");
        for (int i = 0; i < DRAWS; i++)
            accepted += prefix_of(found, sentence_of(free_order, &seed))->sentence > 0;
    }
    ck_assert_int_ge(accepted, TRIALS * DRAWS * 7 / 10);
}
END_TEST

/* The labels are listed as they first come, so that line may differ. */
START_TEST(the_order_of_the_videos_changes_nothing) {
    save("m.gep", "S -> A | B\nA -> { 'a' 'b' 'c' } 'd'+ 'e'?\nB -> ('f' 'g')+ 'h'? 'z'");
    output_of(GEP " sample --model m.gep --count 30 >given.txt; sort -r given.txt >sorted.txt");
    const char *learned =
        output_of(format(GEP " learn --truth given.txt 2>said | grep -v ^%%labels"));
    ck_assert_str_eq(learned,
                     output_of(GEP " learn --truth sorted.txt 2>>said | grep -v ^%labels"));
    ck_assert_str_eq(output_of("grep perplexity said | uniq | wc -l"), "1\n");
}
END_TEST

static const char *table_of(const char *(*videos)[2], size_t count) {
    const char *rows = "video,start,end,label\n";
    for (size_t v = 0; v < count; v++)
        for (int i = 0; videos[v][1][i]; i++)
            rows = format("%s%s,%d,%d,%c\n", rows, videos[v][0], 10 * i + (int)v,
                          10 * i + 10 + (int)v, videos[v][1][i]);
    return format(GEP " learn --fps 2 --units frames --background idle --truth %s",
                  save("truth.csv", rows));
}

/* All is in any order, but for a before b. The lamp's two videos cannot show that by themselves. */
START_TEST(goals_share_what_is_known_of_an_action) {
    enum { OTHERS = 60 };
    const char *videos[OTHERS + 2][2] = {[OTHERS] = {"1_lamp", "xaby"}, {"2_lamp", "yabx"}};
    uint64_t seed = 1;
    for (int v = 0; v < OTHERS; v++) {
        const char *rules =
            format("S -> { 'a' 'b' %s : 'a' < 'b' }", v % 2 ? "'c' 'd'" : "'e' 'f'");
        const char *steps = sentence_of(model_of(rules, NULL), &seed);
        videos[v][0] = format("%d_%s", v, v % 2 ? "car" : "boat");
        videos[v][1] = format("%c%c%c%c", steps[1], steps[3], steps[5], steps[7]);
    }
    const gep_model *all = model_of(output_of(table_of(videos, OTHERS + 2)), "plain=true");
    ck_assert_uint_eq(gep_model_goal_count(all), 3);
    ck_assert(prefix_of(all, "y a b x")->sentence > 0);
    ck_assert(prefix_of(all, "x b")->prefix == 0);
    const gep_model *alone = model_of(output_of(table_of(videos + OTHERS, 2)), "plain=true");
    ck_assert(prefix_of(alone, "x b")->prefix > 0);
}
END_TEST

START_TEST(the_report_has_the_outline_and_names_each_departure) {
    const char *videos[][2] = {{"v1", "abcd"}, {"v2", "abcd"}, {"v3", "abcd"}, {"v4", "abcd"},
                               {"v5", "abcd"}, {"v6", "abcd"}, {"v7", "abcd"}, {"v8", "abd"},
                               {"v9", "acbd"}, {"v10", "abcd"}};
    const char *said = shell(table_of(videos, COUNT_OF(videos))).err;
    assert_has(said, "\nActivity\n1. a\n");
    assert_has(said, "\n8 of 10 videos follow the plan that is learned without them.\n");
    assert_has(said, "\n  v8: c is missing\n  v9: c comes before b\n");
}
END_TEST

START_TEST(a_goal_is_not_named_after_a_label) {
    const char *learned = output_of(
        format(GEP " learn --truth %s", save("t.txt", "wash dry\nwash dry\nwash rinse dry\n")));
    ck_assert_str_eq(gep_model_goal(model_of(learned, NULL), 0), "Activity");
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, random_plans_with_rounds_are_recovered, 0, 24);
    tcase_add_test(tests, a_step_can_be_missing_from_a_round);
    tcase_add_loop_test(tests, a_second_performance_is_a_second_episode, 0, 2);
    tcase_add_test(tests, what_people_do_again_at_any_time_is_no_mistake);
    tcase_add_test(tests, three_videos_say_little);
    tcase_add_test(tests, the_order_of_the_videos_changes_nothing);
    tcase_add_test(tests, goals_share_what_is_known_of_an_action);
    tcase_add_test(tests, the_report_has_the_outline_and_names_each_departure);
    tcase_add_test(tests, a_goal_is_not_named_after_a_label);
}
