/* Starting from a written recipe: alone, with unlabelled recordings, and with transcripts. */
#include "tests/bench/bench.h"
#include "tests/support/labelled.h"
#include "tests/support/performance.h"

enum { FOLDS = 4 };

typedef struct {
    const char *name, *recipe, *rules;
    int fps, folds;
} task;

static const task tasks[] = {
    {"salads-mid", DATA_DIR "/recipes/salad.md", DATA_DIR "/recipes/salad.gep", 3, FOLDS},
    {"openpack", DATA_DIR "/recipes/box.md", DATA_DIR "/recipes/box.gep", 5, FOLDS},
    {"tent", SOURCE_DIR "/tests/data/recipes/tent.md", NULL, 3, 3}};

typedef struct {
    double videos, mistakes, whole;
} episode_tally;

/* A mistake is false unless it calls a step missing that the video's labels do not have either. */
static void count_episodes(const gep_model *model, const example *e, const char *path,
                           episode_tally *t) {
    gep_frames *frames = NULL;
    MUST(gep_frames_load(path, model, &frames, &error));
    performance *p = performance_of(model);
    for (size_t f = 0; f < gep_frames_count(frames); f++)
        perform_frame(p, gep_frames_row(frames, f));
    perform_close(p);
    for (const gep_mistake *m = p->final; m < p->final + p->final_count; m++)
        t->mistakes += m->kind != GEP_MISTAKE_MISSING || example_has(e, m->label);
    t->videos++;
    t->whole += p->activities == 1;
    gep_frames_free(frames);
}

/* In `flags`, $LIST is the fold's list of training videos. */
static void print_row(task set, const char *title, const char *flags) {
    const char *d = format(DATA_DIR "/%s", set.name);
    double mean = 0, next = 0, hmm = 0;
    episode_tally t = {0};
    for (int fold = 1; fold <= set.folds; fold++) {
        output_of(
            format("LIST=%s/splits/train%d.txt; " GEP
                   " learn --labels %s/labels.txt --fps %d --background background -o m.gep %s",
                   d, fold, d, set.fps, flags));
        json_t *card = evaluate_salads(set.name, fold, "m.gep", "");
        mean += number_at(card, "gep.mean") / set.folds;
        next += number_at(card, "gep.next") / set.folds;
        hmm += number_at(card, "hmm_fb.mean") / set.folds;
        const gep_model *model = model_of(load("m.gep"), NULL);
        const dataset *videos =
            labelled_load(model, format("%s/truth", d), format("%s/splits/test%d.txt", d, fold));
        for (const example *e = videos->at; e < array_end(videos); e++)
            count_episodes(model, e, format("%s/probs/%s.npy", d, e->name), &t);
    }
    printf("| %s | %s | %.1f | %.1f | %.1f | %.2f | %.0f of %.0f |\n", set.name, title, mean, next,
           hmm, t.mistakes / t.videos, t.whole, t.videos);
}

static void print_head(void) {
    puts("| set | from | mean | next | HMM's mean | false mistakes a video | one episode "
         "|\n|---|---|---|---|---|---|---|");
}

void bench_written(void) {
    print_head();
    for (const task *set = tasks; set < tasks + COUNT_OF(tasks); set++) {
        if (!wants_set(set->name))
            continue;
        const char *d = format(DATA_DIR "/%s", set->name),
                   *recordings = format("--probs %s/probs --list $LIST", d);
        print_row(*set, "the recipe", format("--grammar %s", set->recipe));
        if (set->rules)
            print_row(*set, "the recipe as rules", format("--grammar %s", set->rules));
        print_row(*set, "the recipe and unlabelled recordings",
                  format("--grammar %s %s", set->recipe, recordings));
        if (set->rules)
            print_row(*set, "labels and no recordings", format("--truth %s/truth --list $LIST", d));
    }
}

void bench_transcripts(void) {
    print_head();
    for (const task *set = tasks; set->rules; set++) {
        if (!wants_set(set->name))
            continue;
        const char *d = format(DATA_DIR "/%s", set->name);
        output_of(format(
            "mkdir %s && for f in %s/truth/*; do uniq $f | grep -v ^background >%s/${f##*/}; done",
            set->name, d, set->name));
        print_row(*set, "transcripts and recordings",
                  format("--truth %s --probs %s/probs --list $LIST", set->name, d));
    }
}
