#include "clients/monitor/past.h"

#include "clients/cli/date.h"
#include "clients/journal/history.h"

enum { MOST_SHOWN = 2000 };

static gep_status choose_day(sqlite3 *db, json_t *filter, json_t *out, gep_error *error) {
    char latest[DATE_SIZE] = "";
    const char *day = json_string_value(json_object_get(filter, "day"));
    json_t *rows = json_array();
    gep_status status =
        day ? GEP_OK
            : database_run(db, "SELECT max(started) AS latest FROM episodes", NULL, rows, error);
    const json_t *started = json_object_get(json_array_get(rows, 0), "latest");
    date_text(json_is_number(started) ? json_number_value(started) : date_now(), latest);
    json_decref(rows);
    TRY(status);
    latest[strcspn(latest, "T")] = '\0';
    day = day ? day : latest;
    json_object_set_new(out, "day", json_string(day));
    TRY(history_set_date(filter, "since", day, error));
    return history_set_date(filter, "until", day, error);
}

static gep_status answer(sqlite3 *db, json_t *filter, json_t *out, gep_error *error) {
    bool one = json_object_get(filter, "id") != NULL;
    json_object_set_new(out, "episodes", json_array());
    json_object_set_new(filter, "limit", json_integer(MOST_SHOWN));
    json_t *episodes = json_object_get(out, "episodes");
    if (!one)
        TRY(choose_day(db, filter, out, error));
    TRY(history_episodes(db, filter, episodes, error));
    if (!one)
        return history_summary(db, filter, out, error);
    return json_array_size(episodes) ? history_add_details(db, json_array_get(episodes, 0), error)
                                     : GEP_OK;
}

/* The file is opened for each request, since the journal may begin after the monitor. */
void past_write(const char *journal, json_t *asked, text *out) {
    sqlite3 *db = NULL;
    gep_error error;
    json_t *found = json_object();
    if (database_open(journal, false, &db, &error) || answer(db, asked, found, &error))
        json_object_set_new(found, "error", json_string(error.message));
    database_close(db);
    char *dumped = json_dumps(found, JSON_COMPACT | JSON_REAL_PRECISION(13));
    out->failed |= !dumped;
    text_put(out, dumped ? dumped : "");
    free(dumped);
    json_decref(found);
}
