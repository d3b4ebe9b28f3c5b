/* Scores and baselines on cases small enough to work out by hand. */
#include "base/numeric.h"
#include "eval/baseline.h"
#include "tests/support/test.h"

/* Labels are '.', the background, and a, b, c. */
static void fill(int32_t *labels, const char *letters) {
    for (size_t i = 0; letters[i]; i++)
        labels[i] = letters[i] == '.' ? 0 : letters[i] == '-' ? -1 : letters[i] - 'a' + 1;
}

static void add(tally *t, const char *known, const char *current, const char *next,
                const char *final) {
    int32_t labels[32];
    span_array spans = {0};
    track said;
    size_t frames = strlen(known);
    fill(labels, known);
    ck_assert(spans_of(labels, frames, -1, &spans) && track_init(&said, frames, 2));
    fill(said.current, current);
    fill(said.next, next);
    fill(said.final, final);
    for (size_t f = 0; f < frames; f++) {
        said.future[2 * f] = said.future[2 * f + 1] = said.current[f];
        said.current_p[f] = f < 5 ? 0.95F : 0.25F;
        said.next_p[f] = 0.5F;
    }
    ck_assert(tally_add(t, &spans, &said));
    track_free(&said);
    array_free(&spans);
}

START_TEST(one_video) {
    tally t;
    ck_assert(tally_init(&t, 4, 0, 2));
    add(&t, "aaaa..bbbb", "aaac...bba", "bbc-bbaaaa", "aaaaa.bbbb");
    scores s = tally_scores(&t);
    /* Frames 3, 6 and 9 are wrong. */
    assert_near(s.online.accuracy, 70, 1e-9);
    /* a c b a against a b: two deletions, of four. */
    assert_near(s.online.edit, 50, 1e-9);
    /* a overlaps 3/4 and b 2/4: two matches among 4 claimed and 2 true. */
    assert_near(s.online.f1[2], 100 * 4.0 / 6, 1e-9);
    /* Frames 0 to 5 have b next, and four of them say so. */
    assert_near(s.next, 100 * 4.0 / 6, 1e-9);
    /* One ahead, frames 0 1 2 4 7 8 are right, of 9. Two ahead, 0 1 7, of 8. */
    assert_near(s.future, 100 * 9.0 / 17, 1e-9);
    assert_near(s.mean, (70 + 50 + 800.0 / 6 + 900.0 / 17) / 5, 1e-9);
    ck_assert(s.final.accuracy == 90 && s.final.edit == 100 && s.final.f1[2] == 100);
    /* Precision of '.', a, b: 2/3, 3/4, 2/2. Recall: 2/2, 3/4, 2/4. F1: 4/5, 3/4, 2/3. */
    assert_near(s.macro[TASK_CURRENT].precision, 100 * (2.0 / 3 + 0.75 + 1) / 3, 1e-9);
    assert_near(s.macro[TASK_CURRENT].recall, 75, 1e-9);
    assert_near(s.macro[TASK_CURRENT].f1, 100 * (0.8 + 0.75 + 2.0 / 3) / 3, 1e-9);
    /* a is seen at once and b one frame late. */
    ck_assert(s.delay_frames == 0.5 && s.detected == 100);
    /* Five frames claim 0.95 and get 4/5; five claim 0.25 and get 3/5. */
    assert_near(s.current_calibration, 100 * (0.15 + 0.35) / 2, 1e-5);
    assert_near(s.next_calibration, 100 * (4.0 / 6 - 0.5), 1e-5);
    tally_free(&t);
}
END_TEST

START_TEST(edit_is_a_mean_and_f1_is_pooled) {
    tally t;
    ck_assert(tally_init(&t, 4, 0, 2));
    add(&t, "aaaaaaaa", "aa.aaa..", "--------", "aaaaaaaa");
    add(&t, "bc", "bc", "c-", "bc");
    scores s = tally_scores(&t);
    assert_near(s.online.edit, (50 + 100) / 2.0, 1e-9);
    /* The two pieces overlap 2/8 and 3/8, and only one may match: 3 matches, then 2, of 7 segments.
     */
    assert_near(s.online.f1[1], 100 * 6.0 / 7, 1e-9);
    assert_near(s.online.f1[2], 100 * 4.0 / 7, 1e-9);
    tally_free(&t);
}
END_TEST

/* The HMM against a sum and a maximum over all 3^6 paths. */
START_TEST(the_hmm_equals_enumeration) {
    enum { N = 3, T = 6 };
    names labels = {.count = N};
    span spans[] = {{0, 3, 0}, {3, 5, 1}, {5, 6, 2}, {6, 8, 0}, {8, 10, 2}, {10, 11, 1}};
    dataset train = {&labels, -1, 1, true, &(example){"", &(span_array){spans, 6, 6}}, 1, 1};
    baseline b;
    ck_assert(baseline_fit(&b, &train, 1));
    assert_near(b.transition[0], 3.01 / 5.03, 1e-12);
    for (uint64_t seed = 1, trial = 0; trial < 30; trial++) {
        float probs[T * N];
        for (int i = 0; i < T * N; i++)
            probs[i] = (float)pow(random_unit(&seed), 3);
        double marginal[T][N] = {{0}}, most = 0;
        int best[T] = {0};
        for (int code = 0; code < 729; code++) {
            int path[T];
            double weight = 1;
            for (int f = 0, rest = code; f < T; f++, rest /= N) {
                path[f] = rest % N;
                weight *= (f ? b.transition[path[f - 1] * N + path[f]] : b.first[path[0]]) *
                          (probs[f * N + path[f]] + 0.001);
            }
            for (int f = 0; f < T; f++) {
                marginal[f][path[f]] += weight;
                best[f] = weight > most ? path[f] : best[f];
            }
            most = fmax(most, weight);
        }
        track viterbi, posterior;
        example e = {.frames = T, .probs = probs};
        ck_assert(track_init(&viterbi, T, 1) && baseline_run(&b, BASELINE_VITERBI, &e, &viterbi));
        ck_assert(track_init(&posterior, T, 1) &&
                  baseline_run(&b, BASELINE_POSTERIOR, &e, &posterior));
        for (int f = 0; f < T; f++)
            ck_assert(viterbi.final[f] == best[f] &&
                      (size_t)posterior.final[f] == argmax(marginal[f], N));
        assert_near(viterbi.current_p[T - 1],
                    marginal[T - 1][viterbi.current[T - 1]] / sum_of(marginal[T - 1], N), 1e-6);
        track_free(&viterbi);
        track_free(&posterior);
    }
    baseline_free(&b);
}
END_TEST

TESTS(one_video, edit_is_a_mean_and_f1_is_pooled, the_hmm_equals_enumeration)
