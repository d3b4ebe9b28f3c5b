/* Counts of one daemon's episodes, mistakes and steps since the monitor began, for /metrics. */
#ifndef MONITOR_TALLIES_H
#define MONITOR_TALLIES_H

#include "base/names.h"

#include <gep/client.h>

/* Each tally has so many names. Any further ones count together under "(other)". */
enum { TALLIED_NAMES = 100 };

typedef struct {
    names names;
    double counts[TALLIED_NAMES + 1], seconds[TALLIED_NAMES + 1];
} named_counts;

/* A zeroed one is empty. */
typedef struct {
    named_counts episodes[2]; /* incomplete and complete, by goal */
    named_counts mistakes;    /* by kind */
    named_counts steps;       /* by label */
} tallies;

void tallies_add_episode(tallies *t, const gep_message *episode);
void tallies_free(tallies *t);

#endif
