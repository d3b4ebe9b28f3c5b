/* What the default mode makes final, on simulated recordings from a confident classifier. The
 * expected segments are those that the recording was made from. */
#include "tests/support/test.h"

enum { RECORDINGS = 500, MAX_STEPS = 64, MAX_LABELS = 12 };

/* No sentence can follow another in a way that reads as one, except in the last grammar.
 * There activities are kept apart by a rest that is longer than its patience, 150 s. */
static const char *const grammars[] = {
    "S -> 'a' 'b' 'c'",
    "S -> 'a' 'b'",
    "S -> 'a'",
    "S -> 'a' 'b' 'a' 'c' 'd' 'e'",
    "S -> 'a' 'a' 'b'",
    "S -> Tea | Coffee\nTea -> 'a' 'b' 'd'\nCoffee -> 'a' 'c' 'd' 'e'",
    "S -> 'a' B C 'd'\nB -> 'b' |\nC -> 'c' |",
    "S -> 'a' { 'b' 'c' 'd' : 'b' < 'd' } 'e'",
    "S -> 'a' L 'd'\nL -> 'b' 'c' L | 'b' 'c'",
    "S -> 'a' L 'c'\nL -> 'b' L | 'b'",
    "S -> 'a' S 'b' [1] | 'c' [2]",
    "S -> G S | G\nG -> 'a' | 'b'",
};

typedef struct {
    int32_t label;
    int64_t start, end;
} stretch;

typedef struct {
    uint64_t seed;
    const gep_model *model;
    gep_stream *stream;
    const char *description;
    double fps, means[MAX_LABELS];
    float confidence;
    bool even; /* the other labels share the rest evenly, and not at random */
    int64_t frames;
    stretch truth[MAX_STEPS], final[MAX_STEPS];
    size_t true_count, final_count;
    size_t activity_ends[MAX_STEPS], activities, episodes; /* in actions */
} recording;

static double between(uint64_t *seed, double low, double high) {
    return low + (high - low) * random_unit(seed);
}

static void take_events(recording *r) {
    for (const gep_event *e; (e = gep_stream_next_event(r->stream));) {
        const gep_segment *s = e->segment;
        if (s && s->label != gep_model_background(r->model)) {
            ck_assert_msg(s->expected && r->final_count < MAX_STEPS, "unexpected at %lld: %s",
                          (long long)s->start, r->description);
            r->final[r->final_count++] = (stretch){s->label, s->start, s->end};
        }
        /* The rest after the last activity is an episode with no actions. */
        bool acted = r->final_count > (r->episodes ? r->activity_ends[r->episodes - 1] : 0);
        if (e->episode && acted)
            ck_assert_msg(e->episode->complete && !e->episode->skipped_count &&
                              r->episodes < r->activities &&
                              r->final_count == r->activity_ends[r->episodes++],
                          "episode ending at %lld: %s", (long long)e->episode->end, r->description);
        ck_assert(!e->episode || acted || !e->episode->complete);
    }
}

static void show(recording *r, int32_t label, double seconds) {
    size_t labels = gep_model_label_count(r->model);
    int64_t frames = (int64_t)ceil(seconds * r->fps);
    if (label != gep_model_background(r->model))
        r->truth[r->true_count++] = (stretch){label, r->frames, r->frames + frames};
    r->description =
        format("%s %s:%.1f", r->description, gep_model_label(r->model, label), seconds);
    for (r->frames += frames; frames > 0; frames--) {
        float probs[MAX_LABELS], rest = 0;
        for (size_t k = 0; k < labels; k++)
            rest += probs[k] =
                (float)(k != (size_t)label) * (r->even ? 1 : (float)between(&r->seed, 0.01, 1));
        for (size_t k = 0; k < labels; k++)
            probs[k] = k == (size_t)label ? r->confidence : probs[k] / rest * (1 - r->confidence);
        const gep_prediction *p = NULL;
        MUST(gep_stream_push(r->stream, probs, labels, &p, &error));
        take_events(r);
    }
}

/* None, a short one, or up to two minutes. Only a pause can show that an action was done again. */
static void maybe_pause(recording *r, int32_t before) {
    int32_t background = gep_model_background(r->model);
    bool needed = r->true_count && r->truth[r->true_count - 1].label == before;
    double kind = random_unit(&r->seed);
    if (kind < 0.15)
        show(r, background, between(&r->seed, 10, 120));
    else if (needed || kind < 0.6)
        show(r, background, between(&r->seed, needed ? 1 : 0.2, 6));
}

static const char *write_model(recording *r, const char *rules) {
    const char *source = format("%%fps %g\n%%background idle\n%%labels idle", r->fps);
    size_t actions = 2 + random_below(&r->seed, 4);
    for (size_t k = 0; k < 5; k++)
        actions = strstr(rules, format("'%c'", (int)('a' + k))) ? MAX(actions, k + 1) : actions;
    for (size_t k = 0; k < actions; k++)
        source = format("%s %c", source, (int)('a' + k));
    bool timed = random_below(&r->seed, 2);
    for (size_t k = 1; k <= actions; k++) {
        r->means[k] = timed ? between(&r->seed, 2, 10) : 5;
        if (timed)
            source = format("%s\n%%duration %c %.2f %.2f", source, (int)('a' + k - 1), r->means[k],
                            r->means[k] * exp(between(&r->seed, log(0.05), log(2))));
    }
    return format("%s\n%s\n", source, rules);
}

static void perform(recording *r, bool loop) {
    for (size_t left = 1 + random_below(&r->seed, 3); left > 0; left--) {
        int32_t sentence[12];
        size_t length = 0;
        while (gep_model_sample(r->model, &r->seed, sentence, COUNT_OF(sentence), &length, NULL))
            continue;
        r->activity_ends[r->activities++] = r->true_count + length;
        for (size_t i = 0; i < length; i++) {
            if (i > 0 || !loop)
                maybe_pause(r, sentence[i]);
            double usual = r->means[sentence[i]];
            show(r, sentence[i], fmax(2, usual * exp(between(&r->seed, log(0.5), log(3)))));
        }
        if (loop && left > 1)
            show(r, gep_model_background(r->model), 160);
    }
    maybe_pause(r, -1);
    MUST(gep_stream_close(r->stream, GEP_REASON_END, &error));
    take_events(r);
}

static void check_recording(uint64_t seed) {
    static const double rates[] = {2, 3, 5, 10, 15, 30};
    recording r = {.seed = seed};
    r.fps = rates[random_below(&r.seed, COUNT_OF(rates))];
    r.confidence = (float)(1 - exp(between(&r.seed, log(0.001), log(0.15))));
    r.confidence = seed % 4 ? r.confidence : 0.85F;
    r.even = random_below(&r.seed, 2);
    const char *rules = grammars[random_below(&r.seed, COUNT_OF(grammars))];
    bool loop = strstr(rules, "G S") != NULL;
    const char *source = write_model(&r, rules);
    r.description = format("seed %llu, confidence %g, even %d\n%s", (unsigned long long)seed,
                           r.confidence, r.even, source);
    r.stream = stream_of(r.model = model_of(source, NULL));
    perform(&r, loop);
    ck_assert_msg(r.final_count == r.true_count && r.episodes == r.activities, "%s", r.description);
    for (size_t i = 0; i < r.true_count; i++) {
        /* A boundary may move a little toward the usual duration. */
        stretch actual = r.truth[i], said = r.final[i];
        ck_assert_msg(said.label == actual.label &&
                          (double)llabs(said.start - actual.start) <= r.fps &&
                          (double)llabs(said.end - actual.end) <= r.fps,
                      "action %zu is %lld to %lld: %s", i, (long long)said.start,
                      (long long)said.end, r.description);
    }
}

START_TEST(final_actions_and_episodes_are_the_true_ones) {
    check_recording((uint64_t)_i);
}
END_TEST

void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, final_actions_and_episodes_are_the_true_ones, 0, RECORDINGS);
}
