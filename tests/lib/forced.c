/* Forced alignment, against a search of every way to cut the frames. */
#include "learn/forced.h"
#include "tests/support/test.h"

#include <math.h>

enum { FRAMES = 11, LABELS = 4, ACTIONS = 3, STATES = 2 * ACTIONS + 1 };

#define MODEL                                                                                      \
    "%labels idle a b c\n%fps 1\n%background idle 0.3\n%duration idle 2 2\n%duration a 2 "         \
    "1\n%duration b 4 3\n%duration c 3 2\nS -> 'a' 'b' 'c'"

typedef struct {
    float probs[FRAMES][LABELS];
    int32_t actions[ACTIONS];
    int lengths[STATES], best[STATES];
    double top;
} puzzle;

/* The weight that docs/learning.md states. */
static double weight_of(const puzzle *p) {
    static const double means[] = {2, 2, 4, 3}, deviations[] = {2, 1, 3, 2};
    double weight = 0;
    for (int state = 0, frame = 0; state < STATES; state++) {
        int label = state % 2 ? p->actions[state / 2] : 0, length = p->lengths[state];
        double usual = 0, variance = log(1 + pow(deviations[label] / means[label], 2));
        for (int f = 0; f < FRAMES; f++)
            usual += p->probs[f][label] / FRAMES;
        for (int end = frame + length; frame < end; frame++)
            weight +=
                2.0 * ACTIONS / FRAMES * log((p->probs[frame][label] + 0.001) / (usual + 0.01));
        if (state == 0 || state == STATES - 1)
            continue;
        if (state % 2 == 0)
            weight += log(length ? 0.3 : 0.7);
        if (length)
            weight -= pow(log(length / means[label]) + variance / 2, 2) / (2 * variance);
    }
    return weight;
}

static void try_all(puzzle *p, int state, int left) {
    if (state + 1 < STATES) {
        for (p->lengths[state] = state % 2; p->lengths[state] <= left; p->lengths[state]++)
            try_all(p, state + 1, left - p->lengths[state]);
        return;
    }
    p->lengths[state] = left;
    if (weight_of(p) > p->top) {
        p->top = weight_of(p);
        memcpy(p->best, p->lengths, sizeof p->best);
    }
}

START_TEST(the_alignment_is_the_best_of_all) {
    const gep_model *model = model_of(MODEL, NULL);
    span_array found = {0};
    for (uint64_t trial = 0, seed = 5; trial < 30; trial++) {
        puzzle p = {.top = -INFINITY};
        for (int f = 0; f < FRAMES; f++)
            confident_frame(p.probs[f], LABELS, (int32_t)random_below(&seed, LABELS),
                            (float)(0.3 + 0.69 * random_unit(&seed)));
        for (int i = 0; i < ACTIONS; i++)
            p.actions[i] = (int32_t)(1 + (trial + (uint64_t)i) % 3);
        try_all(&p, 0, FRAMES);
        MUST(force_alignment(model, &(transcribed){p.probs[0], FRAMES, 1, p.actions, ACTIONS},
                             &found, &error));
        const span *s = found.at;
        for (int state = 0; state < STATES; state++)
            if (p.best[state]) {
                ck_assert(s < array_end(&found) && s->end - s->start == p.best[state] &&
                          s->label == (state % 2 ? p.actions[state / 2] : 0));
                s++;
            }
    }
    array_free(&found);
}
END_TEST

START_TEST(a_long_recording_is_cut_to_the_frame) {
    enum { LONG = 9000 };
    static float probs[LONG][LABELS];
    static const int ends[] = {1001, 4567, 7003};
    for (int f = 0; f < LONG; f++)
        confident_frame(probs[f], LABELS,
                        f < ends[0]   ? 3
                        : f < ends[1] ? 1
                        : f < ends[2] ? 3
                                      : 0,
                        0.9F);
    gep_decoding *d = NULL;
    MUST(gep_align(model_of("%labels idle a b c\n%background idle\nS -> 'a' 'b' 'c'", NULL),
                   probs[0], LONG, LABELS, 0, (const int32_t[]){3, 1, 0, 3}, 4, &d, &error));
    for (int f = 0; f < LONG; f++)
        ck_assert_msg(probs[f][d->final[f]] > 0.5, "frame %d", f);
    gep_decoding_free(d);
}
END_TEST

TESTS(the_alignment_is_the_best_of_all, a_long_recording_is_cut_to_the_frame)
