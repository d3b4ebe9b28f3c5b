/* CaptainCook4D: mistakes by its own task graphs and by learned ones, and the learned graphs'
 * edges. */
#include "tests/support/recipes.h"
#include "tests/bench/bench.h"

enum { FOLDS = 5 };

static void score_all(const gep_model *model, const cookings *all, const bool *left_out,
                      cooking_tally *t) {
    gep_decoder *decoder = NULL;
    MUST(gep_decoder_new(model, &decoder, &error));
    for (size_t r = 0; r < all->count; r++)
        if (!left_out[r])
            cooking_score(model, decoder, &all->at[r], t);
    gep_decoder_free(decoder);
}

static void print_row(const char *title, cooking_tally t) {
    printf("| %s | %.1f | %.1f | %.1f | %.1f%% | %.0f of %.0f |\n", title, f1_of(t.missing),
           f1_of(t.order), f1_of(t.timely), 100 * t.identified / t.recordings, t.split,
           t.recordings);
}

void bench_recipes(void) {
    const cookings *all = cookings_load(true), *as_listed = cookings_load(false);
    bool *training = later(free, NEW(bool, all->count));
    puts("| Graphs | missing | order | order, by the step's end | recipe known after 3 steps | "
         "split into episodes |\n|---|---|---|---|---|---|");
    cooking_tally own = {0};
    score_all(recipes_imported(), all, training, &own);
    print_row("its own", own);
    for (int only_flawless = 1; only_flawless >= 0; only_flawless--) {
        cooking_tally learned = {0};
        bool *chosen = later(free, NEW(bool, all->count));
        for (size_t fold = 0; fold < FOLDS; fold++) {
            for (size_t r = 0; r < all->count; r++) {
                training[r] = r % FOLDS != fold;
                chosen[r] = training[r] && (all->at[r].flawless || !only_flawless);
            }
            score_all(recipes_learned(all, chosen), all, training, &learned);
        }
        print_row(only_flawless ? "learned from other recordings, without errors"
                                : "learned from all other recordings",
                  learned);
    }
    printf("\n%.0f missing steps and %.0f order errors are marked.\n", own.missing.truths,
           own.order.truths);
    puts("\n| Edge F1 | recordings without errors | all |\n|---|---|---|");
    printf("| steps by their start times | %.1f | %.1f |\n", recipes_edge_f1(all, true),
           recipes_edge_f1(all, false));
    printf("| steps as the file lists them | %.1f | %.1f |\n", recipes_edge_f1(as_listed, true),
           recipes_edge_f1(as_listed, false));
}
