/* Printing the scores of `gep eval`. */
#ifndef CLI_SCORECARD_H
#define CLI_SCORECARD_H

#include "eval/evaluate.h"
#include "eval/foresight.h"

#include <jansson.h>

/* In both, the decoders' scores stand side by side, ours first. `count` may be 0. */
json_t *scorecard_json(const sequence_tally *actions, const tally *tallies, const char *const *keys,
                       size_t count, double fps);
/* Adds what only the decoder under `key` says. */
void scorecard_add_foresight(json_t *card, const char *key, foresight *f, double fps);
void scorecard_print(const json_t *card, const char *const *keys, size_t count);

#endif
