/* A frame that names its labels: a classifier's bare choice, its top few, or all by name. */
#ifndef FORMATS_SCORES_H
#define FORMATS_SCORES_H

#include "formats/cells.h"
#include "formats/frames.h"
#include "formats/json.h"

typedef gep_score named_score;

/* A zeroed one is empty. Its names belong to what it was read from. */
typedef struct {
    ARRAY(named_score) entries;
    bool bare;    /* one label, and no value */
    bool unnamed; /* the values came with no labels, so there must be one for each */
    bool failed;
} score_list;

/* A whole frame from some of its values: see gep_frame_match(). The other labels share evenly what
 * is left of 1. Of logits nothing is left, and other scores are taken to be as low as the least. */
gep_status scores_fill(const frame_layout *layout, const named_score *scores, size_t count,
                       bool bare, float *out, gep_error *error);
/* Gives the background, whose value in `frame` is ignored, what the other values leave. */
void scores_fill_background(const frame_layout *layout, float *frame);

/* These fill in the list if the value or the line has such a form, and else return false. */
bool scores_of_json(const datum *value, const names *labels, score_list *out);
/* A list of numbers, with any axes of 1. The entries' ids count from 0. */
bool scores_of_numbers(const datum *value, score_list *out);
/* The key, such as "track_id", by which a list's members are about different people. Or NULL. */
const char *scores_people_key(const datum *list);

/* What stands on a line of text beside its labels. */
typedef struct {
    cells cells;
    const char *video; /* the first word before the labels, or NULL */
    size_t leading;    /* numbers before the labels */
    bool repeats;      /* some label stands twice */
} score_line;

bool scores_of_line(const char *line, const names *labels, score_line *found, score_list *out);

#endif
