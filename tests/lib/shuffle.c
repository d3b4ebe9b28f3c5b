/* Braces and concurrent goals, against an enumeration of plans and their interleavings. */
#include "base/arena.h"
#include "earley/tree.h"
#include "model/limits.h"
#include "tests/support/test.h"

enum { LABELS = 3, GOALS = 3, MAX_CHILDREN = 4, DEPTH = 4, CODES = 1 << 2 * DEPTH, MAX_PLANS = 40 };

/* A library is a tree of these. A plan is one with every choice made. */
typedef struct node {
    enum { ACTION, CHOICE, SEQUENCE, BRACES } kind;
    int label, count;
    const struct node *children[MAX_CHILDREN];
    double weights[MAX_CHILDREN];
    unsigned before[MAX_CHILDREN];
} node;

static arena nodes;

static node *copy(node n) {
    node *made = arena_take(&nodes, sizeof n);
    ck_assert(made);
    *made = n;
    return made;
}

static const node *random_node(uint64_t *seed, int depth) {
    if (depth == 0 || random_unit(seed) < 0.25)
        return copy((node){ACTION, (int)random_below(seed, LABELS)});
    double kind = random_unit(seed), sum = 0;
    node n = {kind < 0.4    ? CHOICE
              : kind < 0.55 ? SEQUENCE
                            : BRACES,
              .count = 2 + (kind > 0.8) + (kind > 0.95)};
    for (int i = 0; i < n.count; i++) {
        bool optional = n.kind == CHOICE && i == 1 && random_unit(seed) < 0.5;
        n.children[i] = optional ? copy((node){SEQUENCE}) : random_node(seed, depth - 1);
        sum += n.weights[i] = 1 + (double)random_below(seed, 4);
        for (int j = 0; j < i; j++)
            n.before[i] |=
                n.kind == SEQUENCE || random_unit(seed) < 0.25 ? 1U << j | n.before[j] : 0;
    }
    for (int i = 0; i < n.count; i++)
        n.weights[i] /= sum;
    return copy(n);
}

/* Parts are written last first, so that the reader has to sort them. */
static const char *write_node(const node *n, int *named, const char **rules) {
    ck_assert(n);
    const char *name = format("N%d", (*named)++), *parts[MAX_CHILDREN],
               *right = n->kind == ACTION ? format("'%c'", 'a' + n->label) : "";
    for (int i = 0; i < n->count; i++) {
        parts[i] = write_node(n->children[i], named, rules);
        right = n->kind == CHOICE
                    ? format("%s%s%s [%.17g]", right, i ? " | " : "", parts[i], n->weights[i])
                    : format("%s %s", n->kind == BRACES ? parts[i] : right,
                             n->kind == BRACES ? right : parts[i]);
    }
    const char *joint = ":";
    for (int i = 0; n->kind == BRACES && i < n->count * n->count; i++)
        if (n->before[i / n->count] >> i % n->count & 1) {
            right = format("%s %s %s < %s", right, joint, parts[i % n->count], parts[i / n->count]);
            joint = ",";
        }
    *rules = format(n->kind == BRACES ? "%s%s -> { %s }\n" : "%s%s -> %s\n", *rules, name, right);
    return name;
}

static size_t count_plans(const node *n) {
    ck_assert(n);
    size_t count = n->kind != CHOICE;
    for (int i = 0; i < n->count; i++)
        count = n->kind == CHOICE ? count + count_plans(n->children[i])
                                  : count * count_plans(n->children[i]);
    return count;
}

static const node *nth_plan(const node *n, size_t index, double *probability) {
    ck_assert(n);
    node expansion = *n;
    for (int i = 0; i < n->count; i++) {
        size_t count = count_plans(n->children[i]);
        if (n->kind == CHOICE && index < count) {
            *probability *= n->weights[i];
            return nth_plan(n->children[i], index, probability);
        }
        if (n->kind != CHOICE)
            expansion.children[i] = nth_plan(n->children[i], index % count, probability);
        index = n->kind == CHOICE ? index - count : index / count;
    }
    return copy(expansion);
}

/* Lists what the plan becomes after each of its pending actions. A done action is an empty node. */
static int pending(const node *expansion, const node **after, int *labels) {
    ck_assert(expansion);
    if (expansion->kind == ACTION) {
        after[0] = copy((node){SEQUENCE});
        labels[0] = expansion->label;
        return 1;
    }
    int total = 0;
    unsigned unfinished = 0;
    for (int i = 0; i < expansion->count; i++) {
        int count = pending(expansion->children[i], after + total, labels + total);
        unfinished |= (unsigned)(count > 0) << i;
        for (int j = 0; j < count && !(expansion->before[i] & unfinished); j++, total++) {
            node next = *expansion;
            next.children[i] = after[total];
            after[total] = copy(next);
        }
    }
    return total;
}

/* Sums by prefix, coded in base 4 with the labels as 1 to 3. */
typedef struct {
    const node *plans[GOALS * MAX_PLANS];
    double priors[GOALS * MAX_PLANS], empty, further;
    int goal_of[GOALS * MAX_PLANS], plan_count, concurrent;
    double prefix[CODES], sentence[CODES], goals[CODES][GOALS];
} enumeration;

typedef struct {
    const node *open[2];
    int goal[2], served, code, length;
} situation;

static void explore(enumeration *e, situation s, double p);

static void take_action(enumeration *e, situation s, int slot, const node *after, int label,
                        double p) {
    const node *rest[64];
    int labels[64];
    s.open[slot] = pending(after, rest, labels) ? after : NULL;
    s.served = s.goal[slot];
    s.code = 4 * s.code + label + 1;
    s.length++;
    explore(e, s, p);
}

static void explore(enumeration *e, situation s, double p) {
    const node *after[2][64];
    int labels[2][64], counts[2] = {0, 0}, open = !!s.open[0] + !!s.open[1];
    double begin = !s.length ? 1 - e->empty : e->concurrent > 1 && open < 2 ? e->further : 0;
    e->prefix[s.code] += p;
    e->sentence[s.code] += open ? 0 : p * (1 - begin);
    for (int g = 0; s.length && g < GOALS; g++)
        e->goals[s.code][g] +=
            p * (g == s.served || (s.open[0] && s.goal[0] == g) || (s.open[1] && s.goal[1] == g));
    if (s.length == DEPTH)
        return;
    for (int slot = 0; slot < 2; slot++)
        counts[slot] = s.open[slot] ? pending(s.open[slot], after[slot], labels[slot]) : 0;
    for (int slot = 0; slot < 2; slot++)
        for (int i = 0; i < counts[slot]; i++)
            take_action(e, s, slot, after[slot][i], labels[slot][i],
                        p * (1 - begin) / (counts[0] + counts[1]));
    for (int expansion = 0, slot = s.open[0] != NULL; begin > 0 && expansion < e->plan_count;
         expansion++) {
        int count = pending(e->plans[expansion], after[0], labels[0]);
        s.goal[slot] = e->goal_of[expansion];
        for (int i = 0; i < count; i++)
            take_action(e, s, slot, after[0][i], labels[0][i],
                        p * begin * e->priors[expansion] / (1 - e->empty) / count);
    }
}

static const char *random_library(uint64_t *seed, enumeration *e) {
    const char *rules = "", *top = "";
    int named = 0;
    for (int g = 0; g < GOALS; g++) {
        const node *goal = NULL, *after[64];
        int labels[64];
        do {
            goal = random_node(seed, e->concurrent > 1 ? 2 : 3);
        } while (count_plans(goal) > (e->concurrent > 1 ? 4 : MAX_PLANS));
        top = format("%sS -> %s [%d]\n", top, write_node(goal, &named, &rules), g + 1);
        for (size_t i = 0; i < count_plans(goal); i++, e->plan_count++) {
            e->priors[e->plan_count] = (g + 1) / 6.0;
            e->plans[e->plan_count] = nth_plan(goal, i, &e->priors[e->plan_count]);
            e->goal_of[e->plan_count] = g;
            e->empty +=
                pending(e->plans[e->plan_count], after, labels) ? 0 : e->priors[e->plan_count];
        }
    }
    return format("%%labels a b c\n%%concurrent %d %g\n%s%s", e->concurrent, e->further, top,
                  rules);
}

static void compare(const enumeration *e, const gep_model *model, int32_t *labels, int length,
                    int code) {
    gep_prefix *p = NULL;
    MUST(gep_model_prefix(model, labels, (size_t)length, &p, &error));
    assert_near(p->prefix, e->prefix[code], 1e-9);
    assert_near(p->sentence, e->sentence[code], 1e-9);
    for (int g = 0; length && e->prefix[code] > 0 && g < GOALS; g++)
        assert_near(p->goals[g], e->goals[code][g] / e->prefix[code], 1e-8);
    if (length && e->prefix[code] > 0) {
        gep_tree *tree = NULL;
        MUST(gep_model_parse(model, labels, (size_t)length, &tree, &error));
        ck_assert(!strchr(tree_text(tree), '!') &&
                  gep_tree_node(tree, 0)->open == (e->sentence[code] == 0));
        gep_tree_free(tree);
    }
    for (int k = 0; length < DEPTH && e->prefix[code] > 0 && k < LABELS; k++) {
        assert_near(p->next[k], e->prefix[4 * code + k + 1] / e->prefix[code], 1e-8);
        labels[length] = k;
        compare(e, model, labels, length + 1, 4 * code + k + 1);
    }
    gep_prefix_free(p);
}

START_TEST(random_libraries_equal_enumeration) {
    uint64_t seed = 41;
    for (int i = 0; i < (_i == 1 ? 60 : 12); i++) {
        enumeration e = {.concurrent = _i, .further = 0.3};
        const char *source = random_library(&seed, &e);
        explore(&e, (situation){0}, 1);
        compare(&e, model_of(source, NULL), (int32_t[DEPTH]){0}, 0, 0);
        arena_free(&nodes);
    }
}
END_TEST

START_TEST(the_worked_example) {
    const gep_prefix *p =
        prefix_of(model_of("S -> { A B }\nA -> 'a' 'b'\nB -> 'x' 'y'", NULL), "a x");
    assert_near(p->prefix, 0.25, 1e-12);
    ck_assert(p->next[1] == 0.5 && p->next[3] == 0.5);
}
END_TEST

/* A is a^n with chance 2^-n. Before `a a x`, two are pending twice, and then x is alone or one of
 * two: 1/2 x (1/2 x 1/2) x (1/2 + 1/2 x 1/2). */
START_TEST(a_part_may_be_left_recursive) {
    assert_near(prefix_of(model_of("S -> { A 'x' }\nA -> A 'a' | 'a'", NULL), "a a x")->prefix,
                3.0 / 32, 1e-10);
}
END_TEST

/* With each step there at even odds, a sentence of n has 2^-20 / n!. */
START_TEST(twenty_unordered_steps_are_exact) {
    const char *parts = "", *rules = "", *sentence = "";
    for (int i = 0; i < 20; i++) {
        parts = format("%s P%d", parts, i);
        rules = format("%sP%d -> 's%d'%s\n", rules, i, i, _i ? " |" : "");
        sentence = _i && i % 2 ? sentence : format("%s s%d", sentence, i * 7 % 20);
    }
    const gep_model *model =
        model_of(format("%%fps 1\n%%focus 1\nS -> {%s }\n%s", parts, rules), NULL);
    const gep_prefix *exact = prefix_of(model, sentence);
    assert_near(exact->log_sentence, _i ? -20 * log(2) - lgamma(11) : -lgamma(21), 1e-8);
    ck_assert(!exact->pruned);
    gep_stream *stream = stream_of(model);
    const gep_prediction *p = NULL;
    for (int t = 0; t < 24; t++) {
        float probs[20];
        confident_frame(probs, 20, t / 4 * 7 % 20, 0.99F);
        MUST(gep_stream_push(stream, probs, 20, &p, &error));
    }
    /* Step 2 is one of 14 that are left. Step 0 is done, and needs the activity to have been
     * abandoned at one of five joints, at 0.01 each, and then to be 1 of at least 15. */
    ck_assert(p->segment_count == 6 && !p->pruned);
    assert_near(p->next_probs[2], 1.0 / 14, 0.005);
    assert_near(p->next_probs[0], 0, 5 * 0.01 / 15);
}
END_TEST

/* Either rule of S takes three actions at 1/4, and the braces leave one S to end at 1/2 where the
 * other rule leaves two. The interleavings of 36 actions are far too many to try. */
START_TEST(braces_within_themselves_give_a_tree_in_bounded_work) {
    const gep_model *model =
        model_of("S -> 'a' T T [1] | { 'a' T 'a' } [1] | [2]\nT -> 'a' S", NULL);
    tree_step steps[36] = {0};
    gep_tree *tree = tree_build(&model->written, &model->labels, steps, 9, 400000);
    ck_assert(tree->complete);
    assert_near(tree->log_p, 3 * log(0.25) + log(0.5), 1e-12);
    gep_tree_free(tree);
    tree = tree_build(&model->written, &model->labels, steps, COUNT_OF(steps), 400000);
    size_t leaves = 0;
    for (size_t i = 0; i < tree->nodes.count; i++)
        leaves += tree->nodes.at[i].label == 0;
    ck_assert(leaves == COUNT_OF(steps) && !tree->misfits);
    gep_tree_free(tree);
}
END_TEST

START_TEST(faulty_braces_are_refused_by_name) {
    static const char *const cases[][2] = {
        {"S -> { 'z' A B 'c' : A < B, B < 'c', 'c' < A, A < 'z' }\nA -> 'a'\nB -> 'b'",
         "m:1:6: the order has a cycle, "},
        {"S -> { 'a' 'b' : 'a' < 'a' }", "cycle, a < a;"},
        {"S -> { 'a' 'b' : 'a' < 'c' }", "m:1:24: 'c' is not a part"},
        {"S -> { 'a' | 'b' }", "expected '}'"},
        {"S -> { S 'a' } | 'b'", "can begin with themselves"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        gep_model *model = NULL;
        ck_assert(gep_model_read("m", cases[i][0], strlen(cases[i][0]), NULL, &model, &error));
        assert_has(error.message, cases[i][1]);
        ck_assert(i > 0 || (strstr(error.message, "A < B") && strstr(error.message, "B < c") &&
                            !strstr(error.message, "z")));
    }
}
END_TEST

START_TEST(segments_name_their_goal_and_finished_goals_retire) {
    const char *source =
        "%fps 1\n%concurrent 2\nS -> Tea | Egg\nTea -> 'boil' 'brew'\nEgg -> 'crack' 'fry' 'serve'";
    gep_stream *stream = stream_of(model_of(source, NULL));
    static const int32_t steps[] = {2, 0, 3, 1, 4}, goals[] = {1, 0, 1, 0, 1};
    const gep_prediction *p = NULL;
    for (int t = 0; t < 25; t++) {
        float probs[5];
        confident_frame(probs, 5, steps[t / 5], 0.99F);
        MUST(gep_stream_push(stream, probs, 5, &p, &error));
        ck_assert(t != 14 ||
                  (p->goals[0] > 0.95 && p->goals[1] > 0.95 && strcmp(p->path[1], "Egg") == 0));
    }
    ck_assert(p->goals[0] < 0.05 && p->goals[1] > 0.95 && p->segment_count == 5);
    for (int i = 0; i < 5; i++)
        ck_assert_int_eq(p->segments[i].goal, goals[i]);
    gep_tree *tree = NULL;
    MUST(gep_stream_tree(stream, &tree, &error));
    ck_assert_str_eq(tree_text(tree), "S(S(Egg(crack fry serve)) S(Tea(boil brew)))");
    gep_tree_free(tree);
}
END_TEST

/* Streams treat concurrent goals more coarsely, which changes nothing if no goal has braces. */
START_TEST(streams_agree_with_the_exact_engine_on_sequential_goals) {
    const gep_model *model = model_of("%concurrent 3\nS -> A | B | C\nA -> 'a' 'b' A |\nB -> 'a' "
                                      "'c' | 'b'\nC -> 'c' 'a' 'b' | 'a' 'b'",
                                      NULL);
    engine *e = NULL;
    MUST(engine_open(&model->written, settings_limits(&model->settings, false), &e, &error));
    for (uint64_t seed = 1, trial = 0; trial < 100; trial++) {
        const char *sentence = "";
        grammar_state *s = engine_start(e);
        for (int length = 0; length < 5; length++) {
            int32_t label = (int32_t)random_below(&seed, 3);
            if (state_next_probs(s)[label] < 0.05)
                continue;
            s = state_advance(e, s, label);
            const gep_prefix *exact =
                prefix_of(model, sentence = format("%s %c", sentence, 'a' + label));
            assert_near(state_end(s), exact->end, 0.002);
            for (int k = 0; k < 3; k++)
                assert_near(state_next_probs(s)[k], exact->next[k], 0.002);
        }
    }
    engine_free(e);
}
END_TEST

START_TEST(pruning_is_reported) {
    const char *source = "%concurrent 3\nS -> A | B | C\nA -> 'a' 'a' 'a' 'a' 'x'\nB -> 'a' 'a' "
                         "'a' 'y'\nC -> { A B }";
    ck_assert(!prefix_of(model_of(source, NULL), "a a a a")->pruned &&
              prefix_of(model_of(source, "states=2"), "a a a a")->pruned);
    gep_stream *stream = stream_of(model_of(source, "states=2 plain=true"));
    const gep_prediction *p = NULL;
    for (int t = 0; t < 4; t++)
        MUST(gep_stream_push(stream, (float[]){1, 0, 0}, 3, &p, &error));
    ck_assert(p->pruned);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, random_libraries_equal_enumeration, 1, 3);
    tcase_add_test(tests, the_worked_example);
    tcase_add_test(tests, a_part_may_be_left_recursive);
    tcase_add_loop_test(tests, twenty_unordered_steps_are_exact, 0, 2);
    tcase_add_test(tests, braces_within_themselves_give_a_tree_in_bounded_work);
    tcase_add_test(tests, faulty_braces_are_refused_by_name);
    tcase_add_test(tests, segments_name_their_goal_and_finished_goals_retire);
    tcase_add_test(tests, streams_agree_with_the_exact_engine_on_sequential_goals);
    tcase_add_test(tests, pruning_is_reported);
}
