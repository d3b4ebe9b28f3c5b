/* The alignment against its brute-force reference, on random plans, performances and tells. */
#include "check/alignment.h"
#include "check/verdict.h"
#include "tests/support/all_alignments.h"
#include "tests/support/test.h"

enum { EVERYTHING = WITH_BRACES | WITH_ROUNDS, LONGEST = 12, FRAMES_EACH = 100 };

/* The library keeps the chances of an open part's steps as floats. */
static const double rounding = 1e-9, float_rounding = 1e-5;

/* One plan, one performance, and what the library needs to align them. */
typedef struct {
    uint64_t seed;
    random_plan plan;
    const gep_model *model;
    aligner *aligner;
    confidence confidence;
    observed at[LONGEST];
    alignments alignments;
    alignment alignment;
    verdict verdict;
} trial;

/* GEP_TRIALS multiplies the number of trials, for a longer search. */
static uint64_t scaled(uint64_t trials) {
    const char *factor = getenv("GEP_TRIALS");
    return factor ? trials * strtoull(factor, NULL, 10) : trials;
}

static size_t below(trial *t, size_t bound) {
    return random_below(&t->seed, bound);
}

/* Shows each label as clearly as chance has it, so that unseen steps differ in their odds. */
static void show_frames(trial *t) {
    double probs[PLAN_LABELS];
    for (int label = 0; label < PLAN_LABELS; label++)
        probs[label] = 0.6 * random_unit(&t->seed);
    ck_assert(confidence_begin(&t->confidence, t->model, 1));
    for (int64_t frame = 0; frame < 10; frame++)
        ck_assert(confidence_observe(&t->confidence, frame, probs, 0, 0));
    confidence_take_stock(&t->confidence);
}

static observed random_action(trial *t, int label, size_t index) {
    int64_t start = (int64_t)(index + 1) * FRAMES_EACH;
    double odds = below(t, 2) ? SUREST_ODDS * random_unit(&t->seed) : 2 * random_normal(&t->seed);
    observed o = {.start = index == 0 && below(t, 3) == 0 ? 0 : start,
                  .end = start + 1,
                  .overtime = -1,
                  .odds = below(t, 30) ? (float)odds : -INFINITY,
                  .label = label};
    if (index > 0 && t->at[index - 1].label == label && below(t, 2)) {
        o.kind = OBSERVED_REPEAT;
        o.odds = below(t, 2) ? 0 : o.odds;
    }
    return o;
}

/* Half of the tells are about the label before them, so that some contradict each other. */
static observed random_tell(trial *t, size_t index) {
    int64_t frame = (int64_t)(index + 1) * FRAMES_EACH;
    return (observed){.start = frame,
                      .end = frame,
                      .overtime = -1,
                      .label = index > 0 && below(t, 2) ? t->at[below(t, index)].label
                                                        : (int32_t)below(t, PLAN_LABELS - 1),
                      .ordinal = below(t, 3) ? 1 : 2 + (int32_t)below(t, 2),
                      .kind = below(t, 2) ? TOLD_DONE : TOLD_NOT_DONE};
}

/* A sentence with steps left out, swapped and put in. */
static void draw_performance(trial *t, size_t most, bool tells) {
    int labels[LONGEST];
    int length = random_plan_sentence(&t->plan, &t->seed, labels, LONGEST), next = 0;
    size_t count = 0;
    while (count < most && (next < length || below(t, 2))) {
        size_t slip = below(t, 10);
        if (slip == 0 && next + 1 < length) {
            int first = labels[next];
            labels[next] = labels[next + 1];
            labels[next + 1] = first;
        }
        next += slip == 1;
        if (tells && below(t, 3) == 0)
            t->at[count] = random_tell(t, count);
        else if (slip == 2 || next >= length)
            t->at[count] = random_action(t, (int)below(t, PLAN_LABELS), count);
        else
            t->at[count] = random_action(t, labels[next++], count);
        count++;
    }
    bool told_goal = tells && t->plan.root->above_goals && below(t, 3) == 0;
    t->alignments.performance =
        (performance){t->at, count, NULL, told_goal ? (int)below(t, 2) : -1};
    double idle[] = {-INFINITY, INFINITY, 2 * random_normal(&t->seed)};
    t->alignments.idle = idle[below(t, COUNT_OF(idle))];
}

/* The result lasts until the next call. */
static trial *trial_of(unsigned features, uint64_t seed) {
    static trial t;
    aligner_free(t.aligner);
    confidence_free(&t.confidence);
    alignment_free(&t.alignment);
    t.seed = seed << 8 | features;
    random_plan_draw(&t.plan, features, &t.seed);
    t.model = model_of(format("%s\n%%anytime b\n", t.plan.source.at), NULL);
    t.aligner = aligner_new(t.model, 0.01 + 0.18 * random_unit(&t.seed), STEADY_MISS_RATE);
    ck_assert_ptr_nonnull(t.aligner);
    show_frames(&t);
    t.alignments = (alignments){.confidence = &t.confidence};
    return &t;
}

static void open_wide(trial *t) {
    t->aligner->width = 1000000;
    t->aligner->floor = -INFINITY;
}

/* Returns the logarithm of the total weight. */
static double judge(trial *t, verdict *v) {
    alignment_drop_checkpoints(&t->alignment);
    t->alignments.beam = alignment_follow(&t->alignment, t->aligner, &t->alignments.performance, 0);
    ck_assert(t->alignments.beam != NULL);
    ck_assert(verdict_reach(v, t->aligner, &t->alignments));
    return verdict_weigh(t->aligner, &t->alignments);
}

/* The odds of unseen steps are the frames' business, so they are taken from the verdict. */
static void ask_reference(const trial *t, alignment_sums *sums) {
    static const sighting_kind kinds[] = {[OBSERVED_ACTION] = SAW_ACTION,
                                          [OBSERVED_REPEAT] = SAW_REPEAT,
                                          [TOLD_DONE] = HEARD_DONE,
                                          [TOLD_NOT_DONE] = HEARD_NOT_DONE};
    const performance *p = &t->alignments.performance;
    alignment_problem problem = {.plan = &t->plan,
                                 .count = (int)p->count,
                                 .under_way = p->count && p->at[0].start == 0,
                                 .goal = p->goal,
                                 .slip = t->aligner->slip,
                                 .missed = STEADY_MISS_RATE,
                                 .idle = exp(t->alignments.idle)};
    for (size_t i = 0; i < p->count; i++) {
        const observed *o = &p->at[i];
        problem.at[i] = (sighting){kinds[o->kind], o->label, o->ordinal, exp((double)o->odds)};
    }
    for (const judged_step *step = t->verdict.steps.at; step < array_end(&t->verdict.steps);
         step++) {
        int label = step->listed.label, nth = step->listed.ordinal - 1;
        ck_assert(nth < MOST_ORDINALS);
        problem.odds_if_passed[label][nth] = exp(confidence_passed(&t->confidence, &step->unseen));
        problem.odds_if_pending[label][nth] =
            exp(confidence_pending(&t->confidence, &step->unseen));
    }
    sum_all_alignments(&problem, sums);
}

static const char *described(const trial *t) {
    static const char *const kinds[] = {"action", "repeat", "done", "not done"};
    const performance *p = &t->alignments.performance;
    const char *all = format("%sgoal %d, idle %g:", t->plan.source.at, p->goal, t->alignments.idle);
    for (const observed *o = p->at; o < p->at + p->count; o++)
        all = format("%s [%s %c%d, odds %.2f, at %d]", all, kinds[o->kind], 'a' + o->label,
                     o->ordinal, (double)o->odds, (int)o->start);
    return all;
}

static void assert_between(const trial *t, const char *what, size_t index, double actual,
                           double least, double most, double tolerance) {
    ck_assert_msg(actual >= least - tolerance && actual <= most + tolerance,
                  "%s %zu is %.10g, not %.10g to %.10g, in\n%s", what, index, actual, least, most,
                  described(t));
}

static void assert_same(const trial *t, const char *what, size_t index, double actual,
                        double expected, double tolerance) {
    assert_between(t, what, index, actual, expected, expected, tolerance);
}

static double fate_of(const judged_action *action, int fate) {
    const double all[FATES] = {action->placed, action->misplaced, action->extra};
    return all[fate];
}

static void compare_with_reference(trial *t) {
    static const char *const fates[FATES] = {"placed", "misplaced", "extra"};
    alignment_sums sums;
    open_wide(t);
    double weight = judge(t, &t->verdict);
    ask_reference(t, &sums);
    assert_same(t, "weight", 0, weight, log(sums.total), rounding);
    assert_same(t, "over", 0, t->verdict.over, sums.over, rounding);
    for (size_t i = 0; i < t->verdict.steps.count; i++) {
        const judged_step *step = &t->verdict.steps.at[i];
        int label = step->listed.label, nth = step->listed.ordinal - 1;
        assert_same(t, "done", i, step->done, sums.done[label][nth], float_rounding);
        assert_same(t, "missing", i, step->missing, sums.missing[label][nth], float_rounding);
    }
    for (size_t i = 0; i < t->verdict.actions.count; i++)
        for (int fate = 0; fate < FATES; fate++)
            assert_between(t, fates[fate], i, fate_of(&t->verdict.actions.at[i], fate),
                           sums.merged_least[i][fate], sums.merged_most[i][fate], rounding);
}

/* Every other performance has tells. */
static void compare_many(unsigned features, size_t observations, uint64_t trials) {
    for (uint64_t seed = 0; seed < scaled(trials); seed++) {
        trial *t = trial_of(features, seed);
        draw_performance(t, observations, seed % 2);
        compare_with_reference(t);
    }
}

START_TEST(sequences_choices_and_counts_are_exact) {
    compare_many(0, MOST_OBSERVED, 300);
}
END_TEST

START_TEST(braces_are_exact) {
    compare_many(WITH_BRACES, MOST_OBSERVED, 300);
}
END_TEST

START_TEST(rounds_are_exact) {
    compare_many(EVERYTHING, MOST_OBSERVED, 200);
}
END_TEST

START_TEST(goals_are_exact) {
    compare_many(EVERYTHING | WITH_GOALS, MOST_OBSERVED - 1, 200);
}
END_TEST

START_TEST(concurrent_goals_are_exact) {
    compare_many(EVERYTHING | WITH_CONCURRENCY, MOST_OBSERVED - 1, 80);
    compare_many(WITH_BRACES | WITH_GOALS | WITH_CONCURRENCY, MOST_OBSERVED - 1, 80);
}
END_TEST

/* How far some probabilities are from what they should be. */
typedef struct {
    double sum, worst;
    size_t count, large; /* over 0.1 */
} errors;

static void add_error(errors *e, double actual, double expected) {
    double gap = fabs(actual - expected);
    e->sum += gap;
    e->worst = fmax(e->worst, gap);
    e->count++;
    e->large += gap > 0.1;
}

/* Prints the figures that docs/algorithm.md gives. The bounds lie a little above those, and guard
 * against an approximation's growing worse. */
static void assert_small(const char *what, errors e, double most_mean, double most_large) {
    double mean = e.sum / (double)e.count, large = (double)e.large / (double)e.count;
    printf("%s: mean error %.5f, worst %.3f, over 0.1 in %.2f%% of %zu\n", what, mean, e.worst,
           100 * large, e.count);
    (void)fflush(stdout);
    ck_assert_double_le(mean, most_mean);
    ck_assert_double_le(large, most_large);
}

START_TEST(merging_moves_what_actions_did_within_bounds) {
    errors fates[FATES] = {0};
    for (uint64_t seed = 0; seed < scaled(400); seed++) {
        trial *t = trial_of(WITH_BRACES, seed);
        draw_performance(t, MOST_OBSERVED, false);
        open_wide(t);
        judge(t, &t->verdict);
        alignment_sums sums;
        ask_reference(t, &sums);
        for (size_t i = 0; i < t->verdict.actions.count; i++)
            for (int fate = 0; fate < FATES; fate++)
                add_error(&fates[fate], fate_of(&t->verdict.actions.at[i], fate),
                          sums.fate[i][fate]);
    }
    assert_small("merging, placed", fates[FATE_PLACED], 0.055, 0.18);
    assert_small("merging, misplaced", fates[FATE_MISPLACED], 0.004, 0.01);
    assert_small("merging, extra", fates[FATE_EXTRA], 0.004, 0.01);
}
END_TEST

START_TEST(the_limit_on_routes_moves_few_steps) {
    errors weight = {0}, done = {0};
    for (uint64_t seed = 0; seed < scaled(100); seed++) {
        trial *t = trial_of(WITH_BRACES | CROWDED, seed);
        draw_performance(t, 3, false);
        open_wide(t);
        double found = judge(t, &t->verdict);
        alignment_sums sums;
        ask_reference(t, &sums);
        assert_between(t, "weight", 0, found, -INFINITY, log(sums.total), rounding);
        add_error(&weight, exp(found) / sums.total, 1);
        for (const judged_step *step = t->verdict.steps.at; step < array_end(&t->verdict.steps);
             step++)
            add_error(&done, step->done, sums.done[step->listed.label][step->listed.ordinal - 1]);
    }
    assert_small("routes, weight", weight, 0.02, 0.04);
    assert_small("routes, done", done, 0.01, 0.02);
}
END_TEST

typedef struct {
    errors weight, done, missing, placed;
} pruning_errors;

static pruning_errors prune_many(bool tells) {
    pruning_errors e = {0};
    verdict wide = {0};
    for (uint64_t seed = 0; seed < scaled(200); seed++) {
        trial *t = trial_of(seed % 4 ? EVERYTHING : WITH_BRACES | WITH_GOALS, seed);
        draw_performance(t, LONGEST, tells);
        double kept = judge(t, &t->verdict);
        /* Performances of this length have too many alignments to keep them all. */
        t->aligner->width = 500;
        t->aligner->floor = log(1e-14);
        double all = judge(t, &wide);
        add_error(&e.weight, exp(kept - all), 1);
        for (const judged_step *step = wide.steps.at; step < array_end(&wide.steps); step++) {
            const judged_step *same =
                verdict_step(&t->verdict, step->listed.label, step->listed.ordinal);
            add_error(&e.done, same ? same->done : 0, step->done);
            add_error(&e.missing, same ? same->missing : 0, step->missing);
        }
        for (size_t i = 0; i < wide.actions.count; i++)
            add_error(&e.placed, t->verdict.actions.at[i].placed, wide.actions.at[i].placed);
    }
    verdict_free(&wide);
    return e;
}

START_TEST(the_default_beam_is_close_to_a_wide_one) {
    pruning_errors e = prune_many(false);
    assert_small("pruning, weight", e.weight, 0.02, 0.04);
    assert_small("pruning, done", e.done, 0.005, 0.01);
    assert_small("pruning, missing", e.missing, 0.0015, 0.003);
    assert_small("pruning, placed", e.placed, 0.007, 0.015);
}
END_TEST

START_TEST(the_default_beam_is_close_after_tells) {
    pruning_errors e = prune_many(true);
    assert_small("pruning with tells, weight", e.weight, 0.04, 0.07);
    assert_small("pruning with tells, done", e.done, 0.011, 0.02);
    assert_small("pruning with tells, missing", e.missing, 0.005, 0.008);
    assert_small("pruning with tells, placed", e.placed, 0.008, 0.015);
}
END_TEST

/* Changes one thing that the moves depend on, as a parse does from frame to frame. */
static void revise(trial *t) {
    performance *p = &t->alignments.performance;
    size_t change = below(t, 10), index = below(t, p->count);
    if (p->count == 0 || (change < 4 && p->count < LONGEST)) {
        t->at[p->count] = below(t, 4) ? random_action(t, (int)below(t, PLAN_LABELS), p->count)
                                      : random_tell(t, p->count);
        p->count++;
    } else if (change <= 4) {
        p->count -= 1 + below(t, MIN(p->count, 3));
    } else if (change == 5) {
        t->at[index].odds += 1;
    } else if (change == 6) {
        t->at[index].label = (int32_t)below(t, PLAN_LABELS);
    } else if (change == 7) {
        t->at[index].kind = (uint8_t)below(t, TOLD_NOT_DONE + 1);
        t->at[index].ordinal = 1 + (int32_t)below(t, 2);
    } else if (change == 8) {
        t->at[0].start = t->at[0].start ? 0 : FRAMES_EACH;
    } else if (t->plan.root->above_goals) {
        p->goal = (int32_t)below(t, 3) - 1;
    }
}

/* The node of an action's first attachment, or -1. */
static int32_t find_action(derivation d, int32_t action) {
    for (size_t i = 0; i < d.count; i++)
        if (node_is_action(&d.at[i]) && d.at[i].symbol == action)
            return (int32_t)i;
    return -1;
}

static void assert_same_beams(const trial *t, const beam *actual, const beam *expected) {
    assert_same(t, "scale", 0, actual->scale, expected->scale, 0);
    assert_same(t, "width", 0, (double)actual->all.count, (double)expected->all.count, 0);
    for (size_t i = 0; i < expected->all.count; i++) {
        const aligned *a = &actual->all.at[i], *b = &expected->all.at[i];
        assert_same(t, "weight", i, a->weight, b->weight, 0);
        assert_same(t, "best", i, a->best, b->best, 0);
        ck_assert(a->signature == b->signature);
        ck_assert(memcmp(a->due, b->due, sizeof a->due) == 0);
        for (int32_t action = 0; action < LONGEST; action++)
            ck_assert(find_action(beam_derivation(actual, a), action) ==
                      find_action(beam_derivation(expected, b), action));
        ck_assert(derivation_is_sound(&t->aligner->plan, beam_derivation(actual, a), LONGEST));
    }
}

START_TEST(checkpoints_give_the_same_as_beginning_again) {
    for (uint64_t seed = 0; seed < scaled(60); seed++) {
        trial *t = trial_of(EVERYTHING | (seed % 4) * WITH_GOALS, seed);
        draw_performance(t, LONGEST / 2, true);
        const performance *p = &t->alignments.performance;
        for (int revision = 0; revision < 30; revision++) {
            revise(t);
            alignment fresh = {0};
            const beam *resumed =
                alignment_follow(&t->alignment, t->aligner, p, below(t, p->count + 1));
            const beam *anew = alignment_follow(&fresh, t->aligner, p, 0);
            ck_assert(resumed != NULL);
            ck_assert(anew != NULL);
            assert_same_beams(t, resumed, anew);
            alignment_free(&fresh);
        }
    }
}
END_TEST

TESTS(sequences_choices_and_counts_are_exact, braces_are_exact, rounds_are_exact, goals_are_exact,
      concurrent_goals_are_exact, merging_moves_what_actions_did_within_bounds,
      the_limit_on_routes_moves_few_steps, the_default_beam_is_close_to_a_wide_one,
      the_default_beam_is_close_after_tells, checkpoints_give_the_same_as_beginning_again)
