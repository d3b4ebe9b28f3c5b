/* Decoding a recording in this process, by the daemon's own rules. */
#ifndef CLI_OUTCOME_H
#define CLI_OUTCOME_H

#include "clients/cli/cli.h"

/* All that became final: segments and episodes as their message bodies, with trees in full. */
typedef struct {
    json_t *segments, *episodes;
    double log_p; /* with --exact */
} outcome;

/* It honours --online, --exact, --no-prior and --stream. The result needs outcome_free(). */
gep_status outcome_decode(invocation *in, const char *path, outcome *out);
/* The tree of the longest episode, which belongs to the outcome. */
json_t *outcome_tree(const outcome *o);
void outcome_free(outcome *o);

#endif
