#include "tests/bench/bench.h"

#include <glob.h>

void bench_kari(void) {
    glob_t found;
    ck_assert(glob(DATA_DIR "/kari/*.pcfg", 0, NULL, &found) == 0 &&
              glob(DATA_DIR "/kari/breakfast/*.pcfg", GLOB_APPEND, NULL, &found) == 0);
    puts("| KARI grammar, simulated classifier, 15 fps | frames a second |\n|---|---|");
    for (size_t i = 0; i < found.gl_pathc; i++) {
        workload *w =
            workload_new(strrchr(found.gl_pathv[i], '/') + 1, found.gl_pathv[i], "fps=15");
        workload_simulate(w, 30000, 0.3);
        printf("| %s | %.0f |\n", w->name, 1e6 / time_library(w).mean);
    }
    globfree(&found);
}
