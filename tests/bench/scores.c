/* Learning and scoring on the public data sets, through the gep command. */
#include "tests/bench/bench.h"

enum { FOLDS = 4, FIVE = 6 };

static const char *const five[FIVE] = {"accuracy", "edit", "f1@50", "next", "future", "mean"};

const data_set data_sets[DATA_SETS] = {
    {"salads-mid", 3, FOLDS}, {"salads-eval", 5, FOLDS}, {"tent", 3, 3}, {"openpack", 5, FOLDS}};

const char *learn_salads(const char *name, int fps, int fold, const char *flags) {
    const char *d = format(DATA_DIR "/%s", name), *path = format("%s-%d.gep", name, fold);
    output_of(format(GEP " learn --labels %s/labels.txt --truth %s/truth --probs %s/probs --list "
                         "%s/splits/train%d.txt"
                         " --fps %d --background background -o %s %s",
                     d, d, d, d, fold, fps, path, flags));
    return path;
}

const char *learn_breakfast(const char *flags) {
    output_of(format(GEP " learn --labels " BREAKFAST "/labels.txt --truth " BREAKFAST
                         "/segments.csv --list " BREAKFAST
                         "/splits/train1.txt --fps 15 --background SIL -o breakfast.gep %s",
                     flags));
    return "breakfast.gep";
}

json_t *evaluate_salads(const char *name, int fold, const char *model, const char *flags) {
    const char *d = format(DATA_DIR "/%s", name);
    return json_of(output_of(format(
        GEP
        " eval --json --model %s --truth %s/truth --probs %s/probs --list %s/splits/test%d.txt %s",
        model, d, d, d, fold, flags)));
}

static double mean_of(json_t *const cards[FOLDS], const char *decoder, const char *score) {
    double sum = 0;
    int fold = 0;
    for (; fold < FOLDS && cards[fold]; fold++)
        sum += number_at(at(cards[fold], decoder), score);
    return sum / fold;
}

static void print_row(const char *title, json_t *const cards[FOLDS], const char *decoder) {
    printf("| %s |", title);
    for (int i = 0; i < FIVE; i++)
        printf(" %.1f |", mean_of(cards, decoder, five[i]));
    printf("\n");
}

static void print_head(const char *title) {
    printf(
        "| %s | accuracy | edit | f1@50 | next | future | mean |\n|---|---|---|---|---|---|---|\n",
        title);
}

/* Summed over the folds. */
static void print_acts(json_t *const cards[FOLDS], int folds) {
    printf("\n| threshold | of %.0f actions anticipated | false acts | a minute | warning, s "
           "|\n|---|---|---|---|---|\n",
           folds * mean_of(cards, "gep", "acting.actions"));
    for (size_t i = 0; i < json_array_size(at(cards[0], "gep.acting.table")); i++) {
        const char *row = format("gep.acting.table.%zu", i);
        double right = folds * mean_of(cards, row, "anticipated"), warning = 0;
        for (int fold = 0; fold < folds; fold++)
            warning += number_at(at(cards[fold], row), "warning") *
                       number_at(at(cards[fold], row), "anticipated");
        printf("| %g | %.0f | %.0f | %.2f | %.1f |\n", mean_of(cards, row, "threshold"), right,
               folds * mean_of(cards, row, "false"), mean_of(cards, row, "false_per_minute"),
               warning / fmax(right, 1));
    }
}

/* Returns the longest time that learning took. */
static double cross_validate(data_set d, const char *flags, json_t *cards[FOLDS]) {
    double longest = 0;
    cards[FOLDS - 1] = NULL;
    for (int fold = 1; fold <= d.folds; fold++) {
        double began = seconds_now();
        const char *model = learn_salads(d.name, d.fps, fold, flags);
        longest = fmax(longest, seconds_now() - began);
        cards[fold - 1] = evaluate_salads(d.name, fold, model, "");
    }
    return longest;
}

void bench_scores(void) {
    json_t *cards[FOLDS] = {0};
    for (size_t i = 0; i < COUNT_OF(data_sets); i++) {
        if (!wants_set(data_sets[i].name))
            continue;
        double longest = cross_validate(data_sets[i], "", cards);
        print_head(data_sets[i].name);
        print_row("argmax", cards, "argmax");
        print_row("moving average", cards, "average");
        print_row("HMM filter", cards, "hmm_fb");
        print_row("gep", cards, "gep");
        printf("\nFrom the true actions before: next %.1f%%, perplexity %.2f",
               mean_of(cards, "actions", "next"), mean_of(cards, "actions", "perplexity"));
        printf("\nLearning took at most %.0f s.\n", longest);
        static const char *const more[] = {"final.accuracy",      "final.edit",
                                           "final.f1@50",         "delay",
                                           "calibration.current", "calibration.next"};
        static const char *const own[] = {
            "calibration.soon", "calibration.future",     "calibration.segment", "when.error",
            "when.in",          "when.constant",          "when.coverage",       "ahead.continues",
            "ahead.changes",    "ahead.changes_continues"};
        for (size_t j = 0; j < COUNT_OF(own); j++)
            printf("%s: %.2f\n", own[j], mean_of(cards, "gep", own[j]));
        print_acts(cards, data_sets[i].folds);
        for (size_t j = 0; j < COUNT_OF(more); j++)
            printf("%s: gep %.1f, HMM by Viterbi %.1f, by forward-backward %.1f\n", more[j],
                   mean_of(cards, "gep", more[j]), mean_of(cards, "hmm_viterbi", more[j]),
                   mean_of(cards, "hmm_fb", more[j]));
        printf("\n");
    }
    print_head("starter.gep, fold 4");
    cards[0] = cards[1] = cards[2] = cards[3] =
        evaluate_salads("salads-mid", 4, DATA_DIR "/salads-mid/starter.gep", "");
    print_row("gep", cards, "gep");
}

void bench_ablation(void) {
    static const char *const rows[][2] = {
        {"everything", ""},
        {"no grammar", "--method none"},
        {"no read-out", "--readout 0"},
        {"no durations", "--no-durations"},
        {"no escape or restart", "--escape 0 --restart 0"},
        {"no adapt or onset", "--adapt 0 --onset 0"},
        {"the last actions as context, and no plan", "--method context"}};
    json_t *cards[FOLDS] = {0};
    print_head(data_sets->name);
    for (size_t j = 0; j < COUNT_OF(rows); j++) {
        cross_validate(*data_sets, rows[j][1], cards);
        print_row(rows[j][0], cards, "gep");
    }
}

void bench_breakfast(void) {
    static const char *const methods[] = {"none", "context", "adios", "auto", "plan"};
    puts("| --method | next action right | perplexity | seconds to learn |\n|---|---|---|---|");
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        double began = seconds_now();
        const char *model = learn_breakfast(format("--method %s", methods[i]));
        double took = seconds_now() - began;
        json_t *card =
            json_of(output_of(format(GEP " eval --json --model %s --truth " BREAKFAST
                                         "/segments.csv --list " BREAKFAST "/splits/test1.txt",
                                     model)));
        printf("| %s | %.1f%% | %.2f | %.1f |\n", methods[i], number_at(card, "actions.next"),
               number_at(card, "actions.perplexity"), took);
    }
}
