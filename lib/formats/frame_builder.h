/* Makes frames of a file's rows, as their layout says. */
#ifndef FORMATS_FRAME_BUILDER_H
#define FORMATS_FRAME_BUILDER_H

#include "formats/row_layout.h"

/* A row that outlasts its reader's. */
typedef struct {
    recorded row;
    ARRAY(float) values;
    score_list scores;
} kept_row;

/* Set the first three, and zero the rest. */
typedef struct {
    row_layout layout;
    bool has_times;  /* the file has a column for them */
    bool fills_gaps; /* where frames' numbers skip, nothing was detected */

    size_t rows;
    row_stamp first, latest;
    size_t repeats; /* rows that had the frame's number of the row before */
    names strings;  /* of the kept rows */
    kept_row held;  /* what is given out, */
    double copies;  /* so many more times */
    kept_row coming;
    bool has_coming;
    double given;               /* frames so far */
    char warning[WARNING_SIZE]; /* the first, which names no place */
    size_t warned_line;
} frame_builder;

/* Takes a row that has scores, or NULL at the file's end. Take all frames that are ready first. If
 * the row is a frame as it is, `passes` is set and its time is corrected. Errors name no place. */
gep_status frame_builder_take(frame_builder *b, recorded *row, bool *passes, gep_error *error);
/* False if no frame is ready. It lasts until the next row is taken. */
bool frame_builder_next(frame_builder *b, recorded *out);
void frame_builder_free(frame_builder *b);

#endif
