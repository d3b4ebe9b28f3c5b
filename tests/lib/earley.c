/* Prefix probabilities and trees, against the oracle and against closed forms. */
#include "model/limits.h"
#include "tests/support/oracle.h"

static int check_prefixes(const toy *g, const gep_model *model, int32_t *labels, int count) {
    toy_weights w = toy_weigh(g, labels, count);
    gep_prefix *p = NULL;
    MUST(gep_model_prefix(model, labels, (size_t)count, &p, &error));
    assert_near(p->prefix, w.prefix, 1e-8 * w.prefix);
    assert_near(p->sentence, w.sentence, 1e-8 * w.sentence);
    int sentences = w.sentence > 0;
    if (count && w.sentence > 0) {
        gep_tree *tree = NULL;
        MUST(gep_model_parse(model, labels, (size_t)count, &tree, &error));
        assert_near(gep_tree_log_p(tree), log(w.best_tree), 1e-9);
        int leaves = 0;
        for (const gep_node *node = gep_tree_node(tree, 0);
             node <= gep_tree_node(tree, gep_tree_size(tree) - 1); node++)
            ck_assert(!node->open && !node->unexpected &&
                      (node->label < 0 || node->label == labels[leaves++]));
        ck_assert_int_eq(leaves, count);
        gep_tree_free(tree);
    }
    for (labels[count] = 0; count < 4 && w.prefix > 0 && labels[count] < TOY_LABELS;
         labels[count]++) {
        assert_near(p->next[labels[count]], toy_weigh(g, labels, count + 1).prefix / w.prefix,
                    1e-8);
        sentences += check_prefixes(g, model, labels, count + 1);
    }
    gep_prefix_free(p);
    return sentences;
}

START_TEST(random_grammars_agree_with_inside_sums) {
    uint64_t seed = 1;
    int empty = 0, left = 0, unit_cycle = 0, doubled = 0, sentences = 0;
    for (int i = 0; i < 500; i++) {
        toy g = toy_random_proper(&seed);
        int32_t labels[TOY_LENGTH] = {0};
        sentences += check_prefixes(&g, model_of(g.source, NULL), labels, 0);
        for (const toy_rule *r = g.rules; r < g.rules + g.rule_count; r++) {
            empty += r->length == 0;
            left += r->length > 1 && r->right[0] == r->left;
            unit_cycle += r->length == 1 && r->right[0] == r->left;
            doubled +=
                r->length > 1 && r->right[0] == r->left && r->right[r->length - 1] == r->left;
        }
    }
    ck_assert(empty > 20 && left > 20 && unit_cycle > 20 && doubled > 20 && sentences > 1000);
}
END_TEST

START_TEST(grammars_are_refused_exactly_when_they_may_not_finish) {
    uint64_t seed = 2;
    int refused = 0;
    for (int i = 0; i < 400; i++) {
        toy g = toy_random(&seed);
        gep_model *model = NULL;
        bool accepted =
            gep_model_read("m", g.source, strlen(g.source), NULL, &model, &error) == GEP_OK;
        gep_model_free(model);
        /* Near the critical point the oracle's iteration has not settled. */
        double finishes = toy_finishes(&g);
        ck_assert_msg(accepted ? finishes > 0.98 : finishes < 1 - 1e-9, "%s", g.source);
        refused += !accepted;
    }
    ck_assert_int_gt(refused, 40);
}
END_TEST

/* With S -> S S [q] | a, the sentence a^n has Catalan(n - 1) trees, each q^(n-1) (1-q)^n. */
START_TEST(ambiguity_sums_to_catalan_numbers) {
    const gep_model *model = model_of("S -> S S [0.4] | 'a' [0.6]", NULL);
    const char *sentence = "a";
    double catalan = 1;
    for (int n = 1; n <= 40; sentence = format("%s a", sentence), n++) {
        double expected = catalan * pow(0.4, n - 1) * pow(0.6, n);
        assert_near(prefix_of(model, sentence)->sentence, expected, 1e-8 * expected);
        catalan *= 2.0 * (2 * n - 1) / (n + 1);
    }
}
END_TEST

START_TEST(cycles_near_one_are_summed_in_closed_form) {
    const gep_model *model = model_of("S -> T [1e7] | 'a' [1] | [3]\nT -> S", NULL);
    assert_near(prefix_of(model, "")->end, 0.75, 1e-8);
    assert_near(prefix_of(model, "a")->sentence, 0.25, 1e-8);
}
END_TEST

START_TEST(long_prefixes_do_not_underflow) {
    const gep_model *model = model_of("S -> 'a' S [1] | 'b' S [1e6] | 'c' [1e6]", NULL);
    static const int32_t labels[500] = {0};
    gep_prefix *p = NULL;
    MUST(gep_model_prefix(model, labels, 500, &p, &error));
    assert_near(p->log_prefix, -500 * log(2e6 + 1), 1e-6);
    assert_near(p->next[1], 1e6 / (2e6 + 1), 1e-12);
    gep_prefix_free(p);
}
END_TEST

START_TEST(loops_return_to_the_same_state) {
    static const char *const loops[] = {"S -> 'a' 'b' S |", "S -> S 'a' 'b' |",
                                        "S -> T S |\nT -> 'a' U\nU -> 'b'"};
    for (size_t i = 0; i < COUNT_OF(loops); i++) {
        engine *e = NULL;
        MUST(exact_engine_open(model_of(loops[i], NULL), &e, &error));
        grammar_state *once = state_advance(e, state_advance(e, engine_start(e), 0), 1);
        ck_assert_ptr_eq(state_advance(e, state_advance(e, once, 0), 1), once);
        engine_free(e);
    }
}
END_TEST

static const char *parsed(const char *source, const char *sentence) {
    const gep_model *model = model_of(source, NULL);
    int32_t labels[16];
    gep_tree *tree = NULL;
    MUST(gep_model_parse(model, labels, ids_of(model, sentence, labels), &tree, &error));
    const char *shown = tree_text(tree);
    gep_tree_free(tree);
    return shown;
}

START_TEST(trees_keep_unit_and_empty_rules) {
    ck_assert_str_eq(parsed("S -> A E\nA -> B\nB -> A | 'a'\nE -> | 'e'", "a"), "S(A(B(a)) E())");
    ck_assert_str_eq(parsed("S -> S 'a' | 'b'", "b a a"), "S(S(S(b) a) a)");
    ck_assert_str_eq(parsed("S -> X [1] | Y [2]\nX -> 'a'\nY -> 'a'", "a"), "S(Y(a))");
    ck_assert_str_eq(parsed("S -> A 'c'\nA -> 'a' 'b'", "a"), "S(A(a...)...)");
    ck_assert_str_eq(parsed("S -> A 'c'\nA -> 'a' 'b'", "c a a b"), "S(c! A(a a! b)...)");
}
END_TEST

START_TEST(goals_follow_bayes_rule) {
    const gep_model *model = model_of("S -> Tea [0.7] | Water [0.3]\nTea -> 'cup' 'bag' [1] | "
                                      "'cup' 'pour' [1]\nWater -> 'cup' 'pour'",
                                      NULL);
    ck_assert_str_eq(gep_model_goal(model, 1), "Water");
    assert_near(prefix_of(model, "")->goals[0], 0.7, 1e-9);
    assert_near(prefix_of(model, "cup")->goals[0], 0.7, 1e-9);
    assert_near(prefix_of(model, "cup pour")->goals[0], 0.35 / 0.65, 1e-9);
    model = model_of("%goals A B\nS -> 'x' T S |\nT -> A | B\nA -> 'a' 'c'\nB -> 'b'", NULL);
    assert_near(prefix_of(model, "x b x a")->goals[0], 1, 1e-9);
    assert_near(prefix_of(model, "x b x a")->goals[1], 0, 0);
    ck_assert_str_eq(gep_model_goal(model_of("S -> 'a' 'b' 'c' | P 'c'\nP -> 'a'", NULL), 1),
                     "P c");
}
END_TEST

START_TEST(samples_have_the_grammars_frequencies) {
    const gep_model *model = model_of("S -> S 'a' [1] | 'b' [3]", NULL);
    uint64_t seed = 5;
    int alone = 0;
    for (int i = 0; i < 4000; i++) {
        int32_t labels[64];
        size_t count = 0;
        MUST(gep_model_sample(model, &seed, labels, 64, &count, &error));
        ck_assert(count && labels[0] == 1);
        alone += count == 1;
    }
    assert_near(alone / 4000.0, 0.75, 0.03);
}
END_TEST

TESTS(random_grammars_agree_with_inside_sums, grammars_are_refused_exactly_when_they_may_not_finish,
      ambiguity_sums_to_catalan_numbers, cycles_near_one_are_summed_in_closed_form,
      long_prefixes_do_not_underflow, loops_return_to_the_same_state,
      trees_keep_unit_and_empty_rules, goals_follow_bayes_rule,
      samples_have_the_grammars_frequencies)
