/* The plan filter, against a sum over every performance, and as a stream uses it. */
#include "check/plan_filter.h"
#include "base/numeric.h"
#include "base/random.h"
#include "tests/support/performance.h"

enum { LABELS = 4, TICKS = 5, TRIALS = 40, WIDE_BEAM = 1 << 24 };

#define WEIGHED "%evidence passed 0 0 0 0 0 0 0 0 1\n"

/* One performance so far. */
typedef struct {
    double weight;
    int goal, last, tick;
    int chosen[LABELS]; /* how many of the label's steps are behind */
    bool done[LABELS];  /* its first step is */
} partial;

/* All of it is as docs/algorithm.md has it, with one frame in a tick. */
typedef struct {
    const gep_model *model;
    double emissions[TICKS][LABELS];
    label_standing sums[LABELS];
} reference;

static int steps_of_label(const plan *p, int label) {
    int count = 0;
    for (const plan_step *step = p->at; step < array_end(p); step++)
        count += step->label == label;
    return count;
}

static void add_to(step_masses *sum, bool done, double weight) {
    if (done)
        sum->done += weight;
    else
        sum->undone += weight;
}

static void finish(reference *r, partial so_far) {
    const plan *p = &r->model->plans.at[so_far.goal];
    double ending = 1;
    FOR_EACH_STEP (step, p->required)
        ending *= p->at[step].nth < so_far.chosen[p->at[step].label] ? 1 : FILTER_SLIP;
    for (int k = 0; k < LABELS; k++) {
        if (!steps_of_label(p, k))
            continue;
        double omission = so_far.chosen[k] ? 1 : FILTER_SLIP;
        bool required = steps_have(&p->required, plan_step_of(p, k));
        add_to(&r->sums[k].so_far, so_far.done[k], so_far.weight);
        add_to(&r->sums[k].if_passed, so_far.done[k], so_far.weight * omission);
        add_to(&r->sums[k].if_over, so_far.done[k],
               so_far.weight * ending * (required ? 1 : omission));
    }
}

static partial weighed(partial so_far, double factor) {
    so_far.weight *= factor;
    return so_far;
}

static partial after_tick(const reference *r, partial so_far, int label) {
    so_far.weight *= r->emissions[so_far.tick++][label];
    return so_far;
}

static void choose(reference *r, partial so_far);

static void go_on_pausing(reference *r, partial so_far) {
    int pause = r->model->background;
    if (so_far.tick == TICKS) {
        finish(r, so_far);
        return;
    }
    double length = pause < 0 ? 0 : r->model->durations[pause].mean, stay = length / (length + 1);
    choose(r, weighed(so_far, 1 - stay));
    if (pause >= 0)
        go_on_pausing(r, after_tick(r, weighed(so_far, stay), pause));
}

/* The negative binomial law. */
static double length_chance(duration d, int length) {
    double stages = round(d.mean * d.mean / (d.mean + d.deviation * d.deviation));
    stages = fmin(fmax(stages, 2), fmax(floor(d.mean / 1.25), 1));
    double leave = fmin(stages / d.mean, 0.8);
    return length < stages ? 0
                           : tgamma(length) / tgamma(stages) / tgamma(length - stages + 1) *
                                 pow(leave, stages) * pow(1 - leave, length - stages);
}

static void act(reference *r, partial so_far) {
    int pause = r->model->background;
    double pausing = pause < 0 ? 0 : r->model->pause, longer = 1;
    for (int length = 1; (so_far = after_tick(r, so_far, so_far.last)).tick < TICKS; length++) {
        double ends = length_chance(r->model->durations[so_far.last], length);
        longer -= ends;
        if (ends > 0)
            choose(r, weighed(so_far, ends * (1 - pausing)));
        if (ends * pausing > 0)
            go_on_pausing(r, after_tick(r, weighed(so_far, ends * pausing), pause));
    }
    finish(r, weighed(so_far, longer));
}

static void choose(reference *r, partial so_far) {
    const habits *h = &r->model->habits;
    float lm_state[2 * (LABELS + 2)] = {0};
    double next[3 * (LABELS + 1)];
    for (int k = 0; k < LABELS; k++) {
        lm_state[k] = (float)(so_far.chosen[k] >= 1);
        lm_state[LABELS + k] = (float)(so_far.chosen[k] >= 2);
    }
    lm_state[2 * LABELS + so_far.goal] = 1;
    habits_predict(h, lm_state, so_far.last, NULL, 0, next);
    for (int k = 0; k < LABELS; k++) {
        int steps = steps_of_label(&r->model->plans.at[so_far.goal], k);
        partial taken = weighed(so_far, next[k]);
        taken.last = k;
        if (so_far.chosen[k] < steps) {
            taken.chosen[k]++;
            choose(r, weighed(taken, FILTER_SLIP));
            taken.weight *= 1 - FILTER_SLIP;
        }
        taken.done[k] |= taken.chosen[k] == 1;
        if (next[k] > 0)
            act(r, taken);
    }
}

static const gep_model *random_model(uint64_t *seed) {
    static const char *const plans[] = {
        "S -> 'a' 'b' 'c'",
        "S -> { 'a' 'b' 'c' : 'a' < 'c' }",
        "S -> 'a'+ 'b'? 'c'",
        "S -> 'a' 'b' 'a'",
        "S -> ('a' | 'b') 'c'",
        "S -> ('a' 'b')+ 'c'",
        "%goals A B\nS -> A [0.3] | B [0.7]\nA -> 'a' 'b'\nB -> 'c' 'b'"};
    const char *source =
        format("%%labels x a b c\n%%fps 1\n%%loose\n%%scale 0.7\n%s"
               "%%habit after a c %f\n%s\n",
               WEIGHED, 0.2 + 5 * random_unit(seed), plans[random_below(seed, COUNT_OF(plans))]);
    if (random_below(seed, 3))
        source = format("%s%%background x %f\n", source, 0.1 + 0.8 * random_unit(seed));
    for (const char *label = "xabc"; *label; label++)
        source = format("%s%%duration %c %f %f\n", source, *label, 1 + 3.5 * random_unit(seed),
                        0.1 + 2 * random_unit(seed));
    return model_of(source, NULL);
}

static void assert_same_share(step_masses found, step_masses expected) {
    ck_assert_int_eq(found.done + found.undone > 0, expected.done + expected.undone > 0);
    if (expected.done + expected.undone > 0)
        assert_near(found.done / (found.done + found.undone),
                    expected.done / (expected.done + expected.undone), 1e-4);
}

static void advance_to(plan_filter *f, filter_room *room, int64_t until) {
    room->ticks_taken = 0;
    ck_assert(plan_filter_advance(f, room, 1, until));
}

START_TEST(it_agrees_with_a_sum_over_every_performance) {
    uint64_t seed = 1;
    filter_room room = {0};
    for (int trial = 0; trial < TRIALS; trial++) {
        reference r = {.model = random_model(&seed)};
        plan_filter f;
        double usual[LABELS] = {0}, probs[LABELS];
        ck_assert(plan_filter_begin(&f, r.model));
        f.beam = WIDE_BEAM;
        for (int t = 0; t < TICKS; t++) {
            for (int k = 0; k < LABELS; k++)
                probs[k] = pow(random_unit(&seed), 3);
            normalize(probs, LABELS);
            for (int k = 0; k < LABELS; k++) {
                usual[k] += (log(probs[k] + 1e-4) - usual[k]) / 30;
                r.emissions[t][k] = exp(0.7 * (log(probs[k] + 1e-4) - 0.9 * usual[k]));
            }
            ck_assert(plan_filter_observe(&f, &(gep_prediction){.frame = t}, probs, 1, TICKS));
            advance_to(&f, &room, TICKS);
        }
        for (int goal = 0; goal < (int)r.model->plans.count; goal++)
            go_on_pausing(&r, (partial){r.model->plans.at[goal].prior, goal, .last = -1});
        for (int k = 0; k < LABELS; k++) {
            assert_same_share(f.labels[k].so_far, r.sums[k].so_far);
            assert_same_share(f.labels[k].if_passed, r.sums[k].if_passed);
            assert_same_share(f.labels[k].if_over, r.sums[k].if_over);
        }
        plan_filter_free(&f);
    }
    filter_room_free(&room);
}
END_TEST

/* The odds of b, in an episode that is found to begin at frame 1 once the filter is at `noticed`.
 */
static double odds_after_restart(int64_t noticed) {
    uint64_t seed = 2;
    filter_room room = {0};
    plan_filter f;
    ck_assert(plan_filter_begin(&f, random_model(&seed)));
    for (int t = 0; t < TICKS; t++) {
        double probs[LABELS] = {0};
        probs[t % LABELS] = 1;
        ck_assert(plan_filter_observe(&f, &(gep_prediction){.frame = t}, probs, 1, TICKS));
    }
    advance_to(&f, &room, noticed);
    ck_assert(plan_filter_restart(&f, 1));
    advance_to(&f, &room, TICKS);
    double odds = plan_filter_begun(&f, 2);
    plan_filter_free(&f);
    filter_room_free(&room);
    return odds;
}

START_TEST(an_episode_that_is_noticed_late_has_all_its_ticks) {
    ck_assert_msg(odds_after_restart(1) > -5, "the filter has not taken in the tick of b");
    ck_assert_double_eq(odds_after_restart(4), odds_after_restart(1));
}
END_TEST

/* Every action of the parse is sure, and an unseen step is judged by the filter alone. */
static performance *begin_performance(void) {
    return performance_of(model_of(
        "%labels x a b c d\n%fps 5\n%background x 0.1\n%loose\n%scale 0.1\n%restart 1\n"
        "%duration a 7 1\n%duration b 7 1\n%duration c 7 1\n%duration d 7 1\n%duration x 1 1\n"
        "S -> 'a' 'b' 'c' 'd'\n%evidence flicker 0\n%evidence seen 9 0 0 0 0 0 0 0\n"
        "%evidence pending -20 0 0 0 0 0 0 0\n" WEIGHED,
        NULL));
}

/* A classifier that gives b a fifth of what it gives a, whichever of the two it sees. */
static void show_lookalikes(performance *p, int seconds) {
    for (int f = 0; f < 5 * seconds; f++)
        perform_frame(p, (const float[]){0.001F, 0.83F, 0.167F, 0.001F, 0.001F});
}

static const char *final_mistakes(performance *p) {
    perform_close(p);
    return mistakes_text(p->model, p->final, p->final_count);
}

/* The parse has one long a either way. */
START_TEST(a_step_that_looks_like_another_is_missing_only_if_the_time_is_too_short_for_both) {
    for (int both = 0; both < 2; both++) {
        performance *p = begin_performance();
        show_lookalikes(p, both ? 14 : 6);
        perform(p, "c d", 7);
        ck_assert_str_eq(final_mistakes(p), both ? "overtime a" : "missing b");
    }
}
END_TEST

START_TEST(each_episode_is_filtered_by_itself) {
    performance *p = begin_performance();
    perform(p, "a b c d a c d a b c d", 7);
    ck_assert_str_eq(final_mistakes(p), "missing b");
    ck_assert_int_eq(p->activities, 3);
}
END_TEST

START_TEST(a_long_break_does_no_step) {
    performance *p = begin_performance();
    perform(p, "a b x:200 d", 7);
    ck_assert_str_eq(final_mistakes(p), "missing c");
}
END_TEST

TESTS(it_agrees_with_a_sum_over_every_performance,
      an_episode_that_is_noticed_late_has_all_its_ticks,
      a_step_that_looks_like_another_is_missing_only_if_the_time_is_too_short_for_both,
      each_episode_is_filtered_by_itself, a_long_break_does_no_step)
