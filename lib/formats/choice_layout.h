/* How the lines of a text that names labels make frames. It is judged from the first lines. */
#ifndef FORMATS_CHOICE_LAYOUT_H
#define FORMATS_CHOICE_LAYOUT_H

#include "formats/row_filter.h"
#include "formats/scores.h"

/* A zeroed one has a frame on each line. */
typedef struct {
    bool by_id;       /* a line is a frame's number and a label's id */
    size_t ranks;     /* so many lines of a label and its score make one frame; or 0 */
    bool is_log;      /* a line is written only when the label changes */
    bool in_frames;   /* then: its numbers count frames, and not time */
    double last_held; /* and its last line holds for so many of its units */
} choice_layout;

/* Whether the lines are all a rising whole number and a label's id. */
bool choice_lines_have_ids(const char *lines, const names *labels);

/* `rows` has the header's columns, if there was one. False when memory runs out. */
bool choice_layout_find(choice_layout *layout, const char *lines, const names *labels,
                        row_filter *rows);

/* As scores_of_line(), for a line of that layout. */
bool choice_line_read(const choice_layout *layout, const char *line, const names *labels,
                      score_line *found, score_list *out);
/* The score of a line that has one label, whether it stands before or after it. Or NaN. */
double choice_line_score(const score_line *found, const score_list *list);
/* The frame's number or the time that a line has before its label, or NaN. */
double choice_line_stamp(const score_line *found, const row_filter *rows);

#endif
