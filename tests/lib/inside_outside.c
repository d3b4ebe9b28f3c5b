/* A rule's expected count is d ln P / d ln weight, which the oracle gives by finite differences. */
#include "learn/inside_outside.h"
#include "model/model.h"
#include "tests/support/oracle.h"

static double slope(toy g, int rule_number, const int32_t *labels, int count) {
    g.rules[rule_number].weight *= exp(1e-5);
    double up = toy_weigh(&g, labels, count).sentence;
    g.rules[rule_number].weight *= exp(-2e-5);
    return log(up / toy_weigh(&g, labels, count).sentence) / 2e-5;
}

START_TEST(expected_counts_equal_the_derivative) {
    uint64_t seed = 21;
    for (int checked = 0; checked < 150;) {
        toy g = toy_random_proper(&seed);
        gep_model *model = model_of(format("%%goals N3\n%s", g.source), NULL);
        int32_t labels[TOY_LENGTH];
        size_t count = 0;
        if (gep_model_sample(model, &seed, labels, 5, &count, NULL) != GEP_OK ||
            (!count && checked % 8))
            continue;
        /* The oracle's labels are a, b and c in that order, as the bound grammar's are. */
        for (size_t x = 0; x < model->bound.nonterminals.count; x++)
            model->bound.nonterminals.at[x].kind = KIND_PLAIN;
        compiled c;
        MUST(grammar_compile(&model->bound, TOY_LABELS, -1, "m", &c, &error));
        double counts[2 * TOY_RULES + 4] = {0}, by_origin[TOY_RULES] = {0}, p = 0;
        ck_assert(
            inside_outside(&c, (sentence){&(int_array){labels, count, count}, 1}, counts, &p));
        assert_near(p, toy_weigh(&g, labels, (int)count).sentence, 1e-9 * p);
        for (size_t i = 0; i < model->bound.rules.count; i++)
            if (model->bound.rules.at[i].origin >= 0)
                by_origin[model->bound.rules.at[i].origin] += counts[i];
        /* Rules that can only ever derive nothing change no sentence, and are not counted. */
        for (int r = 0; r < g.rule_count; r++)
            if (c.speaks[model->source.rules.at[r].left])
                assert_near(by_origin[r], slope(g, r, labels, (int)count), 1e-4);
        compiled_free(&c);
        checked++;
    }
}
END_TEST

TESTS(expected_counts_equal_the_derivative)
