/* Text tables of frames. The layout is found from the first rows; more text may be fed later. */
#ifndef FORMATS_TEXT_TABLE_H
#define FORMATS_TEXT_TABLE_H

#include "formats/frames.h"
#include "formats/row_filter.h"
#include "formats/video_filter.h"

typedef struct {
    const char *name;
    const names *labels;    /* may be NULL */
    const char *background; /* may be NULL */
    video_filter *videos;
    row_filter *rows;
    size_t most_rows; /* to read in one call; 0 for all */
    int video_column; /* or -1 */
    char delimiter;   /* 0 until a row of numbers has been seen */
    size_t columns, line;
    int_array column_of;   /* by label, but for a background that has no column */
    bool lacks_background; /* and the header names all the others */
    bool by_name;          /* the header named the columns */
    bool first_is_unnamed; /* the first column has no known meaning, and may be a clock */
    bool has_empty_rows;   /* a row of delimiters alone is a frame in which nothing was detected */
    size_t empty_rows, first_empty_line; /* those that were taken so */
    cells cells;
} table_reader;

/* Whether a line is a row of numbers under some delimiter. */
bool table_has_numbers(table_reader *reader, const char *line);
/* Appends the rows of some whole lines. While `delimiter` stays 0, nothing has been consumed. */
gep_status table_read(table_reader *reader, const char *lines, gep_frames *out, gep_error *error);
void table_reader_free(table_reader *reader);

#endif
