/* Questions to a journal. A filter is an object with any of "stream", "goal", "since", "until",
 * "faulty" and "id". Each function appends rows to the array `out`. */
#ifndef JOURNAL_HISTORY_H
#define JOURNAL_HISTORY_H

#include "clients/journal/database.h"

/* Reads a date into the filter under this key. An `until` that is only a day includes that day. */
gep_status history_set_date(json_t *filter, const char *key, const char *written, gep_error *error);

/* In the order of their starts: the latest "limit" of them, or all. */
gep_status history_episodes(sqlite3 *db, const json_t *filter, json_t *out, gep_error *error);
/* Gives one of those its steps, mistakes, segments and corrections. */
gep_status history_add_details(sqlite3 *db, json_t *episode, gep_error *error);

/* Fills the object `out` with the arrays "goals", "steps", "mistakes" and "gaps". */
gep_status history_summary(sqlite3 *db, const json_t *filter, json_t *out, gep_error *error);

#endif
