/* From a page's recipe and the names of its actions to a model file for the daemon. */
#ifndef CAMERA_PAGE_RECIPE_H
#define CAMERA_PAGE_RECIPE_H

#include "base/text.h"

#include <gep/error.h>

#include <jansson.h>

/* The page resamples to this rate, whatever rate its pose model reaches. */
enum { PAGE_FPS = 10, MAX_PAGE_LABELS = 32 };

/* Fails unless it is a list of 2 to MAX_PAGE_LABELS texts. */
gep_status page_labels_check(const json_t *labels, gep_error *error);

/* The first label is the background. Appends the model's text to `model`, and its warnings to the
 * list `warnings`, which may be NULL. An error or a warning begins "recipe.md:LINE:" if it has a
 * line. */
gep_status page_recipe_compile(const char *recipe, const json_t *labels, text *model,
                               json_t *warnings, gep_error *error);

#endif
