/* Saving and restoring a search. */
#ifndef SEARCH_ARCHIVE_H
#define SEARCH_ARCHIVE_H

#include "search/search.h"

/* A search that is restored must be a new one of the same kind. Its stream has had `frames`. */
void archive_search(archive *a, search *s, int64_t frames, bool lacks_habits);

#endif
