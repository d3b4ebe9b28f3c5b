/* A table of the truth: which of its columns hold the videos and the labels. */
#ifndef FORMATS_SHEET_H
#define FORMATS_SHEET_H

#include "formats/cells.h"
#include "formats/headings.h"

enum { MAX_COLUMNS = 64, NO_COLUMN = -1 };

/* Set the first six, and `video_column` if it is known or else to NO_COLUMN; zero the rest. */
typedef struct {
    const truth_file *file;
    truth *t;
    char delimiter;
    const char *first_row;
    uint64_t taken; /* a bit for each column of times */
    cells header;   /* empty if there is none */

    int video_column;
    int_array label_columns;
    cells row;
    text label;
} sheet;

/* Chooses by the header's names and the first rows' values. It fails if the labels are in doubt. */
gep_status sheet_choose_columns(sheet *s, gep_error *error);

/* These are of the row that has been split into `row`. The label is NULL without memory. */
const char *sheet_video(const sheet *s);
const char *sheet_label(sheet *s);

void sheet_free(sheet *s);

#endif
