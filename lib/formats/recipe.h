/* A Markdown recipe, with its steps matched to labels. docs/guide.md has the notation. */
#ifndef FORMATS_RECIPE_H
#define FORMATS_RECIPE_H

#include "formats/markdown.h"
#include "formats/recipe_item.h"

/* What is known of one heading or item. Its strings are in the recipe's `strings`. */
typedef struct {
    const char *words;
    const char *label; /* NULL for a sub-plan, and for a wait that has none */
    bool optional, repeat, one_of;
    int least, most;
    double about, wait;
    bool has_parts; /* it is a sub-plan */
    bool skipped;   /* it lies in a list that holds no step */
} recipe_entry;

typedef struct {
    /* Set these, and zero the rest. */
    const char *file;
    const names *labels; /* if there are none, each step's words give its label */
    const names *map_from, *map_to;
    names *notes; /* gets a line for each thing that is passed over */

    markdown blocks;
    recipe_entry *entries; /* by block */
    names strings;
} recipe;

/* Whether the text has a list, and no line that begins a rule or a directive. */
bool recipe_detect(const char *source);

/* `r` needs recipe_free() even after a failure. */
gep_status recipe_read(const char *source, recipe *r, gep_error *error);
void recipe_free(recipe *r);

/* The index after the last item of the list that the item at `first` begins. */
size_t recipe_list_end(const recipe *r, size_t first);

#endif
