#include "history/posteriors.h"

enum { MAX_RUNS = 64 };

bool posteriors_add(posteriors *b, int64_t frame, int32_t label, double p, int64_t final) {
    if (b->count && array_last(b).label == label) {
        array_last(b).end = frame + 1;
        array_last(b).sum += p;
        return true;
    }
    size_t old = b->count == MAX_RUNS;
    while (old < b->count && b->at[old].end <= final)
        old++;
    if (old)
        memmove(b->at, b->at + old, (b->count -= old) * sizeof *b->at);
    return array_push(b,
                      (posterior_run){.start = frame, .end = frame + 1, .sum = p, .label = label});
}

double posteriors_mean(const posteriors *b, gep_segment segment) {
    int64_t middle = segment.start + (segment.end - segment.start) / 2;
    double sum = 0, frames = 0;
    for (const posterior_run *run = b->at; run < array_end(b); run++) {
        double shared = (double)MAX(MIN(run->end, segment.end) - MAX(run->start, middle), 0);
        double mean = run->sum / (double)(run->end - run->start);
        sum += shared * (run->label == segment.label ? mean : (1 - mean) / 2);
        frames += shared;
    }
    return frames > 0 ? MIN(MAX(sum / frames, 0), 1) : 0;
}
