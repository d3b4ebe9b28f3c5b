/* The part of `faults` in which subscribers pause at random while the daemon restarts. */
#include "tests/support/pauses.h"

#include "tests/bench/bench.h"

enum { STREAMS = 20, RESTARTS = 40 };

void bench_pauses(void) {
    pause_counts counts = run_with_pauses(STREAMS, RESTARTS, 1);
    printf("\n%zu subscribers paused %zu times during %d restarts and kills. Of %zu final "
           "messages, each got those that it follows once and in order.\n",
           counts.subscribers, counts.pauses, RESTARTS, counts.finals);
}
