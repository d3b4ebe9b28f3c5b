/* Tables of detections: a header with label, start, end and perhaps p, and a row for each. */
#ifndef FORMATS_DETECTION_TABLE_H
#define FORMATS_DETECTION_TABLE_H

#include "formats/video_filter.h"

typedef struct {
    const char *label;
    double start, end, p;
    size_t line;
} detection_row;

/* A zeroed one is empty. */
typedef struct {
    ARRAY(detection_row) rows; /* in order of their ends */
    names labels;
} detection_table;

bool detection_header_is(const char *line);
/* `header` is that line of `content`. */
gep_status detection_table_read(const char *name, const char *content, const char *header,
                                video_filter *videos, detection_table *out, gep_error *error);
void detection_table_free(detection_table *t);

#endif
