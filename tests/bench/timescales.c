/* Written rules with no settings, on simulated videos whose steps last from 0.3 s to 20 min. */
#include "tests/bench/bench.h"

#include <math.h>
#include <sys/stat.h>

#define ROUNDS "%labels a b c d e f g h\nS -> 'a' { 'b' 'c' } ('d' 'e' 'f')+0.7 'g' 'h'\n"

enum { LABELS = 8, VIDEOS = 24, STEP_FRAMES = 30 };

/* It errs in a quarter of the frames, in spells of `spell` frames on average. */
typedef struct {
    const char *name;
    double spell;
    bool bare;
} classifier;

static long step_frames(uint64_t *seed) {
    static const double log_deviation = 0.35;
    double radius = sqrt(-2 * log(1 - random_unit(seed)));
    return lround(STEP_FRAMES * exp(log_deviation * radius * cos(2 * M_PI * random_unit(seed))));
}

static void simulate(int video, classifier c, uint64_t *seed) {
    static const double wrong_share = 0.25, further_round = 0.7;
    text script = {0}, labels = {0}, scores = {0};
    text_put(&script, random_below(seed, 2) ? "abcdef" : "acbdef");
    while (random_unit(seed) < further_round)
        text_put(&script, "def");
    text_put(&script, "gh");
    text_put(&scores, "a,b,c,d,e,f,g,h\n");
    int wrong = -1;
    for (const char *step = script.at; *step; step++)
        for (long left = step_frames(seed); left > 0; left--) {
            if (wrong >= 0 && random_unit(seed) < 1 / c.spell)
                wrong = -1;
            if (wrong < 0 && random_unit(seed) < wrong_share / (1 - wrong_share) / c.spell)
                wrong = (int)random_below(seed, LABELS);
            float probs[LABELS];
            confident_frame(probs, LABELS, wrong >= 0 ? wrong : *step - 'a',
                            c.bare ? 1 : (float)(0.4 + 0.5 * random_unit(seed)));
            for (int k = 0; k < LABELS; k++)
                text_format(&scores, "%.4f%c", probs[k], k + 1 < LABELS ? ',' : '\n');
            text_format(&labels, "%c\n", *step);
        }
    save(format("truth/%d.txt", video), labels.at);
    save(format("probs/%d.csv", video), scores.at);
    text_free(&script);
    text_free(&labels);
    text_free(&scores);
}

void bench_timescales(void) {
    static const double seconds[] = {0.3, 3, 30, 1200}, longest_horizon = 60;
    static const classifier classifiers[] = {{"errs in single frames", 1, false},
                                             {"errs in spells", 4, false},
                                             {"bare labels, in spells", 4, true}};
    ck_assert(mkdir("truth", S_IRWXU) == 0 && mkdir("probs", S_IRWXU) == 0);
    save("m.gep", ROUNDS);
    output_of(format("seq %d >test.txt", VIDEOS / 2));
    puts("| simulated classifier | seconds of a step | the rules alone | tuned HMM "
         "|\n|---|---|---|---|");
    for (size_t c = 0; c < COUNT_OF(classifiers); c++) {
        uint64_t seed = 26;
        for (int v = 1; v <= VIDEOS; v++)
            simulate(v, classifiers[c], &seed);
        for (size_t s = 0; s < COUNT_OF(seconds); s++) {
            /* The horizon is a tenth of a step, as 3 s is of a step in a kitchen. */
            json_t *card = json_of(output_of(
                format(GEP " eval --json --model m.gep --truth truth --probs probs --list test.txt "
                           "--fps %g --horizon %g",
                       STEP_FRAMES / seconds[s], fmin(seconds[s] / 10, longest_horizon))));
            printf("| %s | %g | %.1f | %.1f |\n", classifiers[c].name, seconds[s],
                   number_at(card, "gep.mean"), number_at(card, "hmm_fb.mean"));
        }
    }
}
