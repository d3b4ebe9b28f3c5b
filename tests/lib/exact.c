/* The plain mode and the exact search, against enumeration of sentences and segmentations. */
#include "tests/support/oracle.h"

enum { FRAMES = 5 };

/* The segments must be the best segmentation of their own labels. Returns the sum over all. */
static double check_segments(const float *probs, int frames, const gep_segment *segments,
                             size_t count, int32_t *labels) {
    double product = 1, best = 0;
    for (size_t i = 0; i < count; i++) {
        labels[i] = segments[i].label;
        ck_assert(segments[i].start == (i ? segments[i - 1].end : 0));
        for (int64_t t = segments[i].start; t < segments[i].end; t++)
            product *= probs[t * TOY_LABELS + labels[i]];
    }
    double sum = toy_segmentations(probs, frames, labels, (int)count, &best);
    assert_near(product, best, 1e-9 * best);
    return sum;
}

static void check_frame(const toy *g, const float *probs, int frames, const gep_prediction *p) {
    toy_posterior truth = toy_enumerate(g, probs, frames);
    for (int k = 0; k < TOY_LABELS; k++) {
        assert_near(p->current_probs[k], truth.current[k], 1e-6);
        assert_near(p->next_probs[k], truth.next[k], 1e-6);
    }
    assert_near(p->end, truth.end, 1e-6);
    assert_near(p->parse_p, truth.best_prefix, 1e-6);
    int32_t labels[TOY_LENGTH];
    double likelihood = check_segments(probs, frames, p->segments, p->segment_count, labels);
    assert_near(likelihood * toy_weigh(g, labels, (int)p->segment_count).prefix / truth.total,
                truth.best_prefix, 1e-6);
    ck_assert(!p->pruned);
}

START_TEST(plain_mode_equals_enumeration) {
    uint64_t seed = 3;
    for (int checked = 0; checked < 40;) {
        toy g = toy_random_proper(&seed);
        float probs[FRAMES * TOY_LABELS];
        toy_frames(&seed, probs, FRAMES);
        if (toy_enumerate(&g, probs, 1).total == 0)
            continue;
        gep_stream *stream = stream_of(model_of(g.source, "plain=true"));
        for (int t = 0; t < FRAMES; t++) {
            const gep_prediction *p = NULL;
            MUST(gep_stream_push(stream, probs + (size_t)t * TOY_LABELS, TOY_LABELS, &p, &error));
            check_frame(&g, probs, t + 1, p);
        }
        checked++;
    }
}
END_TEST

START_TEST(search_finds_the_best_whole_sentence) {
    uint64_t seed = 4;
    for (int i = 0; i < 120; i++) {
        toy g = toy_random_proper(&seed);
        float probs[FRAMES * TOY_LABELS];
        toy_frames(&seed, probs, FRAMES);
        toy_posterior truth = toy_enumerate(&g, probs, FRAMES);
        for (int prior = 0; prior < 2; prior++) {
            gep_search_result *r = NULL;
            gep_status status =
                gep_search(model_of(g.source, NULL), probs, FRAMES, prior, &r, &error);
            ck_assert_int_eq(status,
                             truth.best_sentence[prior] > 0 ? GEP_OK : GEP_ERROR_IMPOSSIBLE);
            if (status)
                continue;
            int32_t labels[TOY_LENGTH];
            double likelihood =
                check_segments(probs, FRAMES, r->segments, r->segment_count, labels);
            double weight = toy_weigh(&g, labels, (int)r->segment_count).sentence;
            assert_near(r->log_p, log(truth.best_sentence[prior]), 1e-7);
            assert_near(r->log_p, log(likelihood * (prior ? weight : weight > 0)), 1e-7);
            gep_search_free(r);
        }
    }
}
END_TEST

START_TEST(search_stops_at_its_work_limit) {
    uint64_t seed = 6;
    float probs[200 * TOY_LABELS];
    toy_frames(&seed, probs, 200);
    gep_search_result *r = NULL;
    const gep_model *model = model_of("S -> 'a' S | 'b' S | 'c' S |", "work=100000");
    ck_assert_int_eq(gep_search(model, probs, 200, true, &r, &error), GEP_ERROR_LIMIT);
    assert_has(error.message, "--work");
}
END_TEST

/* After 1200 frames at odds of 3 to 1 and then 1200 at 1 to 3, the two sentences are level again,
 * though one was 10^572 times less likely on the way. */
START_TEST(plain_mode_loses_no_prefix_to_underflow) {
    gep_stream *stream = stream_of(model_of("S -> 'a' | 'b'", "plain=true"));
    const gep_prediction *p = NULL;
    for (int t = 0; t < 2400; t++)
        MUST(gep_stream_push(stream, t < 1200 ? (float[]){0.75F, 0.25F} : (float[]){0.25F, 0.75F},
                             2, &p, &error));
    assert_near(p->current_probs[1], 0.5, 1e-6);
}
END_TEST

START_TEST(plain_mode_refuses_an_impossible_frame_and_goes_on) {
    gep_stream *stream = stream_of(model_of("S -> 'a' 'b'", "plain=true"));
    const gep_prediction *p = NULL;
    ck_assert_int_eq(gep_stream_push(stream, (float[]){0, 1}, 2, &p, &error), GEP_ERROR_IMPOSSIBLE);
    MUST(gep_stream_push(stream, (float[]){1, 0}, 2, &p, &error));
    ck_assert(p->frame == 0 && p->current == 0 && p->next == 1);
}
END_TEST

START_TEST(plain_mode_prunes_only_past_the_beam) {
    gep_stream *stream = stream_of(model_of("S -> 'a' S | 'b' S |", "plain=true beam=14"));
    /* After t frames, all 2 + 4 + ... + 2^t prefixes are alive. */
    for (int t = 1; t <= 4; t++) {
        const gep_prediction *p = NULL;
        MUST(gep_stream_push(stream, (float[]){0.6F, 0.4F}, 2, &p, &error));
        ck_assert(p->pruned == (t == 4));
    }
}
END_TEST

TESTS(plain_mode_equals_enumeration, search_finds_the_best_whole_sentence,
      search_stops_at_its_work_limit, plain_mode_loses_no_prefix_to_underflow,
      plain_mode_refuses_an_impossible_frame_and_goes_on, plain_mode_prunes_only_past_the_beam)
