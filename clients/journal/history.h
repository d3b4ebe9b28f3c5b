/* Questions to a journal. A filter is an object with any of "stream", "goal", "since", "until" and
 * "faulty". */
#ifndef JOURNAL_HISTORY_H
#define JOURNAL_HISTORY_H

#include "clients/journal/database.h"

/* For a statement over `episodes e`: those that the filter chooses. */
#define CHOSEN_EPISODES                                                                            \
    " WHERE started >= coalesce(:since, 0) AND started < coalesce(:until, 1e18)"                   \
    " AND (:stream IS NULL OR stream = :stream) AND (:goal IS NULL OR goal = :goal)"               \
    " AND (:faulty IS NULL OR e.mistakes > 0)"
#define SELECT_EPISODES                                                                            \
    "SELECT id, stream, goal, complete, started, seconds, mistakes AS mistake_count FROM "         \
    "episodes e"

/* Reads a date into the filter under this key. An `until` that is only a day includes that day. */
gep_status history_set_date(json_t *filter, const char *key, const char *written, gep_error *error);

/* Gives a row of SELECT_EPISODES its mistakes. */
gep_status history_add_mistakes(sqlite3 *db, json_t *episode, gep_error *error);
/* Gives it those, and its steps, segments and corrections. */
gep_status history_add_details(sqlite3 *db, json_t *episode, gep_error *error);

#endif
