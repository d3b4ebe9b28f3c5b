/* Stolcke's scanning step: the set that follows a set when an action is seen. */
#ifndef EARLEY_SCAN_H
#define EARLEY_SCAN_H

#include "earley/sets.h"

/* If the grammar has goals, every entry of the result has an ITEM_TAG on top. NULL if none is left.
 */
set *earley_scan(engine *e, set *from, int32_t label);

#endif
