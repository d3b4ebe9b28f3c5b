/* What stands beside the scores in a file's rows: their clocks, and which person each is about. */
#ifndef FORMATS_ROW_FILTER_H
#define FORMATS_ROW_FILTER_H

#include "base/label.h"
#include "formats/cells.h"
#include "formats/frames.h"
#include "formats/json.h"

/* What the name of a column, or a key of JSON, says that it holds. */
typedef enum {
    COLUMN_OTHER,
    COLUMN_FRAME,
    COLUMN_TIME,
    COLUMN_SUBJECT,
    COLUMN_CHOICE,
    COLUMN_SCORE
} column_role;

column_role column_role_of(const char *name);

enum { WATCHED_COLUMNS = 8, WATCHED_BYTES = 48 };

/* A column of no known meaning. It names people if its values take turns within each frame. */
typedef struct {
    int column;
    char name[WATCHED_BYTES], latest[WATCHED_BYTES];
    char first[WATCHED_BYTES]; /* the value that it had before its first turn */
    size_t turns;              /* from that value to another */
} watched_column;

/* Set the first two, and zero the rest. Columns count from 1, so 0 is none. */
typedef struct {
    const char *select; /* "COLUMN=VALUE", or NULL */
    bool shares_frames; /* one person's frame may have several rows */

    int frame, time, subject, selected;
    double unit;             /* the seconds in one unit of the time, as far as its name says */
    bool vague;              /* its name says that it is a time, and not in what */
    bool may_mark_thousands; /* some time in a fine unit is written like 7,000 or 7.000 */
    double days;             /* seconds to add to a time of day, which has passed midnight */
    bool has_taken;          /* some row was wanted */
    char subject_name[MAX_NAME + 1], latest_subject[MAX_NAME + 1];
    row_stamp latest;
    watched_column watched[WATCHED_COLUMNS];
    size_t watched_count;
} row_filter;

/* Finds the columns. `shift` is the number of columns before the header's first. The error names no
 * place, here and below. */
gep_status row_filter_begin(row_filter *f, const cells *header, size_t shift, const names *labels,
                            gep_error *error);
/* Says whether a row is wanted, and then sets the frame and the time of `stamp`. It fails if the
 * rows are about several people at once. */
gep_status row_filter_take(row_filter *f, const cells *row, bool *wanted, row_stamp *stamp,
                           gep_error *error);
gep_status row_filter_take_json(row_filter *f, const datum *row, const names *labels, bool *wanted,
                                row_stamp *stamp, gep_error *error);
/* At the file's end: fails if the selection matched nothing. */
gep_status row_filter_finish(const row_filter *f, gep_error *error);

/* A number, a time of day, or a date with a time. The last two are in seconds. Else NaN. */
double clock_value(const char *cell);
/* Whether a JSON value is a message of the protocol, which is taken as the daemon would take it. */
bool is_protocol_message(const datum *value);

#endif
