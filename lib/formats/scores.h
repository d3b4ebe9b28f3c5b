/* A frame that names its labels: a classifier's bare choice, its top few, or all by name. */
#ifndef FORMATS_SCORES_H
#define FORMATS_SCORES_H

#include "formats/cells.h"
#include "formats/frames.h"
#include "formats/json.h"

typedef struct {
    const char *name; /* NULL if it is known by `id` alone */
    int64_t id;
    double value;
} named_score;

/* A zeroed one is empty. Its names belong to what it was read from. */
typedef struct {
    ARRAY(named_score) entries;
    bool bare;    /* one label, and no value */
    bool unnamed; /* the values came with no labels, so there must be one for each */
    bool failed;
} score_list;

/* A whole frame from some of its values, or with NULL `values` from the first id alone. The other
 * labels share evenly what is left of 1; of logits nothing is left. */
gep_status frame_fill(input_kind kind, const names *labels, const int32_t *ids, const float *values,
                      size_t count, float *out, gep_error *error);
gep_status scores_fill(const score_list *list, input_kind kind, const names *labels, float *out,
                       gep_error *error);

/* These fill in the list if the value or the line has such a form, and else return false. */
bool scores_of_json(const datum *value, const names *labels, score_list *out);
/* A list of numbers, with any axes of 1. The entries' ids count from 0. */
bool scores_of_numbers(const datum *value, score_list *out);

/* What stands on a line of text beside its labels. */
typedef struct {
    cells cells;
    const char *video; /* the first word before the labels, or NULL */
    size_t leading;    /* numbers before the labels */
    bool repeats;      /* some label stands twice */
} score_line;

bool scores_of_line(const char *line, const names *labels, score_line *found, score_list *out);

#endif
