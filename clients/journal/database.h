/* The journal's SQLite file. docs/journal.md has its schema. */
#ifndef JOURNAL_DATABASE_H
#define JOURNAL_DATABASE_H

#include "base/fail.h"

#include <jansson.h>
#include <sqlite3.h>
#include <stdbool.h>

/* Only a writer creates the file. `out` needs database_close() even after a failure. */
gep_status database_open(const char *path, bool writing, sqlite3 **out, gep_error *error);
void database_close(sqlite3 *db);

/* Runs one statement, which must be a constant. Its parameters, such as :stream, are the members of
 * `values`, or NULL where that has none. Each row is appended to `rows`, unless that is NULL, as an
 * object by the columns' names. */
gep_status database_run(sqlite3 *db, const char *sql, const json_t *values, json_t *rows,
                        gep_error *error);
/* The same, but the rows become an array under this key of the object `out`. */
gep_status database_list(sqlite3 *db, const char *sql, const json_t *values, json_t *out,
                         const char *key, gep_error *error);

typedef gep_status (*row_handler)(void *context, sqlite3_stmt *row, gep_error *error);
/* The same, but no row is kept. The handler may run other statements. */
gep_status database_each(sqlite3 *db, const char *sql, const json_t *values, row_handler handle,
                         void *context, gep_error *error);
/* The row as a new object, or NULL when memory runs out. */
json_t *database_row(sqlite3_stmt *statement);

#endif
