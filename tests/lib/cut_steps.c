/* The scores of the check in gep_evaluate(), against a plain reckoning of each on simulated videos.
 * The reference uses only the public interface, and tries every threshold and every window. */
#include "eval/cut.h"
#include "eval/mistakes.h"
#include "tests/support/rig.h"

enum { IDLE, A, B, C, D, LABELS };
enum { VIDEOS = 24, MOST_FRAMES = 400, BINS = 10 };

/* `a` has two steps, and `d` is optional. */
static const char source[] = "%labels idle a b c d\n%fps 2\n%background idle\n"
                             "S -> 'a' 'b' 'c' 'd'? 'a'\n";

typedef struct {
    int32_t truth[MOST_FRAMES];
    float probs[MOST_FRAMES][LABELS];
    size_t frames;
} clip;

static clip tested[VIDEOS], trained[VIDEOS];

/* The classifier's values are sums of powers of two, so that ties are exact. */
static void add_segment(clip *c, int32_t label, int32_t seen, size_t frames) {
    for (; frames > 0; frames--, c->frames++) {
        c->truth[c->frames] = label;
        for (int32_t k = 0; k < LABELS; k++)
            c->probs[c->frames][k] = k == seen ? 0.875F : 0.03125F;
    }
}

/* The person sometimes forgets a step or begins again, and the classifier is often wrong. */
static void simulate(clip *c, uint64_t *seed) {
    static const int32_t order[] = {A, B, C, D, A};
    size_t steps = COUNT_OF(order) * (random_unit(seed) < 0.2 ? 2 : 1);
    for (size_t i = 0; i < steps; i++) {
        int32_t label = order[i % COUNT_OF(order)];
        if (i > 0 && random_unit(seed) < 0.1)
            continue;
        for (int half = 0; half < 2; half++) {
            int32_t seen = random_unit(seed) < 0.45 ? (int32_t)random_below(seed, LABELS) : label;
            add_segment(c, label, seen, 3 + (size_t)label + random_below(seed, 5));
        }
        add_segment(c, IDLE, IDLE, 1 + random_below(seed, 3));
    }
}

static void free_dataset(void *d) {
    gep_dataset_free(d);
}

static const gep_dataset *dataset_of(const gep_model *model, const clip *clips, size_t count,
                                     size_t copies, bool with_scores) {
    gep_dataset *d = NULL;
    MUST(gep_dataset_new(model, NULL, &d, &error));
    for (size_t i = 0; i < count * copies; i++)
        MUST(gep_dataset_add_truth(d, NULL, clips[i % count].truth, clips[i % count].frames,
                                   &error));
    for (size_t i = 0; with_scores && i < count * copies; i++)
        MUST(gep_dataset_add_scores(d, *clips[i % count].probs, clips[i % count].frames, LABELS,
                                    &error));
    MUST(gep_dataset_finish(d, &error));
    return later(free_dataset, d);
}

static const gep_model *simulate_all(void) {
    uint64_t seed = 3;
    memset(tested, 0, sizeof tested);
    memset(trained, 0, sizeof trained);
    for (size_t i = 0; i < VIDEOS; i++) {
        simulate(&tested[i], &seed);
        simulate(&trained[i], &seed);
    }
    return model_of(source, NULL);
}

/* NULL if the check was not scored. */
static json_t *evaluated(const gep_model *model, const gep_dataset *test, const gep_dataset *train,
                         const char *in_table) {
    gep_evaluation *result = NULL;
    MUST(gep_evaluate(model, test, train, NULL, &result, &error));
    json_t *card = json_of(result->json);
    assert_has(result->table, in_table);
    gep_evaluation_free(result);
    return json_object_get(at(card, "gep"), "check");
}

/* The reference. */

static size_t frames_of(const clip *c, int32_t label) {
    size_t count = 0;
    for (size_t f = 0; f < c->frames; f++)
        count += c->truth[f] == label;
    return count;
}

/* The label's segments that have begun by frame `now`, and whose middle is not before `from`. */
static size_t segments_of(const clip *c, int32_t label, size_t from, size_t now) {
    size_t count = 0;
    for (size_t start = 0, end = 0; start <= now && start < c->frames; start = end) {
        while (end < c->frames && c->truth[end] == c->truth[start])
            end++;
        count += c->truth[start] == label && (start + end) / 2 >= from;
    }
    return count;
}

static clip without(const clip *c, int32_t label) {
    clip out = {0};
    for (size_t f = 0; f < c->frames; f++)
        if (c->truth[f] != label) {
            out.truth[out.frames] = c->truth[f];
            memcpy(out.probs[out.frames++], c->probs[f], sizeof c->probs[f]);
        }
    return out;
}

static double plain_peak(const clip *c, int32_t label) {
    double frames = 0, segments = 0, peak = 0;
    for (const clip *t = trained; t < trained + VIDEOS; t++) {
        frames += (double)frames_of(t, label);
        segments += (double)segments_of(t, label, 0, MOST_FRAMES);
    }
    size_t window = (size_t)lround(0.6 * frames / segments);
    for (size_t start = 0; start < c->frames; start++) {
        double sum = 0;
        for (size_t f = start; f < start + window && f < c->frames; f++)
            sum += c->probs[f][label];
        peak = fmax(peak, sum / (double)window);
    }
    return peak;
}

static int by_value(const void *a, const void *b) {
    return ORDER(*(const double *)a, *(const double *)b);
}

static double relative_peak(const clip *c, int32_t label) {
    double peaks[VIDEOS];
    size_t count = 0;
    for (const clip *t = trained; t < trained + VIDEOS; t++)
        if (frames_of(t, label))
            peaks[count++] = plain_peak(t, label);
    qsort(peaks, count, sizeof *peaks, by_value);
    return 2 * plain_peak(c, label) / (peaks[count / 2] + peaks[(count - 1) / 2]);
}

typedef struct {
    double done[LABELS], missing[LABELS];
    double false_missing, others[KINDS_OF_MISTAKE], episodes;
    double answers, squares, gaps[BINS];
} reckoning;

static void reckon_episode(const clip *c, const gep_episode *e, reckoning *r) {
    r->episodes++;
    for (size_t i = 0; i < e->checklist->step_count; i++) {
        int32_t label = e->checklist->steps[i].label;
        r->done[label] = fmax(r->done[label], e->checklist->details[i]->done);
    }
    for (size_t i = 0; i < e->mistake_count; i++) {
        gep_mistake m = e->mistakes[i];
        r->missing[m.label] += m.kind == GEP_MISTAKE_MISSING;
        if (m.kind == GEP_MISTAKE_MISSING && frames_of(c, m.label))
            r->false_missing++;
        else
            r->others[m.kind]++;
    }
}

/* Adds to the sums in `r`, and replaces what it has by label. */
static void reckon(const gep_model *model, const clip *c, reckoning *r) {
    gep_stream *stream = stream_of(model);
    size_t episode_start = 0;
    memset(r->done, 0, sizeof r->done);
    memset(r->missing, 0, sizeof r->missing);
    for (size_t f = 0; f <= c->frames; f++) {
        const gep_prediction *p = NULL;
        if (f < c->frames)
            MUST(gep_stream_push(stream, c->probs[f], LABELS, &p, &error));
        else
            MUST(gep_stream_close(stream, GEP_REASON_END, &error));
        for (const gep_event *e; (e = gep_stream_next_event(stream));)
            if (e->episode) {
                reckon_episode(c, e->episode, r);
                episode_start = (size_t)e->episode->end;
            }
        const gep_checklist *list = gep_stream_checklist(stream);
        size_t rows[LABELS] = {0};
        for (size_t i = 0; f < c->frames && i < list->step_count; i++) {
            int32_t label = list->steps[i].label;
            double done = list->details[i]->done;
            double gap = done - (segments_of(c, label, episode_start, f) >= ++rows[label]);
            r->answers++;
            r->squares += gap * gap;
            r->gaps[MIN((int)(done * BINS), BINS - 1)] += gap;
        }
    }
}

/* The most cuts, in points, that any threshold names within so many false alarms. */
static double best_share(const json_t *steps, const char *score, double alarms) {
    size_t count = json_array_size(steps);
    double whole[LABELS * VIDEOS], cut[LABELS * VIDEOS], best = 0;
    for (size_t i = 0; i < count; i++) {
        whole[i] = number_at(steps, format("%zu.whole.%s", i, score));
        cut[i] = number_at(steps, format("%zu.cut.%s", i, score));
    }
    for (size_t i = 0; i < count; i++) {
        double raised = 0, named = 0;
        for (size_t j = 0; j < count; j++) {
            raised += whole[j] <= cut[i];
            named += cut[j] <= cut[i];
        }
        if (raised <= alarms)
            best = fmax(best, named);
    }
    return 100 * best / (double)count;
}

static void check_result(const json_t *said, const clip *c, int32_t label, const reckoning *r) {
    ck_assert_int_eq(json_is_true(at(said, "missing")), r->missing[label] > 0);
    assert_near(number_at(said, "done"), r->done[label], 1e-6);
    assert_near(number_at(said, "moving_mean"), relative_peak(c, label), 1e-6);
}

START_TEST(the_scores_are_those_of_the_reference) {
    const gep_model *model = simulate_all();
    json_t *check = evaluated(model, dataset_of(model, tested, VIDEOS, 1, true),
                              dataset_of(model, trained, VIDEOS, 1, true), "by moving mean");
    const json_t *steps = at(check, "steps");
    reckoning whole = {0}, cut = {0};
    size_t cuts = 0;
    double named = 0, gaps = 0;
    for (size_t v = 0; v < VIDEOS; v++) {
        reckon(model, &tested[v], &whole);
        for (int32_t label = A; label <= C; label++) {
            if (!frames_of(&tested[v], label))
                continue;
            clip shorter = without(&tested[v], label);
            reckon(model, &shorter, &cut);
            named += cut.missing[label] > 0;
            const json_t *step = at(steps, format("%zu", cuts++));
            ck_assert_double_eq(number_at(step, "video"), (double)v);
            ck_assert_str_eq(text_at(step, "label"), gep_model_label(model, label));
            check_result(at(step, "whole"), &tested[v], label, &whole);
            check_result(at(step, "cut"), &shorter, label, &cut);
        }
    }
    /* The videos must give the scores something to count. */
    ck_assert_uint_lt(cuts, (size_t)3 * VIDEOS);
    ck_assert_double_gt(named, 0);
    ck_assert_double_gt(whole.false_missing, 0);
    ck_assert_double_gt(whole.episodes, VIDEOS);

    ck_assert_uint_eq(json_array_size(steps), cuts);
    ck_assert_double_eq(number_at(check, "cuts"), (double)cuts);
    assert_near(number_at(check, "named"), 100 * named / (double)cuts, 1e-9);
    assert_near(number_at(check, "false_missing"), whole.false_missing / VIDEOS, 1e-9);
    for (int kind = 0; kind < KINDS_OF_MISTAKE; kind++)
        assert_near(
            number_at(at(check, "other_mistakes"), gep_mistake_name((gep_mistake_kind)kind)),
            whole.others[kind] / VIDEOS, 1e-9);
    const double alarms[] = {0.25 * VIDEOS, 0.5 * VIDEOS, whole.false_missing};
    for (size_t i = 0; i < COUNT_OF(alarms); i++) {
        const json_t *row = at(check, format("ranked.%zu", i));
        assert_near(number_at(row, "false_alarms"), alarms[i] / VIDEOS, 1e-9);
        assert_near(number_at(row, "done"), best_share(steps, "done", alarms[i]), 1e-9);
        assert_near(number_at(row, "moving_mean"), best_share(steps, "moving_mean", alarms[i]),
                    1e-9);
    }
    for (size_t bin = 0; bin < BINS; bin++)
        gaps += fabs(whole.gaps[bin]);
    assert_near(number_at(check, "brier"), whole.squares / whole.answers, 1e-6);
    assert_near(number_at(check, "calibration"), 100 * gaps / whole.answers, 1e-4);
}
END_TEST

START_TEST(without_training_scores_the_peak_is_not_divided) {
    const gep_model *model = simulate_all();
    json_t *check = evaluated(model, dataset_of(model, tested, 1, 1, true),
                              dataset_of(model, trained, VIDEOS, 1, false), "not tuned");
    assert_near(number_at(check, "steps.0.whole.moving_mean"), plain_peak(tested, A), 1e-6);
}
END_TEST

START_TEST(a_large_set_gives_a_sample_of_its_cuts) {
    const gep_model *model = model_of(source, NULL);
    static clip brief;
    for (int32_t label = A; label <= C; label++)
        add_segment(&brief, label, label, 2);
    json_t *check = evaluated(model, dataset_of(model, &brief, 1, MAX_CUTS, true),
                              dataset_of(model, &brief, 1, 1, false), "(a sample of 1500)");
    ck_assert_double_eq(number_at(check, "cuts"), MAX_CUTS);
    int cuts[3] = {0};
    for (size_t i = 0; i < json_array_size(at(check, "steps")); i++)
        cuts[i % 3] += json_is_object(at(check, format("steps.%zu.cut", i)));
    for (size_t i = 0; i < COUNT_OF(cuts); i++)
        ck_assert_int_gt(cuts[i], MAX_CUTS / 4);
}
END_TEST

START_TEST(the_steps_are_those_of_the_goal_that_fits) {
    const gep_model *model = model_of("%labels idle a b c d\n%fps 2\n%background idle\n"
                                      "S -> X | Y\nX -> 'a' 'b' 'c'\nY -> 'a'? 'c' 'd'\n",
                                      NULL);
    static clip one;
    add_segment(&one, A, A, 8);
    add_segment(&one, C, C, 8);
    add_segment(&one, D, D, 8);
    json_t *check = evaluated(model, dataset_of(model, &one, 1, 1, true), NULL, "Of 2 required");
    ck_assert_str_eq(text_at(check, "steps.0.label"), "c");
    ck_assert_str_eq(text_at(check, "steps.1.label"), "d");
}
END_TEST

START_TEST(there_may_be_nothing_to_cut_or_nothing_left) {
    static clip only_b, only_d;
    add_segment(&only_b, B, B, 8);
    add_segment(&only_d, D, D, 8);
    const gep_model *model = model_of(source, NULL);
    json_t *check = evaluated(model, dataset_of(model, &only_b, 1, 1, true), NULL, "Of 1 required");
    ck_assert_double_eq(number_at(check, "steps.0.cut.moving_mean"), 0);
    check = evaluated(model, dataset_of(model, &only_d, 1, 1, true), NULL, "No video has a");
    ck_assert_int_eq(json_typeof(at(check, "named")), JSON_NULL);
    model = model_of("%labels idle a b c d\n%fps 2\nS -> 'a'? 'b'? 'c'?\n", NULL);
    ck_assert_ptr_null(evaluated(model, dataset_of(model, &only_b, 1, 1, true), NULL, ""));
}
END_TEST

static bool stop_at_the_cuts(void *context, const char *stage, double done) {
    (void)context;
    (void)done;
    return strcmp(stage, "cutting steps out") != 0;
}

START_TEST(cutting_can_be_cancelled) {
    const gep_model *model = simulate_all();
    gep_evaluation *result = NULL;
    ck_assert_int_eq(gep_evaluate(model, dataset_of(model, tested, 2, 1, true), NULL,
                                  &(gep_progress){stop_at_the_cuts, NULL}, &result, &error),
                     GEP_ERROR_CANCELLED);
    ck_assert_ptr_null(result);
}
END_TEST

/* Frame 4 has no label, and the truth outlasts the probabilities. */
START_TEST(a_cut_moves_frames_up_and_joins_spans) {
    span parts[] = {{0, 1, A}, {1, 2, B}, {2, 3, C}, {3, 4, A}, {5, 6, IDLE}, {6, 7, B}, {7, 9, D}};
    const span expected[] = {{0, 2, A}, {3, 4, IDLE}, {4, 5, D}};
    const float kept[] = {0, 3, 4, 5, 7};
    float probs[8][LABELS] = {{0}, {1}, {2}, {3}, {4}, {5}, {6}, {7}};
    span_array spans = {parts, COUNT_OF(parts), 0};
    dataset d = {.labels = &(names){.count = LABELS}, .background = IDLE, .timed = true};
    example whole = {.name = "v", .spans = &spans, .frames = COUNT_OF(probs), .probs = *probs}, cut;
    ck_assert(cut_labels(&d, &whole, (int32_t[]){B, C}, 2, &cut));
    ck_assert_uint_eq(cut.frames, COUNT_OF(kept));
    for (size_t f = 0; f < COUNT_OF(kept); f++)
        ck_assert_float_eq(cut.probs[f * LABELS], kept[f]);
    ck_assert_uint_eq(cut.spans->count, COUNT_OF(expected));
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        ck_assert_int_eq(cut.spans->at[i].start, expected[i].start);
        ck_assert_int_eq(cut.spans->at[i].end, expected[i].end);
        ck_assert_int_eq(cut.spans->at[i].label, expected[i].label);
    }
    ck_assert_uint_eq(cut.actions.count, 2);
    ck_assert_int_eq(cut.actions.at[0], A);
    ck_assert_int_eq(cut.actions.at[1], D);
    cut_free(&cut);
}
END_TEST

TESTS(the_scores_are_those_of_the_reference, without_training_scores_the_peak_is_not_divided,
      a_large_set_gives_a_sample_of_its_cuts, the_steps_are_those_of_the_goal_that_fits,
      there_may_be_nothing_to_cut_or_nothing_left, cutting_can_be_cancelled,
      a_cut_moves_frames_up_and_joins_spans)
