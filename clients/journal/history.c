#include "clients/journal/history.h"

#include "clients/cli/date.h"

#include <string.h>

gep_status history_set_date(json_t *filter, const char *key, const char *written,
                            gep_error *error) {
    double seconds = 0;
    if (!written || !*written)
        return GEP_OK;
    if (!date_parse(written, &seconds))
        return FAIL(
            error, GEP_ERROR_USAGE,
            "--%s takes a date in UTC, such as 2026-03-02 or 2026-03-02T09:15Z, not '%.40s'", key,
            written);
    bool whole_day = strcmp(key, "until") == 0 && !strpbrk(written, "T ");
    json_object_set_new(filter, key, json_real(seconds + (whole_day ? DAY_SECONDS : 0)));
    return GEP_OK;
}

static void make_boolean(json_t *row, const char *key) {
    json_object_set_new(row, key, json_boolean(json_integer_value(json_object_get(row, key))));
}

gep_status history_add_mistakes(sqlite3 *db, json_t *episode, gep_error *error) {
    make_boolean(episode, "complete");
    return database_list(db,
                         "SELECT kind, label, other, step, round(p, 4) AS p, at FROM mistakes"
                         " WHERE episode = :id ORDER BY rowid",
                         episode, episode, "mistakes", error);
}

gep_status history_add_details(sqlite3 *db, json_t *episode, gep_error *error) {
    TRY(database_list(db,
                      "SELECT id, label, text, state, optional, round(done, 4) AS done, at, seconds"
                      " FROM steps WHERE episode = :id ORDER BY position",
                      episode, episode, "steps", error));
    TRY(history_add_mistakes(db, episode, error));
    TRY(database_list(db,
                      "SELECT label, round(p, 4) AS p, at, seconds FROM segments"
                      " WHERE episode = :id ORDER BY at",
                      episode, episode, "segments", error));
    TRY(database_list(db,
                      "SELECT label, done, at FROM corrections WHERE episode = :id ORDER BY rowid",
                      episode, episode, "corrections", error));
    const json_t *steps = json_object_get(episode, "steps");
    const json_t *corrections = json_object_get(episode, "corrections");
    for (size_t i = 0; i < json_array_size(steps); i++)
        make_boolean(json_array_get(steps, i), "optional");
    for (size_t i = 0; i < json_array_size(corrections); i++)
        make_boolean(json_array_get(corrections, i), "done");
    return GEP_OK;
}
