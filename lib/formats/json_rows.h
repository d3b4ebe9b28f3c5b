/* JSON lines, or one JSON array, row by row. */
#ifndef FORMATS_JSON_ROWS_H
#define FORMATS_JSON_ROWS_H

#include "formats/line_buffer.h"
#include "formats/row.h"
#include "formats/row_filter.h"
#include "formats/video_filter.h"

/* Set the first four, and zero the rest. */
typedef struct {
    line_buffer *in;
    const names *labels; /* may be NULL */
    video_filter *videos;
    row_filter *rows;

    bool is_session;      /* `gep record` wrote it */
    size_t cut_line;      /* a last line of such a file that was left out, or 0 */
    size_t value_line;    /* where the latest value begins */
    size_t count;         /* the rows that have been given */
    const datum *pending; /* the rest of a list of frames */
    bool in_long_list;    /* the buffer's place is within one, which is read a member at a time */
    arena storage;
    score_list scores;
    ARRAY(float) values;
} json_reader;

/* `out` stays empty if there is no whole row yet. It lasts until the next call. */
gep_status json_rows_next(json_reader *r, recorded *out, gep_error *error);
void json_rows_free(json_reader *r);

#endif
