/* What the episodes of a journal come to, goal by goal. */
#ifndef JOURNAL_SUMMARY_H
#define JOURNAL_SUMMARY_H

#include "clients/journal/history.h"

/* Fills the object `out` with the arrays "goals", "steps", "mistakes" and "gaps", for the episodes
 * that the filter chooses. */
gep_status summary_find(sqlite3 *db, const json_t *filter, json_t *out, gep_error *error);

#endif
