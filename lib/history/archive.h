/* Saving and restoring a stream's past. */
#ifndef HISTORY_ARCHIVE_H
#define HISTORY_ARCHIVE_H

#include "history/history.h"

/* One that is restored must be new, and `s` restored already. Unread events are left out. */
void archive_history(archive *a, history *h, const search *s, int64_t frames);

#endif
