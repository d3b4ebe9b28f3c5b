/* Stolcke's prediction step, on a state set. */
#ifndef EARLEY_PREDICT_H
#define EARLEY_PREDICT_H

#include "earley/sets.h"

/* An item whose next symbol, its head, is an action or a group. */
typedef struct {
    double weight;            /* its forward probability */
    symbol head;              /* unused if the group was already under way */
    item *group;              /* NULL for an action, and for a group that is still to be opened */
    set *rest;                /* what lies beneath the entry that it was predicted from */
    int32_t corner_of, owner; /* if that entry was a corner, the one that replaces it; or -1 */
    int32_t outer;            /* the position that is being passed, or -1 */
    int32_t inner;            /* if a nonterminal stands there, the head's own position; or -1 */
} predicted_item;

typedef ARRAY(predicted_item) predicted_array;

/* Appends the items that an entry predicts: those headed by `label` (or by any action, if it is
 * -1), and those headed by a group. */
void earley_predict(engine *e, entry from, int32_t label, predicted_array *out);

/* An ITEM_CORNER; `first` must be a left corner of `whole`. */
item *corner_item(engine *e, int32_t whole, int32_t first);

/* What is left to do once the item's head is done. */
stack stack_after(engine *e, const predicted_item *p);

#endif
