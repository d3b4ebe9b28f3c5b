/* Taking one video out of a classifier's output that may hold several. */
#ifndef FORMATS_VIDEO_FILTER_H
#define FORMATS_VIDEO_FILTER_H

#include "base/label.h"
#include "formats/cells.h"

/* Set `wanted`, and zero the rest. */
typedef struct {
    const char *wanted; /* NULL if the file must have only one */
    names seen;         /* the first few */
    bool found;
} video_filter;

/* The column of a header that names videos and is none of the `labels` (which may be NULL), or -1.
 */
int video_column_in(const cells *header, const names *labels);
/* Says whether a row of that video is wanted. It fails at a second video, unless one was chosen. */
gep_status video_filter_take(video_filter *f, const char *name, bool *wanted, gep_error *error);
/* At the file's end: fails if the chosen video never came. */
gep_status video_filter_finish(const video_filter *f, gep_error *error);

#endif
