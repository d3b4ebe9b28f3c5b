/* The scores of gep_evaluate(), as JSON and as a table. */
#ifndef PRESENT_SCORECARD_H
#define PRESENT_SCORECARD_H

#include "eval/anticipation.h"
#include "eval/evaluate.h"
#include "eval/mistakes.h"
#include "eval/time_left.h"

typedef struct {
    sequence_tally actions;
    const tally *tallies; /* of `count` decoders, gep first; none if there were no frames */
    const char *const *keys;
    size_t count;
    anticipation *anticipation; /* gep's */
    const time_left_tally *time_left;
    double fps;
    const mistake_tally *check; /* NULL if the check was not scored */
    const names *labels;
} scorecard;

void scorecard_write(const scorecard *card, text *json, text *for_people);

#endif
