/* From a daemon's messages to the journal's rows. */
#ifndef JOURNAL_STORE_H
#define JOURNAL_STORE_H

#include "clients/journal/database.h"

/* Stores a segment, an episode or a gap, and passes over other kinds. `body` has the message's keys
 * with "daemon" and "noticed", and gains others. A message that is stored already changes nothing.
 */
gep_status store_message(sqlite3 *db, const char *kind, json_t *body, gep_error *error);
/* Deletes some of what is older than this date. `done` says that it was all. */
gep_status store_prune(sqlite3 *db, double before, bool *done, gep_error *error);

#endif
