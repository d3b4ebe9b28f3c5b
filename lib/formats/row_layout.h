/* How a file's rows make frames. It is judged from its first rows, whatever form they have. */
#ifndef FORMATS_ROW_LAYOUT_H
#define FORMATS_ROW_LAYOUT_H

#include "formats/row.h"

#define TIME_ADVICE "write seconds, h:mm:ss, or a date such as 2026-03-02T09:15:04"

enum { SAMPLED_ROWS = 120 };

typedef struct {
    uint64_t label; /* stands for the best one; 0 if nothing was detected */
    bool is_choice; /* the row names one label only */
    double score;   /* that stands after that label, or NaN */
    row_stamp stamp;
} sampled_row;

/* Set the first four, and zero the rest. */
typedef struct {
    double fps;              /* the model's, or 0 */
    bool has_times;          /* the file has a column for them */
    bool vague;              /* the unit of the times is not stated */
    bool may_mark_thousands; /* so the times may have been read as 1,000 times too small */
    sampled_row at[SAMPLED_ROWS];
    size_t count;
} row_sample;

/* Adds a row that has scores. There must be room. */
void row_sample_add(row_sample *sample, const recorded *row);

typedef enum {
    ROWS_ARE_FRAMES,
    ROWS_ARE_RANKS,  /* each has a label and its score, and several make a frame */
    ROWS_ARE_CHANGES /* each holds until the next */
} row_meaning;

/* A zeroed one has a frame in each row, and no use for their stamps. */
typedef struct {
    row_meaning meaning;
    double time_scale; /* turns a row's time into seconds; 0 if it is no clock */

    /* Frames. */
    bool unnamed_is_time; /* the number before each row's scores is its time */
    double stride;        /* of their numbers, or 0 */
    double period; /* in seconds, if their times are too coarse to show it row by row; else 0 */

    /* Ranks: so many make a frame. With 0, those that share a stamp do. */
    size_t ranks;

    /* Changes. */
    double frames_in_unit; /* of their stamps */
    bool is_timed;         /* which are times, and not frames' numbers */
    double last_held;      /* frames */
} row_layout;

/* It fails if the rows can be seen not to be frames, and not what else. The error names no place.
 */
gep_status row_layout_find(row_sample *sample, row_layout *out, gep_error *error);

/* What the rows of one frame share, and what rises from change to change. Or NaN. */
double row_position(const row_layout *layout, const row_stamp *stamp);
/* The score of a row that names one label, whether it stands before or after it. Or NaN. */
double row_score(const recorded *row);

#endif
