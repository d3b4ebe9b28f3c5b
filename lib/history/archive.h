/* Saving and restoring a stream's past. One that is restored must be new. */
#ifndef HISTORY_ARCHIVE_H
#define HISTORY_ARCHIVE_H

#include "history/history.h"

/* The greatest value of each kind. */
typedef struct {
    int64_t frame, label, goal;
} archive_bounds;

void archive_committed(archive *a, committed_segments *c, archive_bounds most);
/* `s` must have been restored already. */
void archive_tentative(archive *a, history *h, const search *s, archive_bounds most);

#endif
