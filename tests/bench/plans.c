/* Whether learned plans accept the videos that they were learned from, and object to mistakes. */
#include "formats/cells.h"
#include "tests/bench/bench.h"
#include "tests/support/labelled.h"
#include "tests/support/performance.h"

#define ASSEMBLY DATA_DIR "/assembly101"

static const gep_model *learn_from(const char *labels, const char *path, const char *list,
                                   const char *flags) {
    return model_of(output_of(format(GEP " learn --labels %s --truth %s --list %s %s", labels, path,
                                     list, flags)),
                    NULL);
}

static void print_tally(const char *name, plan_tally t) {
    printf("| %s | %.0f | %.0f (%.1f%%) | %.0f |", name, t.videos, t.accused,
           100 * t.accused / t.videos, t.episodes);
    if (t.cuts > 0)
        printf(" %.1f%% | %.1f%% of %.0f |\n", 100 * t.caught / t.videos, 100 * t.found / t.cuts,
               t.cuts);
    else
        printf(" | |\n");
}

static void print_folds(const char *name, int fps, int folds) {
    const char *d = format(DATA_DIR "/%s", name), *path = format("%s/truth", d);
    for (int fold = 1; fold <= folds; fold++) {
        if (!wants_set(name) || !wants_fold(fold))
            continue;
        const char *list = format("%s/splits/train%d.txt", d, fold);
        const gep_model *model = learn_from(format("%s/labels.txt", d), path, list,
                                            format("--fps %d --background background", fps));
        const dataset *videos = labelled_load(model, path, list);
        plan_tally t = {0};
        labelled_accuse(model, videos, &t);
        labelled_join(model, videos, &t);
        labelled_spoil(model, videos, &t);
        print_tally(format("%s, fold %d", name, fold), t);
    }
}

static void print_whole(const char *name, const gep_model *model, const char *path,
                        const char *list) {
    const dataset *videos = labelled_load(model, path, list);
    plan_tally t = {0};
    labelled_accuse(model, videos, &t);
    labelled_join(model, videos, &t);
    print_tally(name, t);
}

static const gep_model *learn_toys(void) {
    return learn_from(ASSEMBLY "/labels.txt", ASSEMBLY "/steps.csv", ASSEMBLY "/splits/train1.txt",
                      "--label-column label --fps 2 --background background");
}

/* Its videos are many and long, so they are played at a fifth of their rate. */
static void print_breakfast(void) {
    output_of("awk -F, -v OFS=, 'NR > 1 { $2 = int($2 / 5); $3 = int($3 / 5) } $2 != $3' " BREAKFAST
              "/segments.csv >breakfast.csv");
    print_whole("breakfast",
                learn_from(BREAKFAST "/labels.txt", "breakfast.csv", BREAKFAST "/splits/train1.txt",
                           "--fps 3 --background SIL"),
                "breakfast.csv", BREAKFAST "/splits/train1.txt");
}

static void print_recipes(void) {
    const cookings *all = cookings_load(true);
    bool *flawless = later(free, NEW(bool, all->count));
    for (size_t r = 0; r < all->count; r++)
        flawless[r] = all->at[r].flawless;
    print_whole("captaincook, without errors", recipes_learned(all, flawless), "recipes.txt", NULL);
}

void bench_plans(void) {
    puts("| Training videos, true frames | videos | accused | episodes when joined | caught "
         "backwards | cut steps found |\n|---|---|---|---|---|---|");
    print_folds("salads-mid", 3, 4);
    print_folds("salads-eval", 5, 4);
    print_folds("openpack", 5, 4);
    print_folds("tent", 3, 3);
    if (wants_set("assembly101"))
        print_whole("assembly101", learn_toys(), ASSEMBLY "/steps.csv",
                    ASSEMBLY "/splits/train1.txt");
    if (wants_set("breakfast"))
        print_breakfast();
    if (wants_set("captaincook"))
        print_recipes();
}

/* Steps that are flagged, and steps that are passed as correct. */
typedef struct {
    detection_tally mistakes, correct;
} step_tally;

static void note_step(step_tally *t, bool flagged, bool mistake) {
    detection_tally *claimed = flagged ? &t->mistakes : &t->correct;
    claimed->claims++;
    claimed->hits += flagged == mistake;
    (mistake ? &t->mistakes : &t->correct)->truths++;
}

static void print_steps(const char *title, step_tally t) {
    printf("| %s | %.0f of %.0f | %.0f of %.0f | %.1f |\n", title, t.mistakes.hits,
           t.mistakes.truths, t.mistakes.claims - t.mistakes.hits, t.correct.truths,
           (f1_of(t.mistakes) + f1_of(t.correct)) / 2);
}

static const char *toy_of(const example *e) {
    return strrchr(e->name, '_') + 1;
}

/* Whether a training video has the label: any, or one of this toy if it has some. */
static bool was_seen(const dataset *train, const char *toy, int32_t label) {
    bool by_any = false, by_toy = false, knows_toy = false;
    for (const example *e = train->at; e < array_end(train); e++) {
        bool same = toy && strcmp(toy_of(e), toy) == 0;
        knows_toy |= same;
        by_any |= example_has(e, label);
        by_toy |= same && example_has(e, label);
    }
    return knows_toy ? by_toy : by_any;
}

/* Whether a mistake, other than overtime, was announced since `first` and still stands. */
static bool has_new_mistake(const performance *p, size_t first) {
    int standing = 0;
    for (const gep_mistake *m = p->news + first; m < p->news + p->news_count; m++)
        if (m->kind != GEP_MISTAKE_OVERTIME)
            standing = m->withdrawn ? MAX(standing - 1, 0) : standing + 1;
    return standing > 0;
}

/* Plays each test step for its own length, or `least_frames` if that is more. The table is read
 * here, since a data set joins neighbouring steps that have one label. */
static void print_assembly(const gep_model *model, long least_frames) {
    enum { VIDEO, START, END, LABEL, MARK };
    const dataset *train =
        labelled_load(model, ASSEMBLY "/steps.csv", ASSEMBLY "/splits/train1.txt");
    const char *tested = load(ASSEMBLY "/splits/test1.txt");
    performance *p = NULL;
    example shown = {.name = ""};
    step_tally by_plan = {0}, by_toy = {0}, by_any = {0};
    cells row = {0};
    for (const char *line = line_after(load(ASSEMBLY "/steps.csv")); *line;
         line = line_after(line)) {
        ck_assert(cells_split(&row, line, ',') && row.count > MARK);
        if (!strstr(tested, row.at[VIDEO]))
            continue;
        if (!p || strcmp(shown.name, row.at[VIDEO]) != 0) {
            shown.name = format("%s", row.at[VIDEO]);
            p = performance_of(model);
        }
        int32_t label = gep_model_find_label(model, row.at[LABEL]);
        bool mistake = strcmp(row.at[MARK], "mistake") == 0;
        size_t before = p->news_count;
        long frames = strtol(row.at[END], NULL, 0) - strtol(row.at[START], NULL, 0);
        perform_label(p, label, (int)MAX(frames, least_frames));
        note_step(&by_plan, has_new_mistake(p, before), mistake);
        note_step(&by_toy, !was_seen(train, toy_of(&shown), label), mistake);
        note_step(&by_any, !was_seen(train, NULL, label), mistake);
    }
    cells_free(&row);
    print_steps(least_frames ? "the learned plans, each step shown for 3 s at least"
                             : "the learned plans",
                by_plan);
    if (least_frames) {
        print_steps("\"this toy never had this label\"", by_toy);
        print_steps("\"no toy had this label\"", by_any);
    }
}

void bench_assembly(void) {
    enum { THREE_SECONDS = 6 };
    const gep_model *model = learn_toys();
    puts("| Steps flagged by | mistakes caught | correct steps flagged | mean F1 "
         "|\n|---|---|---|---|");
    print_assembly(model, 0);
    print_assembly(model, THREE_SECONDS);
}
