/* Steps cut out of real videos, and the time that learning takes as the videos grow. */
#include "eval/mistakes.h"
#include "eval/videos.h"
#include "tests/bench/bench.h"
#include "tests/support/salads.h"

enum { FOLDS = 4 };

/* `part` is "train" or "test". */
static gep_dataset *load_split(const gep_model *model, const char *name, const char *part,
                               int fold) {
    gep_dataset *d = NULL;
    MUST(gep_dataset_new(model, NULL, &d, &error));
    MUST(gep_dataset_load_truth(d, format(DATA_DIR "/%s/truth", name), &error));
    MUST(gep_dataset_choose_listed(d, format(DATA_DIR "/%s/splits/%s%d.txt", name, part, fold),
                                   &error));
    MUST(gep_dataset_load_scores(d, format(DATA_DIR "/%s/probs", name), &error));
    MUST(gep_dataset_finish(d, &error));
    return d;
}

/* The folds share one tally, so one threshold ranks them all. */
static mistake_scores cross_validate(data_set set) {
    mistake_tally pooled = {0};
    for (int fold = 1; fold <= set.folds; fold++) {
        if (!wants_fold(fold))
            continue;
        const gep_model *model = model_of(load(learn_salads(set.name, set.fps, fold, "")), NULL);
        gep_dataset *train = load_split(model, set.name, "train", fold);
        gep_dataset *test = load_split(model, set.name, "test", fold);
        MUST(mistake_tally_add(&pooled, model, &test->data, &train->data, NULL, &error));
        gep_dataset_free(train);
        gep_dataset_free(test);
    }
    mistake_scores s;
    ck_assert(mistake_tally_scores(&pooled, &s));
    mistake_tally_free(&pooled);
    return s;
}

static void print_sets(void) {
    printf("| Set | cuts | named missing | false missing a video | moving mean, at as many | by "
           "done, at %g / %g | moving mean, at %g / %g | Brier | calibration | truly missing | "
           "order | extra | overtime |\n|---|---|---|---|---|---|---|---|---|---|---|---|---|\n",
           alarm_rates[0], alarm_rates[1], alarm_rates[0], alarm_rates[1]);
    for (const data_set *set = data_sets; set < data_sets + COUNT_OF(data_sets); set++) {
        if (!wants_set(set->name))
            continue;
        mistake_scores s = cross_validate(*set);
        printf("| %s | %.0f | %.1f%% | %.2f | %.1f%% |", set->name, s.cuts, s.named,
               s.false_missing, s.named_at_published[RANK_BY_PEAK]);
        for (size_t by = 0; by < RANKINGS; by++)
            printf(" %.1f%% / %.1f%% |", s.named_at[by][0], s.named_at[by][1]);
        printf(" %.3f | %.1f |", s.brier, s.calibration);
        for (size_t kind = 0; kind < KINDS_OF_MISTAKE; kind++)
            printf(" %.2f |", s.mistakes[kind]);
        printf("\n");
    }
}

/* On salads-mid, with the true frames beside the classifier's. */
static void print_by_frames(void) {
    static const struct {
        const char *name, *options;
        bool real;
    } rows[] = {{"true", NULL, false}, {"the classifier's", NULL, true}};
    cut_tally tallies[COUNT_OF(rows)] = {0};
    for (int fold = 1; fold <= FOLDS; fold++) {
        if (!wants_fold(fold))
            continue;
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

void bench_mistakes(void) {
    print_sets();
    if (wants_set("true-frames")) {
        printf("\n");
        print_by_frames();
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
