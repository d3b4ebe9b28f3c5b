/* The default mode against its dense reference, on seeded random models and simulated frames. */
#include "stream/stream.h"
#include "tests/support/reference.h"

/* Nothing is made final by force, since the reference keeps every parse to the end. */
#define UNHURRIED "lag=1000 rest=1000 patience=1000"

typedef struct {
    const char *options;
    double fps;
    int frames, every;
    double probability, seconds, forecast; /* tolerances; that of seconds is relative */
    bool same_parse;
} trial;

/* Runs of one label under noise, with some blank frames. */
static void draw_frame(uint64_t *seed, double fps, int frame, int *label, float *probs) {
    bool blank = frame > 0 && random_unit(seed) < 0.05;
    if (frame == 0 || random_unit(seed) < 0.5 / fps)
        *label = (int)random_below(seed, REF_LABELS);
    for (int k = 0; k < REF_LABELS; k++)
        probs[k] = blank ? 0.2F : (float)((k == *label) * 0.6 + 0.01 + 0.3 * random_unit(seed));
}

static void compare_parses(const gep_segment *segments, size_t count,
                           const ref_prediction *expected) {
    ck_assert_int_eq((int)count, expected->segment_count);
    for (size_t i = 0; i < count; i++) {
        ref_segment e = expected->segments[i];
        ck_assert(segments[i].label == e.label && segments[i].start == e.start);
    }
}

/* Whether a segment is expected is for the check to say, so the search's own moves are compared. */
static void compare_moves(const open_parse *open, const ref_prediction *expected) {
    const ref_segment *e = expected->segments + expected->segment_count;
    for (size_t i = open->segments.count; i-- > 0;) {
        const parsed_segment *p = &open->segments.at[i];
        if (p->segment.end > p->segment.start)
            ck_assert((p->step.move != MOVE_INSERT) == (--e)->expected);
    }
}

/* Each run's label leads in all of its frames, and `p` is its mean there. */
static void compare_futures(const gep_prediction *p, const ref_prediction *expected,
                            double tolerance) {
    int frame = 0;
    for (const gep_run *run = p->future; run < p->future + p->future_count; run++) {
        double sum = 0;
        for (int end = frame + run->frames; frame < end; frame++) {
            sum += expected->future[frame][run->label];
            for (int k = 0; k < REF_LABELS; k++)
                ck_assert(expected->future[frame][k] <=
                          expected->future[frame][run->label] + 2 * tolerance);
        }
        assert_near(run->p, sum / run->frames, tolerance);
    }
    ck_assert_int_eq(frame, expected->horizon);
    assert_near(p->horizon_p, expected->future[frame - 1][p->future[p->future_count - 1].label],
                tolerance);
}

static void compare(const trial *t, const gep_prediction *p, const ref_prediction *expected) {
    for (int k = 0; k < REF_LABELS; k++) {
        assert_near(p->current_probs[k], expected->current_probs[k], t->probability);
        assert_near(p->next_probs[k], expected->next_probs[k], t->probability);
        ck_assert(p->next < 0 || p->next_probs[k] <= p->next_probs[p->next]);
    }
    assert_near(p->end, expected->end, t->probability);
    assert_near(p->fit, expected->fit, t->probability);
    ck_assert(p->next >= 0 || p->end > 0.5);
    if (p->next >= 0)
        assert_near(p->next_in, expected->next_in[p->next], t->seconds * p->next_in);
    compare_futures(p, expected, t->forecast);
    if (t->same_parse) {
        ck_assert_int_eq(p->current, expected->current);
        compare_parses(p->segments, p->segment_count, expected);
        ck_assert(p->since == expected->segments[expected->segment_count - 1].start);
    }
}

static void collect(gep_stream *stream, gep_segment *final, size_t *count) {
    for (const gep_event *e; (e = gep_stream_next_event(stream));)
        if (e->segment)
            final[(*count)++] = *e->segment;
}

static void run_trial(const trial *t, uint64_t seed) {
    ref_model m = ref_random_model(&seed, t->fps);
    ref_stream *reference = ref_open(&m);
    gep_stream *stream = stream_at(model_of(m.source, t->options), t->fps);
    ref_prediction expected;
    gep_segment final[REF_FRAMES];
    size_t final_count = 0;
    for (int frame = 0, label = 0; frame < t->frames; frame++) {
        float probs[REF_LABELS], hint[REF_LABELS];
        draw_frame(&seed, t->fps, frame, &label, probs);
        draw_frame(&seed, t->fps, 0, &(int){0}, hint);
        int missed = frame > 0 && random_unit(&seed) < 0.04 ? (int)random_below(&seed, 12) : 0;
        gep_frame given = {.size = sizeof given,
                           .probs = probs,
                           .count = REF_LABELS,
                           .next_probs = random_unit(&seed) < 0.3 ? hint : NULL,
                           .next_count = REF_LABELS,
                           .missed = missed};
        const gep_prediction *p = NULL;
        MUST(gep_stream_push_frame(stream, &given, &p, &error));
        ref_push(reference, probs, missed);
        if (frame % t->every == 0) {
            ref_predict(reference, given.next_probs, &expected);
            compare(t, p, &expected);
            if (t->same_parse)
                compare_moves(&stream->history.parse, &expected);
        }
        collect(stream, final, &final_count);
    }
    MUST(gep_stream_close(stream, GEP_REASON_END, &error));
    collect(stream, final, &final_count);
    ref_close(reference, &expected);
    if (t->same_parse)
        compare_parses(final, final_count, &expected);
}

/* At these rates the library's tables have a row for every age, and its forecast every frame. */
START_TEST(a_wide_beam_gives_what_the_equations_give) {
    trial wide = {.options = UNHURRIED " beam=4096 ages=1024",
                  .fps = 2 + _i % 2,
                  .frames = 40,
                  .every = 1,
                  .probability = 1e-4,
                  .seconds = 1e-3,
                  .forecast = 1e-4,
                  .same_parse = true};
    run_trial(&wide, (uint64_t)_i);
}
END_TEST

/* Here ages are merged, tables are coarse, and the forecast is drawn between points. */
START_TEST(the_defaults_at_30_fps_come_close) {
    trial usual = {.options = UNHURRIED,
                   .fps = 30,
                   .frames = 150,
                   .every = 25,
                   .probability = 0.06,
                   .seconds = 0.05,
                   .forecast = 0.06};
    run_trial(&usual, 1000 + (uint64_t)_i);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_wide_beam_gives_what_the_equations_give, 0, 60);
    tcase_add_loop_test(tests, the_defaults_at_30_fps_come_close, 0, 20);
}
