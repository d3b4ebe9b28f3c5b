/* The search for detections with a time span (Ivanov and Bobick, sections 5.1 and 6). Each one is
 * either taken as the next step or passed over as spurious. A hypothesis remembers where its last
 * step ended, and is always in the pause after it. */
#ifndef SEARCH_DETECTIONS_H
#define SEARCH_DETECTIONS_H

#include "search/search.h"

/* `root` is a pause. `overlap` is the tolerance in frames; 0 forbids any. With `plain`, nothing is
 * made final by force until the beam has been full. NULL when memory runs out. */
search *detections_search_new(network *n, const timing *t, size_t beam, double overlap, bool plain,
                              backpointer root);

#endif
