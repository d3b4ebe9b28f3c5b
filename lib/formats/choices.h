/* Text whose lines name labels, frame by frame. */
#ifndef FORMATS_CHOICES_H
#define FORMATS_CHOICES_H

#include "formats/choice_layout.h"
#include "formats/video_filter.h"

/* Set the first four, and zero the rest. */
typedef struct {
    const names *labels;
    video_filter *videos;
    row_filter *rows;
    double fps; /* at which a log's lines are held; 0 if unknown */

    choice_layout layout;
    bool has_header, ranks_labels;
    score_line found;
    score_list line;  /* what the latest line says */
    score_list frame; /* what is given out, unless that is the line */
    bool in_turn;     /* the line has a label for each of several frames */
    size_t next;      /* of those */
    double time;      /* of the latest frame, or NaN */

    /* A log: the labels' ids, and frames since its first line. */
    bool begun;
    int32_t held, coming;
    double origin, given, until;
} choice_reader;

/* `above` is the line of data before the first, or empty. Errors name no place, here and below. */
gep_status choices_begin(choice_reader *r, const char *above, const char *lines, gep_error *error);
/* Takes a line. `out` is set if that is a frame, and lasts until the next call. */
gep_status choices_take_line(choice_reader *r, const char *line, const score_list **out,
                             gep_error *error);
/* The same for a further frame that the lines so far make. With `ended`, no more lines will come.
 */
gep_status choices_take_pending(choice_reader *r, bool ended, const score_list **out,
                                gep_error *error);
void choices_free(choice_reader *r);

#endif
