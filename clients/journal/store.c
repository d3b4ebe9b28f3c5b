#include "clients/journal/store.h"

#include <string.h>

#define OF_STREAM " WHERE daemon = :daemon AND stream = :stream AND serial < :serial"
#define OF_EPISODE OF_STREAM " AND start >= :start AND end <= :end"

/* The producer's clock is a wall clock if it shows a date between 2001 and 2286. Times within an
 * episode count from its first action, in that clock's seconds if it has one. */
static const char find_timing[] =
    "SELECT first, period, (last - first) * period AS seconds,"
    " CASE WHEN first_time BETWEEN 1e9 AND 1e10 THEN first_time"
    "  ELSE min(coalesce(:arrived + (first - :start) * :arrival_period, :noticed), :noticed) END "
    "AS started"
    " FROM (SELECT coalesce(min(start), :start) AS first, coalesce(max(end), :end) AS last, "
    "count(*) AS actions,"
    "  coalesce(min(start_time), :start_time) AS first_time,"
    "  CASE WHEN max(end_time) > min(start_time) THEN (max(end_time) - min(start_time)) / "
    "(max(end) - min(start))"
    "   ELSE 1.0 / coalesce(:fps, 30) END AS period FROM open_segments" OF_EPISODE ")"
    " WHERE actions > 0 OR :begun";

static gep_status store_list(sqlite3 *db, const char *sql, json_t *body, const char *key,
                             gep_error *error) {
    const json_t *list = json_object_get(body, key);
    for (size_t i = 0; i < json_array_size(list); i++) {
        json_t *row = json_array_get(list, i);
        json_object_set_new(row, "position", json_integer((json_int_t)i));
        static const char *const shared[] = {"episode", "first", "period"};
        for (size_t k = 0; k < sizeof shared / sizeof *shared; k++)
            json_object_set(row, shared[k], json_object_get(body, shared[k]));
        TRY(database_run(db, sql, row, NULL, error));
    }
    return GEP_OK;
}

static gep_status store_rows(sqlite3 *db, json_t *body, gep_error *error) {
    TRY(database_run(db,
                     "INSERT OR IGNORE INTO episodes (daemon, serial, stream, goal, complete, "
                     "reason, started, seconds, mistakes)"
                     " VALUES (:daemon, :serial, :stream, :goal, :complete, :reason, :started, "
                     ":seconds, :mistake_count)",
                     body, NULL, error));
    if (!sqlite3_changes(db))
        return GEP_OK;
    json_object_set_new(body, "episode", json_integer(sqlite3_last_insert_rowid(db)));
    TRY(database_run(db,
                     "INSERT INTO segments SELECT :episode, label, p, (start - :first) * :period, "
                     "(end - start) * :period"
                     " FROM open_segments" OF_EPISODE " ORDER BY serial",
                     body, NULL, error));
    TRY(store_list(db,
                   "INSERT INTO steps VALUES (:episode, :position, :id, :label, :text, :state, "
                   ":optional, :done,"
                   " (:start - :first) * :period, (:end - :start) * :period)",
                   body, "steps", error));
    TRY(store_list(db,
                   "INSERT INTO mistakes VALUES (:episode, :kind, :label, :other, :step, :p, "
                   "(:frame - :first) * :period)",
                   body, "mistakes", error));
    return store_list(
        db, "INSERT INTO corrections VALUES (:episode, :label, :done, (:frame - :first) * :period)",
        body, "corrections", error);
}

static double number_in(const json_t *body, const char *key) {
    return json_number_value(json_object_get(body, key));
}

static bool has_begun(const json_t *body) {
    const json_t *steps = json_object_get(body, "steps");
    for (size_t i = 0; i < json_array_size(steps); i++)
        if (json_is_integer(json_object_get(json_array_get(steps, i), "start")))
            return true;
    return false;
}

/* An episode with no actions is left out. */
static gep_status store_episode(sqlite3 *db, json_t *body, gep_error *error) {
    /* The frames of a fast replay came closer together than its rate says. */
    double frames = number_in(body, "end") - number_in(body, "start"), fps = number_in(body, "fps");
    double period =
        (number_in(body, "noticed") - number_in(body, "arrived")) / (frames > 1 ? frames : 1);
    json_object_set_new(body, "arrival_period", json_real(period * fps > 1 ? 1 / fps : period));
    json_object_set_new(body, "begun", json_boolean(has_begun(body)));
    json_object_set_new(
        body, "mistake_count",
        json_integer((json_int_t)json_array_size(json_object_get(body, "mistakes"))));
    json_t *timing = json_array();
    gep_status status = database_run(db, find_timing, body, timing, error);
    if (!status && json_object_update(body, json_array_get(timing, 0)) == 0)
        status = store_rows(db, body, error);
    json_decref(timing);
    return status ? status
                  : database_run(db, "DELETE FROM open_segments" OF_STREAM, body, NULL, error);
}

gep_status store_message(sqlite3 *db, const char *kind, json_t *body, gep_error *error) {
    const char *code = json_string_value(json_object_get(body, "code"));
    if (code && strcmp(code, "gap") == 0)
        return database_run(
            db, "INSERT INTO gaps VALUES (:daemon, nullif(:stream, ''), :noticed, :message)", body,
            NULL, error);
    if (strcmp(kind, "episode") == 0)
        return store_episode(db, body, error);
    if (strcmp(kind, "segment") != 0)
        return GEP_OK;
    return database_run(db,
                        "INSERT OR IGNORE INTO open_segments SELECT :daemon, :stream, :serial, "
                        ":label, :p, :start, :end,"
                        " :start_time, :end_time, :noticed WHERE :label IS NOT NULL AND NOT "
                        "coalesce(:background, 0)",
                        body, NULL, error);
}

gep_status store_prune(sqlite3 *db, double before, gep_error *error) {
    static const char episodes[] = "DELETE FROM episodes WHERE id IN"
                                   " (SELECT id FROM episodes WHERE started < :before LIMIT 2000)";
    static const char *const statements[] = {episodes,
                                             "DELETE FROM open_segments WHERE noticed < :before",
                                             "DELETE FROM gaps WHERE noticed < :before"};
    json_t *values = json_pack("{sf}", "before", before);
    gep_status status = GEP_OK;
    for (size_t i = 0; !status && i < sizeof statements / sizeof *statements; i++)
        status = database_run(db, statements[i], values, NULL, error);
    json_decref(values);
    return status;
}
