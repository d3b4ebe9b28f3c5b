/* The worked examples of Qi et al.: Figures 5 and 6 of the 2020 paper, and the 2018 supplement. */
#include "tests/support/test.h"

#define FIGURE_6 "%labels 0 1 +\nG -> R\nR -> N [0.4] | N '+' N [0.6]\nN -> '0' [0.3] | '1' [0.7]\n"
#define SUPPLEMENT "%labels 0 1 +\nG -> R\nR -> R '+' R | '0' | '1'\n"

static const float frames[5][3] = {{0.8F, 0.1F, 0.1F},
                                   {0.8F, 0.1F, 0.1F},
                                   {0.1F, 0.1F, 0.8F},
                                   {0.1F, 0.8F, 0.1F},
                                   {0.1F, 0.8F, 0.1F}};

static void check_search(const char *source, bool prior, double score, const char *tree) {
    gep_search_result *r = NULL;
    MUST(gep_search(model_of(source, NULL), frames[0], 5, prior, &r, &error));
    assert_near(exp(r->log_p), score, 1e-6);
    ck_assert_str_eq(tree_text(r->tree), tree);
    ck_assert(r->segment_count == 3 && r->segments[1].start == 2 && r->segments[1].end == 3);
    gep_search_free(r);
}

START_TEST(figure_5_prefix_probabilities) {
    const gep_model *model = model_of(FIGURE_6, NULL);
    assert_near(prefix_of(model, "1 +")->prefix, 0.42, 1e-12);
    assert_near(prefix_of(model, "1 + 1")->prefix, 0.294, 1e-12);
    assert_near(prefix_of(model, "1 +")->next[1], 0.7, 1e-12);
    assert_near(prefix_of(model, "+")->prefix, 0, 0);
}
END_TEST

START_TEST(figure_6_best_sentence) {
    check_search(FIGURE_6, true, 0.053545, "G(R(N(0) + N(1)))");
}
END_TEST

/* Figure 6b prints three decimals or two digits for the prefixes 0, 1, 0+, 1+, 0+0 and 0+1. It
 * leaves out 1+0 and 1+1, so the check is on the ratio of the first four. */
START_TEST(figure_6_cached_probabilities) {
    static const double table[5][4] = {{0.240, 0.070, 0, 0},
                                       {0.192, 0.007, 0.014, 0.004},
                                       {0.019, 7.0e-4, 0.104, 0.007},
                                       {0.002, 5.6e-4, 0.012, 7.1e-4},
                                       {1.9e-4, 4.5e-4, 0.001, 1.1e-4}};
    static const double best[5] = {0.240, 0.192, 0.104, 0.059, 0.054};
    gep_stream *stream = stream_of(model_of(FIGURE_6, "plain=true"));
    for (int t = 0; t < 5; t++) {
        const gep_prediction *p = NULL;
        MUST(gep_stream_push(stream, frames[t], 3, &p, &error));
        double total = best[t] / p->parse_p;
        assert_near(p->current_probs[2] * total, table[t][2] + table[t][3], 0.001);
        assert_near(p->next_probs[2] * total / 0.6, table[t][0] + table[t][1], 0.001);
    }
}
END_TEST

START_TEST(supplement_best_sentence_without_prior) {
    check_search(SUPPLEMENT, false, 0.42496, "G(R(R(0) + R(1)))");
}
END_TEST

TESTS(figure_5_prefix_probabilities, figure_6_best_sentence, figure_6_cached_probabilities,
      supplement_best_sentence_without_prior)
