/* A classifier's output, row by row: finds the file's form, and hands it to that form's reader. */
#ifndef FORMATS_ROW_READER_H
#define FORMATS_ROW_READER_H

#include "formats/choices.h"
#include "formats/json_rows.h"
#include "formats/text_table.h"

typedef enum {
    FORM_UNKNOWN,
    FORM_ROWS,
    FORM_INDICES,
    FORM_CHOICES,
    FORM_JSON,
    FORM_DETECTIONS
} file_form;

/* Set those before the first blank line, and zero the rest. It must not move once it is fed. */
typedef struct {
    line_buffer in;
    const names *labels;    /* may be NULL */
    const char *background; /* likewise */
    video_filter videos;
    row_filter rows;

    file_form form;
    bool binary;
    size_t count;      /* the rows that have been given */
    size_t next;       /* within `frames`, `indices` or `detections` */
    size_t row_line;   /* where the latest row begins, or 0 */
    size_t blank_line; /* the end of the first long run of them among labels, or 0 */

    table_reader table;
    gep_frames frames;
    int_array indices;
    choice_reader choices;
    json_reader json;
    detection_table detections;
    score_list scores;
} row_reader;

/* With `last`, no more will come. */
gep_status row_reader_feed(row_reader *r, const void *bytes, size_t size, bool last,
                           gep_error *error);
/* Sets `form`, if what has come shows it. */
gep_status row_reader_find_form(row_reader *r, gep_error *error);
/* `out` is empty if more must be fed, or at the end. It lasts until the next call. */
gep_status row_reader_next(row_reader *r, recorded *out, gep_error *error);
/* At the end: fails if the file had no rows, or none that were asked for. */
gep_status row_reader_finish(row_reader *r, gep_error *error);
void row_reader_free(row_reader *r);

/* A trial reads the first `most_rows` of the lines that `r` has, which it borrows. It takes rows
 * that share a frame's number. */
void row_reader_begin_trial(row_reader *trial, const row_reader *r, size_t most_rows);
void row_reader_end_trial(row_reader *trial);

#endif
