/* Text whose lines name labels, row by row. */
#ifndef FORMATS_CHOICES_H
#define FORMATS_CHOICES_H

#include "formats/choice_line.h"
#include "formats/row.h"
#include "formats/row_filter.h"
#include "formats/video_filter.h"

/* Set the first three, and zero the rest. */
typedef struct {
    const names *labels;
    video_filter *videos;
    row_filter *rows;

    bool by_id; /* a line is a frame's number and a label's id */
    choice_columns columns;
    bool has_header, ranks_labels;
    uint64_t title_hash; /* of the line above the first row */
    bool has_stamps;     /* some line had a number before its label */
    bool is_announced;   /* a line of its own has given a frame's number, */
    double announced;    /* which is this */

    cells cells; /* of the latest line */
    score_line found;
    score_list line; /* what that says */
    bool in_turn;    /* it has a label for each of several frames */
    size_t next;     /* of those */
    score_list one;  /* the latest of them that was given */
} choice_reader;

/* The first such line, if this is a header with a column for the choice. Else NULL. */
const char *choices_find_under(choice_reader *r, const char *header);
/* Whether this is such a line, whatever stands above it. */
bool choices_begin_at(choice_reader *r, const char *line);
/* Whether a line that stands before that one is a row too, though it names no label. */
bool choices_is_row(choice_reader *r, const char *line, const char *first_choice);
/* `above` is the line of data before the first row. Errors name no place, here and below. */
gep_status choices_begin(choice_reader *r, const char *above, gep_error *error);
/* Takes a line. If that is one row, `out` gets its scores and its stamp, until the next call. */
gep_status choices_take_line(choice_reader *r, const char *line, recorded *out, gep_error *error);
/* The same for the next row of a line that has several. */
gep_status choices_take_pending(choice_reader *r, recorded *out, gep_error *error);
void choices_free(choice_reader *r);

#endif
