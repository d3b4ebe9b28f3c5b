/* Stolcke's completion step, on a state set. */
#ifndef EARLEY_COMPLETE_H
#define EARLEY_COMPLETE_H

#include "earley/sets.h"

/* Appends every entry that may be on top once the items above it have finished without a further
 * action, weighted by the chance of that. */
void earley_complete(engine *e, set *from, entry_array *uncovered);

#endif
