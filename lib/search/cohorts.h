/* Bounding the ages that a hypothesis tells apart. */
#ifndef SEARCH_COHORTS_H
#define SEARCH_COHORTS_H

#include "search/search.h"

/* Merges the two neighbours, of `count` cohorts ordered by age, whose difference matters least. The
 * result has the sum of their masses, their mean age, and the better of their parses. */
void cohorts_merge_nearest(cohort *cohorts, size_t count);

#endif
