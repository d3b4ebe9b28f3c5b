/* The default search: Eq. 7 of Qi et al. with durations, background and escapes. */
#ifndef SEARCH_FRAME_SEARCH_H
#define SEARCH_FRAME_SEARCH_H

#include "search/search.h"

/* Memory that this search needs only within a frame, so that streams can take turns with it. */
typedef struct frames_workspace frames_workspace;

/* These return NULL when memory runs out. A hypothesis tells `ages` cohorts apart at most. */
frames_workspace *frames_workspace_new(size_t ages);
void frames_workspace_free(frames_workspace *w);

search *frames_search_new(network *n, const timing *t, size_t beam, frames_workspace *w,
                          backpointer root, double age);

#endif
