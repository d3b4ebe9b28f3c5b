/* Steps cut out of 50 Salads, and the time that learning takes as the videos grow. */
#include "tests/bench/bench.h"
#include "tests/support/salads.h"

enum { FOLDS = 4 };

void bench_mistakes(void) {
    static const struct {
        const char *name, *options;
        bool real;
    } rows[] = {{"true", NULL, false},
                {"the classifier's", NULL, true},
                {"the classifier's, --readout 0", "readout=0", true}};
    cut_tally tallies[COUNT_OF(rows)] = {0};
    for (int fold = 1; fold <= FOLDS; fold++) {
        const char *source = load(learn_salads("salads-mid", 3, fold, ""));
        for (size_t i = 0; i < COUNT_OF(rows); i++)
            salads_cut_steps(model_of(source, rows[i].options), fold, rows[i].real, &tallies[i]);
    }
    puts("| Frames | cut steps named missing | missing, though done | missing, and not done | "
         "order | extra | overtime | split into episodes |\n|---|---|---|---|---|---|---|---|");
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        const cut_tally *t = &tallies[i];
        printf("| %s | %.1f%% of %.0f | %.2f | %.2f | %.2f | %.2f | %.2f | %.0f of %.0f |\n",
               rows[i].name, 100 * t->found / t->cuts, t->cuts, t->false_missing / t->videos,
               (t->mistakes[GEP_MISTAKE_MISSING] - t->false_missing) / t->videos,
               t->mistakes[GEP_MISTAKE_ORDER] / t->videos,
               t->mistakes[GEP_MISTAKE_EXTRA] / t->videos,
               t->mistakes[GEP_MISTAKE_OVERTIME] / t->videos, t->split, t->videos);
    }
}

static double seconds_to_learn(int videos, const char *flags) {
    output_of(format("ls truth | head -%d >list", videos));
    double began = seconds_now();
    output_of(format(GEP " learn --truth truth --list list --labels " DATA_DIR
                         "/salads-mid/labels.txt --fps 3 --background background -o m.gep %s",
                     flags));
    return seconds_now() - began;
}

/* The videos are simulated, from a plan that was learned on real ones. */
void bench_learning(void) {
    enum { FEWEST = 125, MOST = 2000 };
    const char *source = learn_salads("salads-mid", 3, 1, "");
    output_of(
        format("mkdir truth probs && for i in $(seq %d); do " GEP
               " sample --model %s --frames --seed $i --truth truth/v$i.txt >probs/v$i.csv; done",
               MOST, source));
    puts("| Videos | seconds | with --probs |\n|---|---|---|");
    for (int videos = FEWEST; videos <= MOST; videos *= 4)
        printf("| %d | %.1f | %.1f |\n", videos, seconds_to_learn(videos, ""),
               seconds_to_learn(videos, "--probs probs"));
}
