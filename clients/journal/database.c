#include "clients/journal/database.h"

#include "clients/cli/json.h"

#include <string.h>

/* The id spells "gepj". */
enum { APPLICATION_ID = 0x6765706a, JOURNAL_FORMAT = 1, BUSY_MILLISECONDS = 1000 };

static const char schema[] =
    "BEGIN; PRAGMA application_id = 0x6765706a; PRAGMA user_version = 1;"
    "CREATE TABLE episodes (id INTEGER PRIMARY KEY, daemon TEXT NOT NULL, serial INTEGER NOT NULL,"
    " stream TEXT NOT NULL, goal TEXT, complete INTEGER NOT NULL, reason TEXT,"
    " started REAL NOT NULL, seconds REAL NOT NULL, mistakes INTEGER NOT NULL, UNIQUE (daemon, "
    "serial));"
    "CREATE INDEX episodes_by_start ON episodes (started);"
    "CREATE TABLE steps (episode INTEGER NOT NULL REFERENCES episodes ON DELETE CASCADE,"
    " position INTEGER NOT NULL, id TEXT, label TEXT, text TEXT, state TEXT, optional INTEGER, "
    "done REAL,"
    " at REAL, seconds REAL, PRIMARY KEY (episode, position)) WITHOUT ROWID;"
    "CREATE TABLE mistakes (episode INTEGER NOT NULL REFERENCES episodes ON DELETE CASCADE,"
    " kind TEXT, label TEXT, other TEXT, step TEXT, p REAL, at REAL);"
    "CREATE INDEX mistakes_by_episode ON mistakes (episode);"
    "CREATE TABLE corrections (episode INTEGER NOT NULL REFERENCES episodes ON DELETE CASCADE,"
    " label TEXT, done INTEGER, at REAL);"
    "CREATE INDEX corrections_by_episode ON corrections (episode);"
    "CREATE TABLE segments (episode INTEGER NOT NULL REFERENCES episodes ON DELETE CASCADE,"
    " label TEXT, p REAL, at REAL, seconds REAL);"
    "CREATE INDEX segments_by_episode ON segments (episode);"
    "CREATE TABLE open_segments (daemon TEXT, stream TEXT, serial INTEGER, label TEXT, p REAL,"
    " start INTEGER, end INTEGER, start_time REAL, end_time REAL, noticed REAL,"
    " PRIMARY KEY (daemon, stream, serial)) WITHOUT ROWID;"
    "CREATE TABLE gaps (daemon TEXT, stream TEXT, noticed REAL, message TEXT);"
    "CREATE TABLE cursors (daemon TEXT PRIMARY KEY, serial INTEGER NOT NULL);"
    "COMMIT;";

static gep_status refuse(sqlite3 *db, const char *path, gep_error *error) {
    int code = sqlite3_errcode(db);
    const char *advice = "check the file, its folder and their rights";
    if (code == SQLITE_BUSY || code == SQLITE_LOCKED)
        advice = "end the transaction of the program that holds it";
    else if (code == SQLITE_FULL || code == SQLITE_IOERR)
        advice = "free some space on its disk, and bound it with --keep";
    else if (code == SQLITE_CORRUPT)
        advice = "save what is left with sqlite3's .recover, and begin a new file";
    else if (code == SQLITE_NOTADB)
        advice = "this is no journal of gep's, so name another file";
    return FAIL(error, code == SQLITE_NOTADB ? GEP_ERROR_FORMAT : GEP_ERROR_IO, "%s: %s; %s", path,
                sqlite3_errmsg(db), advice);
}

static void bind_values(sqlite3_stmt *statement, const json_t *values) {
    for (int i = 1; i <= sqlite3_bind_parameter_count(statement); i++) {
        const json_t *value =
            json_object_get(values, sqlite3_bind_parameter_name(statement, i) + 1);
        if (json_is_string(value))
            sqlite3_bind_text(statement, i, json_string_value(value), -1, NULL);
        else if (json_is_integer(value) || json_is_boolean(value))
            sqlite3_bind_int64(statement, i, json_integer_value(value) + json_is_true(value));
        else if (json_is_real(value))
            sqlite3_bind_double(statement, i, json_real_value(value));
    }
}

json_t *database_row(sqlite3_stmt *statement) {
    json_t *row = json_object();
    for (int i = 0; i < sqlite3_column_count(statement); i++) {
        int type = sqlite3_column_type(statement, i);
        json_t *value = type == SQLITE_INTEGER ? json_integer(sqlite3_column_int64(statement, i))
                        : type == SQLITE_FLOAT ? json_finite(sqlite3_column_double(statement, i))
                        : type == SQLITE_TEXT
                            ? json_string((const char *)sqlite3_column_text(statement, i))
                            : NULL;
        json_object_set_new(row, sqlite3_column_name(statement, i), value ? value : json_null());
    }
    return row;
}

/* Statements stay prepared until the database is closed. */
static sqlite3_stmt *prepared(sqlite3 *db, const char *sql) {
    sqlite3_stmt *statement = sqlite3_next_stmt(db, NULL);
    while (statement && strcmp(sqlite3_sql(statement), sql) != 0)
        statement = sqlite3_next_stmt(db, statement);
    if (!statement)
        sqlite3_prepare_v2(db, sql, -1, &statement, NULL);
    return statement;
}

gep_status database_each(sqlite3 *db, const char *sql, const json_t *values, row_handler handle,
                         void *context, gep_error *error) {
    sqlite3_stmt *statement = prepared(db, sql);
    if (!statement)
        return refuse(db, sqlite3_db_filename(db, "main"), error);
    bind_values(statement, values);
    gep_status status = GEP_OK;
    for (int code; !status && (code = sqlite3_step(statement)) != SQLITE_DONE;)
        status = code == SQLITE_ROW ? handle(context, statement, error)
                                    : refuse(db, sqlite3_db_filename(db, "main"), error);
    sqlite3_reset(statement);
    sqlite3_clear_bindings(statement);
    return status;
}

static gep_status append_row(void *rows, sqlite3_stmt *row, gep_error *error) {
    return rows && json_array_append_new(rows, database_row(row)) ? FAIL_MEMORY(error) : GEP_OK;
}

gep_status database_run(sqlite3 *db, const char *sql, const json_t *values, json_t *rows,
                        gep_error *error) {
    return database_each(db, sql, values, append_row, rows, error);
}

gep_status database_list(sqlite3 *db, const char *sql, const json_t *values, json_t *out,
                         const char *key, gep_error *error) {
    json_t *rows = json_array();
    if (json_object_set_new(out, key, rows))
        return FAIL_MEMORY(error);
    return database_run(db, sql, values, rows, error);
}

/* It writes nothing to a file that is not ours. */
static gep_status check_format(sqlite3 *db, const char *path, bool writing, gep_error *error) {
    json_t *rows = json_array();
    gep_status status = database_run(
        db,
        "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master) AS tables"
        " FROM pragma_application_id, pragma_user_version",
        NULL, rows, error);
    json_int_t id = 0, format = 0, tables = 0;
    json_unpack(rows, "[{sI sI sI}]", "application_id", &id, "user_version", &format, "tables",
                &tables);
    json_decref(rows);
    TRY(status);
    bool is_new = !id && !tables && writing;
    if (!is_new && id != APPLICATION_ID)
        return FAIL(error, GEP_ERROR_FORMAT, "%s: this is no journal of gep's; name another file",
                    path);
    if (format > JOURNAL_FORMAT)
        return FAIL(error, GEP_ERROR_FORMAT,
                    "%s: this release reads journals of format %d only; upgrade gepd", path,
                    JOURNAL_FORMAT);
    static const char settings[] =
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA foreign_keys = ON;";
    if ((writing && sqlite3_exec(db, settings, NULL, NULL, NULL)) ||
        (is_new && sqlite3_exec(db, schema, NULL, NULL, NULL)))
        return refuse(db, path, error);
    return GEP_OK;
}

gep_status database_open(const char *path, bool writing, sqlite3 **out, gep_error *error) {
    int flags = writing ? SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE : SQLITE_OPEN_READONLY;
    if (sqlite3_open_v2(path, out, flags, NULL))
        return refuse(*out, path, error);
    sqlite3_busy_timeout(*out, BUSY_MILLISECONDS);
    TRY(check_format(*out, path, writing, error));
    /* All that a reader asks is answered from one state of the file. */
    return writing ? GEP_OK : database_run(*out, "BEGIN", NULL, NULL, error);
}

void database_close(sqlite3 *db) {
    for (sqlite3_stmt *statement; db && (statement = sqlite3_next_stmt(db, NULL));)
        sqlite3_finalize(statement);
    sqlite3_close(db);
}
