/* GEP_BENCH names the sections to run. Each runs alone, in a process of its own. */
#include "tests/bench/bench.h"

#include <unistd.h>

static const struct {
    const char *name;
    void (*run)(void);
    bool needs_data, by_default;
} sections[] = {
    {"speed", bench_speed, false, true},
    {"load", bench_load, true, true},
    {"growth", bench_growth, true, true},
    {"beam", bench_beam, true, false},
    {"libraries", bench_libraries, false, false},
    {"recipes", bench_recipes, true, false},
    {"soak", bench_soak, false, false},
    {"kari", bench_kari, true, true},
    {"scores", bench_scores, true, false},
    {"ablation", bench_ablation, true, false},
    {"breakfast", bench_breakfast, true, false},
    {"worst", bench_worst, false, true},
    {"mistakes", bench_mistakes, true, false},
    {"progress", bench_progress, true, false},
    {"plans", bench_plans, true, false},
    {"written", bench_written, true, false},
    {"transcripts", bench_transcripts, true, false},
    {"timescales", bench_timescales, false, false},
    {"assembly", bench_assembly, true, false},
    {"learning", bench_learning, true, false},
    {"faults", bench_faults, true, false},
    {"python", bench_python, true, false},
    {"journal", bench_journal, false, false},
    {"diagnosis", bench_diagnosis, true, false},
    {"ros", bench_ros, true, false},
};

START_TEST(section) {
    (void)setvbuf(stdout, NULL, _IOLBF, BUFSIZ);
    printf("\n## %s\n\n", sections[_i].name);
    if (sections[_i].needs_data && access(DATA_DIR, R_OK) != 0)
        puts("skipped: the public data sets are not in " DATA_DIR);
    else
        sections[_i].run();
}
END_TEST

void add_tests(TCase *tests) {
    const char *chosen = getenv("GEP_BENCH");
    int added = 0;
    tcase_set_timeout(tests, 0);
    for (int i = 0; (size_t)i < COUNT_OF(sections); i++)
        if (chosen && *chosen ? strstr(chosen, sections[i].name) != NULL : sections[i].by_default) {
            tcase_add_loop_test(tests, section, i, i + 1);
            added++;
        }
    for (size_t i = 0; !added && i < COUNT_OF(sections); i++)
        (void)fprintf(stderr, "%s%s%s", i ? "" : "The sections are: ", sections[i].name,
                      i + 1 < COUNT_OF(sections) ? " " : "\n");
    if (!added)
        exit(2);
}
