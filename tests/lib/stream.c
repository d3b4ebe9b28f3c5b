/* The default mode. */
#include "stream/stream.h"
#include "base/numeric.h"
#include "model/simulate.h"
#include "tests/support/oracle.h"
#include "tests/support/rig.h"

static const gep_prediction *act(gep_stream *stream, const char *label, int frames) {
    const gep_model *model = stream->decoder->model;
    const gep_prediction *p = NULL;
    float probs[16];
    confident_frame(probs, gep_model_label_count(model), gep_model_find_label(model, label), 0.95F);
    while (frames--)
        MUST(gep_stream_push(stream, probs, gep_model_label_count(model), &p, &error));
    return p;
}

static void check_prediction(const gep_prediction *p, size_t labels, int32_t horizon) {
    assert_near(sum_of(p->current_probs, labels), 1, 1e-9);
    assert_near(sum_of(p->next_probs, labels) + p->end, 1, 1e-9);
    for (size_t i = 0; i < p->future_count; i++) {
        ck_assert(p->future[i].p >= 0 && p->future[i].p <= 1);
        horizon -= p->future[i].frames;
    }
    for (size_t i = 1; i < p->segment_count; i++)
        ck_assert(p->segments[i].start == p->segments[i - 1].end &&
                  p->segments[i].end > p->segments[i].start);
    ck_assert(horizon == 0 && p->segment_count <= 64 &&
              p->segments[p->segment_count - 1].end == p->frame + 1);
    ck_assert(p->fit >= 0 && p->fit <= 1 && p->since <= p->frame && p->committed <= p->frame &&
              p->next_in >= 0);
}

static void check_events(gep_stream *stream, int64_t *covered, int64_t *episodes_end) {
    for (const gep_event *e; (e = gep_stream_next_event(stream));) {
        if (e->segment) {
            ck_assert(e->segment->start == *covered && e->segment->end > *covered);
            *covered = e->segment->end;
        } else {
            ck_assert(e->episode->start == *episodes_end && e->episode->end == *covered &&
                      e->episode->tree);
            *episodes_end = *covered;
        }
    }
}

static void check_impossible(gep_stream *stream, const float *probs) {
    const gep_prediction *p = NULL;
    ck_assert_int_eq(gep_stream_push(stream, probs, stream->decoder->network.labels, &p, &error),
                     GEP_ERROR_IMPOSSIBLE);
    ck_assert(!p && stream->frames == 0 && !gep_stream_next_event(stream));
}

START_TEST(a_grammar_with_no_way_in_refuses_every_frame) {
    gep_stream *stream = stream_of(model_of("%labels a b\nS -> [1]", "escape=0"));
    check_impossible(stream, (float[]){1, 0});
    check_impossible(stream, (float[]){0.5F, 0.5F});
    assert_has(error.message, "--escape");
    MUST(gep_stream_close(stream, GEP_REASON_END, &error));
}
END_TEST

START_TEST(the_only_way_in_is_taken_however_unlikely) {
    gep_stream *stream = stream_of(model_of("S -> 'a' 'b' [1e-40] | [1]", "escape=0"));
    ck_assert(act(stream, "a", 1)->current_probs[0] == 1);
}
END_TEST

START_TEST(an_impossible_first_frame_changes_nothing) {
    const gep_model *model = model_of("S -> 'a' 'b'", "plain=true");
    gep_stream *refused = stream_of(model), *untouched = stream_of(model);
    check_impossible(refused, (float[]){0, 1});
    for (int t = 0; t < 10; t++) {
        const float probs[] = {0.9F - 0.08F * (float)t, 0.1F + 0.08F * (float)t};
        const gep_prediction *a = NULL, *b = NULL;
        MUST(gep_stream_push(refused, probs, 2, &a, &error));
        MUST(gep_stream_push(untouched, probs, 2, &b, &error));
        ck_assert(a->frame == t && a->current_probs[1] == b->current_probs[1] && a->fit == b->fit);
    }
}
END_TEST

/* Random grammars and settings, fed one-hot frames in no order at all, with gaps. */
START_TEST(any_input_gets_a_well_formed_answer) {
    static const char *const variants[] = {
        "fps=4",
        "fps=4 background=c lag=1 rest=0.5 patience=2",
        "fps=4 beam=1",
        "fps=4 escape=0 restart=0 scale=1",
        "fps=4 plain=true beam=20 lag=2",
        "fps=4 cache=0.01 nesting=4 states=2 steps=3 background=a"};
    uint64_t seed = 7;
    for (size_t i = 0; i < 90; i++) {
        const gep_model *model =
            model_of(toy_random_proper(&seed).source, variants[i % COUNT_OF(variants)]);
        gep_stream *stream = stream_of(model);
        if (prefix_of(model, "")->end == 1 &&
            (model->settings.plain || model->settings.escape == 0)) {
            check_impossible(stream, (float[TOY_LABELS]){1, 1, 1});
            continue;
        }
        int64_t covered = 0, episodes_end = 0;
        float probs[TOY_LABELS];
        for (int t = 0; t < 200; t++) {
            if (t == 0 || random_unit(&seed) < 0.2)
                confident_frame(probs, TOY_LABELS, (int32_t)random_below(&seed, TOY_LABELS),
                                model->settings.plain ? 0.99F : 1);
            const gep_prediction *p = NULL;
            gep_frame frame = {sizeof frame, probs, TOY_LABELS,
                               .missed = random_unit(&seed) < 0.03 ? 50 : 0};
            MUST(gep_stream_push_frame(stream, &frame, &p, &error));
            check_prediction(p, TOY_LABELS, 12);
            check_events(stream, &covered, &episodes_end);
            ck_assert(p->committed == covered);
            ck_assert(model->settings.plain || gep_decoder_cache_bytes(stream->decoder) < 32 << 20);
        }
        MUST(gep_stream_close(stream, GEP_REASON_END, &error));
        check_events(stream, &covered, &episodes_end);
        ck_assert(covered == 200 && episodes_end == 200);
    }
}
END_TEST

START_TEST(results_do_not_depend_on_the_cache) {
    const char *source =
        "%fps 5\nS -> S S [1] | 'a' S 'b' [1] | { 'a' C } [1] | 'c' [2]\nC -> 'c' C |";
    gep_stream *roomy = stream_of(model_of(source, NULL)),
               *cramped = stream_of(model_of(source, "cache=0.01"));
    uint64_t seed = 8;
    for (int t = 0; t < 120; t++) {
        float probs[TOY_LABELS];
        toy_frames(&seed, probs, 1);
        const gep_prediction *a = NULL, *b = NULL;
        MUST(gep_stream_push(roomy, probs, 3, &a, &error));
        MUST(gep_stream_push(cramped, probs, 3, &b, &error));
        for (int k = 0; k < TOY_LABELS; k++)
            ck_assert(a->next_probs[k] == b->next_probs[k] &&
                      a->current_probs[k] == b->current_probs[k]);
    }
    ck_assert(gep_decoder_cache_bytes(cramped->decoder) < gep_decoder_cache_bytes(roomy->decoder));
}
END_TEST

START_TEST(forecasts_use_the_time_already_spent) {
    gep_stream *stream = stream_of(model_of(
        "%fps 10\n%duration a 6 1\n%duration b 1 0.2\n%duration c 9 1\nS -> 'a' 'b' 'c'", NULL));
    const gep_prediction *p = act(stream, "a", 10);
    ck_assert(p->future_count == 1 && p->future[0].label == 0 && p->next == 1);
    assert_near(p->next_in, 5, 0.5);
    p = act(stream, "a", 45);
    ck_assert(p->future[0].label == 0 && p->future[p->future_count - 1].label == 2 &&
              p->next_in < 3);
    p = act(stream_of(model_of("S -> 'a' 'b'", NULL)), "a", 30);
    /* The default is log-normal, 5 s give or take 5. Of the segments that last 1 s, half are over
     * by 3.78 s, and their mean is 5.30 s. */
    ck_assert(p->future[0].label == 0);
    assert_near(p->future[0].frames / 30.0, 2.78, 0.1);
    assert_near(p->next_in, 4.3, 0.1);
}
END_TEST

static const char *path_of(const gep_prediction *p) {
    const char *joined = "";
    for (size_t i = 0; i < p->path_length; i++)
        joined = format("%s/%s", joined, p->path[i]);
    return joined;
}

START_TEST(the_path_leads_to_the_current_action) {
    gep_stream *stream = stream_of(model_of(
        "%fps 2\nS -> X | Y\nX -> 'a' Z\nY -> 'b' Z\nZ -> W 'e'\nW -> 'c' { V }\nV -> 'd'", NULL));
    ck_assert_str_eq(path_of(act(stream, "b", 8)), "/S/Y");
    ck_assert_str_eq(path_of(act(stream, "c", 8)), "/S/Y/Z/W");
    ck_assert_str_eq(path_of(act(stream, "d", 8)), "/S/Y/Z/W/V");
    const gep_prediction *p = act(stream, "e", 8);
    ck_assert_str_eq(path_of(p), "/S/Y/Z");
    ck_assert_msg(p->next == -1 && p->end > 0.99 && p->goals[1] > 0.99, "%d, %g, %g", p->next,
                  p->end, p->goals[1]);
}
END_TEST

START_TEST(next_looks_past_a_background_that_the_grammar_names) {
    gep_stream *stream =
        stream_of(model_of("%fps 2\nS -> 'SIL' 'a' 'SIL' 'b' 'SIL'", "background=SIL"));
    ck_assert_int_eq(act(stream, "SIL", 4)->next, 1);
    ck_assert_int_eq(act(stream, "a", 8)->next, 2);
    ck_assert_int_eq(act(stream, "b", 8)->next, -1);
}
END_TEST

START_TEST(a_slow_person_is_one_segment) {
    const gep_prediction *p =
        act(stream_of(model_of("%duration a 4 1\n" FIVE_STEPS, NULL)), "a", 1200);
    ck_assert(p->segment_count == 1 && p->fit > 0.9 && p->next == 1);
}
END_TEST

START_TEST(logits_and_log_probabilities_give_the_same_result) {
    const gep_prediction *a = NULL, *b = NULL, *c = NULL;
    const char *source = "S -> 'a' | 'b'";
    MUST(gep_stream_push(stream_of(model_of(source, NULL)), (float[]){0.8F, 0.2F}, 2, &a, &error));
    MUST(gep_stream_push(stream_of(model_of(source, "input=logits")), (float[]){700 + logf(4), 700},
                         2, &b, &error));
    MUST(gep_stream_push(stream_of(model_of(source, "input=logprobs")),
                         (float[]){logf(0.8F), logf(0.2F)}, 2, &c, &error));
    assert_near(b->current_probs[0], a->current_probs[0], 1e-5);
    assert_near(c->current_probs[0], a->current_probs[0], 1e-6);
    ck_assert(
        gep_stream_push(stream_of(model_of(source, NULL)), (float[]){3.5F, 0.2F}, 2, &a, &error));
    assert_has(error.message, "--input logits");
}
END_TEST

/* With one frame and equal priors, the posterior is the emission itself. */
START_TEST(confusions_move_probability_before_the_scale) {
    const gep_prediction *p = NULL;
    gep_stream *stream =
        stream_of(model_of("%scale 0.5\n%floor 1e-12\n%confusion a b 0.25\nS -> 'a' | 'b'", NULL));
    MUST(gep_stream_push(stream, (float[]){0.8F, 0.2F}, 2, &p, &error));
    assert_near(p->current_probs[0], sqrt(0.6) / (sqrt(0.6) + sqrt(0.4)), 1e-6);
}
END_TEST

/* Each label but 'a' can come first in three ways: by its rule, inserted, or after 'a' skipped.
 * Its probability goes with the frame's times the sum of their weights; see docs/algorithm.md. */
START_TEST(every_way_into_a_rare_label_counts) {
    gep_stream *stream =
        stream_of(model_of("%scale 1\n%floor 1e-12\n%escape 0.1\nS -> 'a' T [9999] | T [1]\nT -> "
                           "'b' | 'c' | 'd' | 'e' | 'f' | 'g' | 'h'",
                           NULL));
    const gep_prediction *p = NULL;
    MUST(gep_stream_push(stream, (float[]){0.5F, 1, 1, 1, 1, 1, 1, 1}, 8, &p, &error));
    double first = 0.5 * 0.9 * 0.9999, other = 0.9 * 0.0001 / 7 + 0.1 * 0.5 / 8 + 0.1 * 0.9999 / 7;
    for (int k = 1; k < 8; k++)
        assert_near(p->current_probs[k], other / (first + 7 * other), 1e-7);
}
END_TEST

START_TEST(decoding_beats_the_simulated_classifier) {
    const gep_model *model = model_of(load(KITCHEN), NULL);
    gep_stream *stream = stream_of(model);
    simulated_classifier classifier = {1, gep_model_label_count(model), 10, 0.4};
    int_array truth = {0};
    uint64_t seed = 9;
    while (truth.count < 3000)
        MUST(simulate_activity(model, -1, &seed, &truth, &error));
    int raw = 0, decoded = 0;
    for (size_t t = 0; t < truth.count; t++) {
        float probs[16];
        const gep_prediction *p = NULL;
        simulate_frame(&classifier, truth.at[t], probs);
        MUST(gep_stream_push(stream, probs, classifier.labels, &p, &error));
        raw += p->raw == truth.at[t];
        decoded += p->current == truth.at[t];
    }
    ck_assert_int_gt(decoded, raw + 300);
    array_free(&truth);
}
END_TEST

TESTS(any_input_gets_a_well_formed_answer, a_grammar_with_no_way_in_refuses_every_frame,
      the_only_way_in_is_taken_however_unlikely, an_impossible_first_frame_changes_nothing,
      every_way_into_a_rare_label_counts, results_do_not_depend_on_the_cache,
      forecasts_use_the_time_already_spent, the_path_leads_to_the_current_action,
      next_looks_past_a_background_that_the_grammar_names, a_slow_person_is_one_segment,
      confusions_move_probability_before_the_scale,
      logits_and_log_probabilities_give_the_same_result, decoding_beats_the_simulated_classifier)
