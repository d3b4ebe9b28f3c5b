/* The search of --plain: Eq. 6, 7 and 9 of Qi et al. as printed, with a hypothesis for each prefix.
 */
#ifndef SEARCH_PLAIN_H
#define SEARCH_PLAIN_H

#include "search/search.h"

/* NULL when memory runs out. */
search *plain_search_new(network *n, const timing *t, size_t beam, backpointer root);

#endif
