/* One line of a text that names labels. */
#ifndef FORMATS_CHOICE_LINE_H
#define FORMATS_CHOICE_LINE_H

#include "formats/scores.h"

/* Where a header says that the label and its score stand. Columns count from 1, so 0 is none. */
typedef struct {
    char delimiter;
    int choice, score, video;
} choice_columns;

/* False, and `out` is zeroed, unless the header has just one column for a classifier's choice. */
bool choice_columns_find(const cells *header, const names *labels, char delimiter,
                         choice_columns *out);
/* Reads a row by those columns. False if they hold no label, or no number for its score. */
bool choice_columns_read(const choice_columns *columns, const cells *row, const names *labels,
                         score_list *out);

/* Whether the lines are all a rising whole number and a label's id. */
bool choice_lines_have_ids(const char *lines, const names *labels);
/* Reads such a row. */
bool choice_ids_read(const cells *row, score_list *out);

/* Whether a row says only that nothing was detected, as "17," and "None" do. */
bool row_says_nothing(const cells *row, const char *line);
/* Whether it is a line such as "Frame 17:", above that frame's labels. */
bool line_announces_frame(const char *line, double *frame);

#endif
