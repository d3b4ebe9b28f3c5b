/* What one item of a recipe says: its words, a label in backticks, and the notes at its end. */
#ifndef FORMATS_RECIPE_ITEM_H
#define FORMATS_RECIPE_ITEM_H

#include "base/label.h"

enum { MOST_TIMES = 256 };

typedef struct {
    char words[MAX_NAME + 1];   /* with no markup, label or notes */
    char label[MAX_NAME + 1];   /* empty unless it has one in backticks */
    char unknown[MAX_NAME + 1]; /* what stands in the final parentheses and is no note */
    bool optional, repeat, one_of;
    int least, most;    /* times; 0 if it does not say */
    double about, wait; /* seconds; likewise */
} recipe_item;

/* It fails for a note that is begun wrongly, such as "wait a bit". The error names no place. */
gep_status recipe_item_read(const char *typed, size_t length, recipe_item *out, gep_error *error);

static inline bool recipe_item_has_notes(const recipe_item *item) {
    return item->optional || item->repeat || item->one_of || item->most || item->about > 0 ||
           item->wait > 0;
}

#endif
