/* What a reader gives: a row of a file, a frame, or a message. */
#ifndef FORMATS_ROW_H
#define FORMATS_ROW_H

#include "formats/detection_table.h"
#include "formats/scores.h"

/* At most one of the first three is set. */
typedef struct {
    const float *row; /* of `width` values; in the order of the labels, if those are known */
    const score_list *scores;
    const detection_row *detections; /* `width` of them, which end together */
    size_t width;
    const datum *message; /* the JSON object that it came as, or NULL */
    size_t line;          /* 0 if the file is no text */
    row_stamp stamp;      /* a frame's `time` is in seconds */
} recorded;

#define NOTHING_RECORDED ((recorded){.stamp = NO_STAMP})

static inline bool is_recorded(const recorded *found) {
    return found->row || found->scores || found->detections || found->message;
}

#endif
