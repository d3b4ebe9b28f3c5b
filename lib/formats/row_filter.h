/* What stands beside the scores in a table's rows: a clock, and which person a row is about. */
#ifndef FORMATS_ROW_FILTER_H
#define FORMATS_ROW_FILTER_H

#include "base/label.h"
#include "formats/cells.h"
#include "formats/json.h"

/* Set `select`, and zero the rest. Columns count from 1, so 0 is none. */
typedef struct {
    const char *select; /* "COLUMN=VALUE", or NULL */

    int clock, subject, selected;
    int time;       /* it may be the same as `clock` */
    double unit;    /* the seconds in one of its units */
    bool vague;     /* the header says that it is a time, and not in what */
    bool has_taken; /* some row was wanted */
    char subject_name[MAX_NAME + 1], latest_subject[MAX_NAME + 1];
    double latest_clock;
} row_filter;

/* Finds the columns. `shift` is the number of columns before the header's first. The error names no
 * place, here and below. */
gep_status row_filter_begin(row_filter *f, const cells *header, size_t shift, const names *labels,
                            gep_error *error);
/* Decides from the first two times what a vague one counts. One that stands still is no time. */
void row_filter_settle_time(row_filter *f, double first, double second);
/* Says whether a row is wanted. It fails if the rows are about several people at once. */
gep_status row_filter_take(row_filter *f, const cells *row, bool *wanted, gep_error *error);
gep_status row_filter_take_json(row_filter *f, const datum *row, bool *wanted, gep_error *error);
/* At the file's end: fails if the selection matched nothing. */
gep_status row_filter_finish(const row_filter *f, gep_error *error);

/* The row's time in seconds, or NaN. */
double row_filter_time(const row_filter *f, const cells *row);
/* Whether a key of JSON says who a frame is about. */
bool names_a_subject(const char *name);

#endif
