/* Grammars that are too ambiguous to follow exactly: what is exact all the same, what is pruned and
 * says so, and what stops with an error. Work is counted, so no test here looks at a clock. */
#include "earley/stolcke.h"
#include "model/limits.h"
#include "stream/stream.h"
#include "tests/support/hard_grammars.h"
#include "tests/support/oracle.h"

enum { WORDS = 25 };

/* The inside algorithm. */
static double dense_sentence(const dense_grammar *g, const int32_t *words) {
    static double inside[WORDS][WORDS + 1][DENSE_MAX];
    int n = g->symbols;
    for (int length = 1; length <= WORDS; length++)
        for (int i = 0; i + length <= WORDS; i++)
            for (int x = 0; x < n; x++) {
                double *sum = &inside[i][length][x];
                *sum = length == 1 ? g->lexical[x][words[i]] : 0;
                for (int pair = 0; pair < n * n; pair++)
                    for (int cut = 1; cut < length && g->binary[x][pair / n][pair % n] > 0; cut++)
                        *sum += g->binary[x][pair / n][pair % n] * inside[i][cut][pair / n] *
                                inside[i + cut][length - cut][pair % n];
            }
    return inside[0][WORDS][0];
}

START_TEST(a_densely_ambiguous_prefix_is_exact) {
    uint64_t seed = 1;
    const dense_grammar *g = dense_random(&seed, 20, 20);
    int32_t words[WORDS];
    const char *sentence = "";
    for (int i = 0; i < WORDS; i++)
        sentence = format("%s w%d", sentence, words[i] = (int32_t)random_below(&seed, 20));
    const gep_prefix *p = prefix_of(model_of(g->source, NULL), sentence);
    double total = p->end;
    for (int k = 0; k < g->symbols; k++)
        total += p->next[k];
    assert_near(p->log_sentence, log(dense_sentence(g, words)), 1e-9);
    assert_near(total, 1, 1e-9);
    ck_assert(!p->pruned && p->goals[0] == 1);
}
END_TEST

/* Goals are checked against the state sets, which tests/lib/shuffle.c checks by enumeration. */
START_TEST(the_chart_agrees_with_inside_sums_on_random_grammars) {
    uint64_t seed = 2;
    for (int trial = 0; trial < 150; trial++) {
        toy g = toy_random_proper(&seed);
        const gep_model *model = model_of(g.source, NULL);
        int32_t words[TOY_LENGTH];
        size_t count = random_below(&seed, TOY_LENGTH);
        for (size_t i = 0; i < count; i++)
            words[i] = (int32_t)random_below(&seed, TOY_LABELS);
        double next[TOY_LABELS] = {0}, goals[TOY_RULES] = {0};
        prefix_answer found = {.next_probs = next, .goals = goals};
        MUST(stolcke_prefix(&model->bound, TOY_LABELS, words, count, 1e6, &found));
        toy_weights expected = toy_weigh(&g, words, (int)count);
        assert_near(exp(found.log_prefix), expected.prefix, 1e-7);
        assert_near(exp(found.log_prefix) * found.end, expected.sentence, 1e-7);
        gep_prefix *by_states = NULL;
        MUST(gep_model_prefix(model, words, count, &by_states, &error));
        for (size_t k = 0; k < TOY_LABELS; k++)
            assert_near(next[k], by_states->next[k], 1e-9);
        for (size_t i = 0; i < gep_model_goal_count(model); i++)
            assert_near(goals[i], by_states->goals[i], 1e-9);
        gep_prefix_free(by_states);
    }
}
END_TEST

static void assert_stopped(gep_status status) {
    ck_assert_int_eq(status, GEP_ERROR_LIMIT);
    assert_has(error.message, "--work");
}

START_TEST(exact_commands_stop_at_their_limit) {
    uint64_t seed = 3;
    const gep_model *braces = model_of(NESTED_BRACES, "work=2e6");
    const gep_model *dense = model_of(dense_random(&seed, 20, 20)->source, "work=1e5");
    int32_t words[40] = {0};
    gep_prefix *prefix = NULL;
    gep_tree *tree = NULL;
    gep_search_result *found = NULL;
    float frames[WORDS][20];
    for (int t = 0; t < WORDS; t++)
        confident_frame(frames[t], 20, t % 20, 0.9F);
    assert_stopped(gep_model_prefix(braces, words, COUNT_OF(words), &prefix, &error));
    assert_stopped(gep_model_prefix(dense, words, COUNT_OF(words), &prefix, &error));
    assert_stopped(gep_model_parse(dense, words, COUNT_OF(words), &tree, &error));
    assert_stopped(gep_search(dense, frames[0], WORDS, true, &found, &error));
    ck_assert(!prefix && !tree && !found);
}
END_TEST

/* Whatever is pruned, the final segments are still those of the frames. Their weight is stated,
 * since two labels that alternate against the rules would be taken for a classifier's flicker. */
START_TEST(a_frame_keeps_to_its_budget_and_says_so) {
    enum { BUDGET = 6000, FRAMES = 240, LENGTH = 4 };
    uint64_t seed = 4;
    const char *sources[] = {NESTED_BRACES, wide_braces(&seed), concurrent_braces(&seed),
                             dense_random(&seed, 20, 20)->source};
    const gep_model *model =
        model_of(format("%%fps 1\n%%scale 1\n%%adapt 0\n%s", sources[_i]), "budget=6000 cache=0.2");
    gep_stream *stream = stream_of(model);
    size_t labels = gep_model_label_count(model), pruned = 0, segments = 0, leaves = 0;
    for (int t = 0; t <= FRAMES; t++) {
        float probs[DENSE_MAX];
        const gep_prediction *p = NULL;
        confident_frame(probs, labels, t / LENGTH % 2, 0.999F);
        MUST(t < FRAMES ? gep_stream_push(stream, probs, labels, &p, &error)
                        : gep_stream_close(stream, GEP_REASON_END, &error));
        pruned += p && p->pruned;
        ck_assert(engine_spent(stream->decoder->network.engine) < BUDGET);
        for (const gep_event *e; (e = gep_stream_next_event(stream));) {
            ck_assert(!e->segment || (e->segment->label == (int32_t)(segments++ % 2) &&
                                      e->segment->end == (int64_t)segments * LENGTH));
            for (size_t i = 0; e->episode && i < gep_tree_size(e->episode->tree); i++)
                leaves += gep_tree_node(e->episode->tree, i)->label >= 0 &&
                          !gep_tree_node(e->episode->tree, i)->skipped;
        }
    }
    ck_assert(pruned > 0 && segments == FRAMES / LENGTH && leaves == segments);
    const char *warning = NULL;
    MUST(gep_model_probe(model, &warning, &error));
    assert_has(warning ? warning : "", "--budget");
}
END_TEST

static const gep_episode *episode_of(const gep_model *model, int actions) {
    gep_stream *stream = stream_of(model);
    for (int t = 0; t < 3 * actions; t++) {
        const gep_prediction *p = NULL;
        MUST(gep_stream_push(stream, t / 3 % 2 ? (float[]){0, 1} : (float[]){1, 0}, 2, &p, &error));
    }
    MUST(gep_stream_close(stream, GEP_REASON_END, &error));
    const gep_event *e = gep_stream_next_event(stream);
    while (!e->episode)
        e = gep_stream_next_event(stream);
    return e->episode;
}

START_TEST(a_tree_is_pruned_only_where_it_is_costly) {
    const gep_model *loop = model_of("%fps 1\nS -> G S | G\nG -> 'a' | 'b'", NULL);
    const gep_episode *e = episode_of(loop, 1000);
    ck_assert(e->complete && !e->pruned && gep_tree_size(e->tree) == 3000);
    const char *warning = "";
    MUST(gep_model_probe(loop, &warning, &error));
    ck_assert(!warning);

    e = episode_of(model_of("%fps 1\nS -> S S [2] | 'a' [2] | 'b' [1]", NULL), 200);
    size_t leaves = 0;
    for (size_t i = 0; i < gep_tree_size(e->tree); i++) {
        leaves += gep_tree_node(e->tree, i)->label >= 0;
        ck_assert(!gep_tree_node(e->tree, i)->unexpected);
    }
    ck_assert(e->complete && e->pruned && leaves == 200);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_test(tests, a_densely_ambiguous_prefix_is_exact);
    tcase_add_test(tests, the_chart_agrees_with_inside_sums_on_random_grammars);
    tcase_add_test(tests, exact_commands_stop_at_their_limit);
    tcase_add_loop_test(tests, a_frame_keeps_to_its_budget_and_says_so, 0, 4);
    tcase_add_test(tests, a_tree_is_pruned_only_where_it_is_costly);
}
