/* The slowest frame of the costliest grammars, in the thread's own processor time. Closing the
 * stream counts as a frame, since it builds the episode's tree. A virtual machine stalls now and
 * then, so every stream runs twice, doing the same work, and a frame counts with its lesser time.
 */
#include "check/tokens.h"
#include "tests/bench/bench.h"
#include "tests/support/hard_grammars.h"

#include <time.h>

enum { FRAMES = 2000, TANGLED = 60, TANGLED_FRAMES = 400 };

typedef struct {
    double_array milliseconds;
    size_t pruned;
} costs;

static double processor_milliseconds(void) {
    struct timespec now;
    ck_assert(clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now) == 0);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

/* Confident actions of a few frames each, or else noise that supports every label. */
static size_t stream_through(const gep_model *model, bool noise, size_t frames, double *least) {
    size_t pruned = 0;
    gep_decoder *decoder = NULL;
    gep_stream *stream = NULL;
    MUST(gep_decoder_new(model, &decoder, &error));
    MUST(gep_stream_new(decoder, 0, &stream, &error));
    size_t labels = gep_model_label_count(model);
    uint64_t seed = frames;
    float probs[DENSE_MAX];
    for (size_t t = 0; t <= frames; t++) {
        if (t % 4 == 0)
            confident_frame(probs, labels, (int32_t)random_below(&seed, labels), 0.95F);
        for (size_t k = 0; noise && k < labels; k++)
            probs[k] = (float)pow(random_unit(&seed), 4);
        const gep_prediction *p = NULL;
        double began = processor_milliseconds();
        if (t < frames)
            MUST(gep_stream_push(stream, probs, labels, &p, &error));
        else
            MUST(gep_stream_close(stream, GEP_REASON_END, &error));
        least[t] = fmin(least[t], processor_milliseconds() - began);
        pruned += p && p->pruned;
    }
    gep_stream_free(stream);
    gep_decoder_free(decoder);
    return pruned;
}

/* Short actions, so that the forecast builds states too. False if the grammar is refused. */
static bool measure(const char *rules, size_t frames, costs *c) {
    const char *source =
        format("%%fps 10\n%%scale 1\n%%duration w0 0.3 0.2\n%%duration w1 0.3 0.2\n"
               "%%duration w2 0.3 0.2\n%s",
               rules);
    gep_model *model = NULL;
    if (gep_model_read("worst", source, strlen(source), NULL, &model, &error))
        return false;
    for (int noise = 0; noise < 2; noise++) {
        for (size_t t = 0; t <= frames; t++)
            ck_assert(array_push(&c->milliseconds, INFINITY));
        double *least = array_end(&c->milliseconds) - (frames + 1);
        size_t pruned = stream_through(model, noise, frames, least);
        ck_assert(stream_through(model, noise, frames, least) == pruned);
        c->pruned += pruned;
    }
    gep_model_free(model);
    return true;
}

static void report(const char *name, costs *c) {
    double share = 100.0 * (double)c->pruned / (double)c->milliseconds.count;
    spread s = spread_of(&c->milliseconds);
    printf("| %s | %.0f%% | %.2f | %.2f | %.2f |\n", name, share, s.median, s.p99, s.most);
}

/* A plan with as many steps as the plan filter takes. */
static const char *filtered_plan(const char *before, const char *after) {
    _Static_assert((int)MAX_FILTERED_STEPS <= DENSE_MAX, "a frame has room for their labels");
    const char *steps = "";
    for (int step = 0; step < MAX_FILTERED_STEPS; step++)
        steps = format("%s 'w%d'", steps, step);
    return format("%%loose\n%%evidence passed 0 0 0 0 0 0 0 0 1\nS -> %s%s %s", before, steps,
                  after);
}

void bench_worst(void) {
    uint64_t seed = 1;
    const char *const named[][2] = {
        {"600 dense binary and lexical rules", dense_random(&seed, 20, 20)->source},
        {"3,520 such rules", dense_random(&seed, 32, 100)->source},
        {"a rule that recurs inside braces", NESTED_BRACES},
        {"64 optional parts in braces", wide_braces(&seed)},
        {"8 concurrent goals with braces", concurrent_braces(&seed)},
        {"an ambiguous loop", "S -> S S [49] | 'w0' [17] | 'w1' [17] | 'w2' [17]"},
        {"the plan filter, 32 steps in order", filtered_plan("", "")},
        {"the plan filter, 32 steps in any order", filtered_plan("{", "}")},
    };
    puts("| Simulated input | frames pruned | median ms | 99th percentile | slowest |\n"
         "|---|---|---|---|---|");
    for (size_t i = 0; i < COUNT_OF(named); i++) {
        costs c = {0};
        ck_assert_msg(measure(named[i][1], FRAMES, &c), "%s", error.message);
        report(named[i][0], &c);
    }
    costs c = {0};
    for (int accepted = 0; accepted < TANGLED;)
        accepted += measure(tangled_grammar(&seed), TANGLED_FRAMES, &c);
    report("60 random grammars with recursion and braces", &c);
}
