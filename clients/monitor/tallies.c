#include "clients/monitor/tallies.h"

#include "clients/cli/screen.h"

#include <math.h>

static void count(named_counts *all, const char *name, double seconds) {
    bool fits = all->names.count < TALLIED_NAMES || names_find(&all->names, name) >= 0;
    int32_t number = names_add(&all->names, fits ? name : "(other)");
    if (number < 0)
        return;
    all->counts[number]++;
    all->seconds[number] += seconds;
}

void tallies_add_episode(tallies *t, const gep_message *m) {
    /* A goal with no checklist has no steps to show that something was done. */
    bool acted = gep_message_text(m, "goal") != NULL;
    for (size_t i = 0; i < gep_message_count(m, "steps"); i++) {
        double seconds = (shown_number(m, "steps.#.end", i) - shown_number(m, "steps.#.start", i)) /
                         gep_message_number(m, "fps");
        if (isfinite(seconds))
            count(&t->steps, shown_text(m, "steps.#.label", i), seconds);
        acted |= isfinite(seconds);
    }
    for (size_t i = 0; i < gep_message_count(m, "mistakes"); i++)
        count(&t->mistakes, shown_text(m, "mistakes.#.kind", i), 0);
    if (acted)
        count(&t->episodes[gep_message_number(m, "complete") == 1], shown_text(m, "goal", 0), 0);
}

void tallies_free(tallies *t) {
    names_free(&t->episodes[0].names);
    names_free(&t->episodes[1].names);
    names_free(&t->mistakes.names);
    names_free(&t->steps.names);
}
