/* What a set offers next: its actions, and the goals that are unfinished in it. */
#ifndef EARLEY_OFFERS_H
#define EARLEY_OFFERS_H

#include "earley/sets.h"

/* Appends the offers, unsorted. `mass` (which may be NULL) gains the law of their number. */
void set_offers(engine *e, set *s, offer_array *out, double_array *mass);
/* The same, sorted by label and kept with the set. NULL when memory runs out. */
const digest *set_digest(engine *e, set *s);
/* The weight of one label in a part, counted as group_choices() describes. */
double part_chance(engine *e, part p, int32_t label);

#endif
