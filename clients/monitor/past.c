#include "clients/monitor/past.h"

#include "clients/cli/date.h"
#include "clients/journal/summary.h"

/* A day with more episodes is plotted from a sample, and listed from its end. */
enum { MOST_PLOTTED = 1000, MOST_LISTED = 300 };

static gep_status choose_day(sqlite3 *db, json_t *filter, json_t *out, gep_error *error) {
    char latest[DATE_SIZE] = "";
    const char *day = json_string_value(json_object_get(filter, "day"));
    json_t *rows = json_array();
    gep_status status =
        day ? GEP_OK
            : database_run(db,
                           "SELECT started AS latest FROM episodes e" CHOSEN_EPISODES
                           " ORDER BY started DESC LIMIT 1",
                           filter, rows, error);
    const json_t *started = json_object_get(json_array_get(rows, 0), "latest");
    date_text(json_is_number(started) ? json_number_value(started) : date_now(), latest);
    json_decref(rows);
    TRY(status);
    latest[strcspn(latest, "T")] = '\0';
    day = day ? day : latest;
    if (strpbrk(day, "T ") || !date_parse(day, &(double){0}))
        return FAIL(error, GEP_ERROR_USAGE, "The day must be a date such as 2026-03-02.");
    json_object_set_new(out, "day", json_string(day));
    TRY(history_set_date(filter, "since", day, error));
    return history_set_date(filter, "until", day, error);
}

static gep_status add_episodes(sqlite3 *db, json_t *filter, json_t *out, gep_error *error) {
    const json_t *goals = json_object_get(out, "goals");
    json_int_t count = 0;
    for (size_t i = 0; i < json_array_size(goals); i++)
        count += json_integer_value(json_object_get(json_array_get(goals, i), "episodes"));
    json_object_set_new(out, "count", json_integer(count));
    json_object_set_new(filter, "stride", json_integer(count / MOST_PLOTTED + 1));
    json_object_set_new(filter, "most", json_integer(MOST_LISTED));
    /* The ids are scattered first, since streams that take turns would fall in with a stride. */
    TRY(database_list(db,
                      SELECT_EPISODES CHOSEN_EPISODES
                      " AND id * 40503 % 65521 % :stride = 0 ORDER BY started",
                      filter, out, "plotted", error));
    TRY(database_list(db, SELECT_EPISODES CHOSEN_EPISODES " ORDER BY started DESC LIMIT :most",
                      filter, out, "episodes", error));
    const json_t *episodes = json_object_get(out, "episodes");
    for (size_t i = 0; i < json_array_size(episodes); i++)
        TRY(history_add_mistakes(db, json_array_get(episodes, i), error));
    return GEP_OK;
}

/* What the filters may be set to: the day's names, and the nearest days that have episodes. */
static gep_status add_choices(sqlite3 *db, const json_t *filter, json_t *out, gep_error *error) {
    TRY(database_list(db,
                      "SELECT DISTINCT stream, goal FROM episodes"
                      " WHERE started >= :since AND started < :until LIMIT 5000",
                      filter, out, "names", error));
    return database_list(
        db,
        "SELECT (SELECT date(max(started), 'unixepoch') FROM episodes WHERE started < :since)"
        " AS earlier, (SELECT date(min(started), 'unixepoch') FROM episodes"
        " WHERE started >= :until) AS later",
        filter, out, "days", error);
}

static gep_status answer(sqlite3 *db, json_t *filter, json_t *out, gep_error *error) {
    if (json_object_get(filter, "id")) {
        TRY(database_list(db, SELECT_EPISODES " WHERE id = :id", filter, out, "episodes", error));
        json_t *episode = json_array_get(json_object_get(out, "episodes"), 0);
        return episode ? history_add_details(db, episode, error) : GEP_OK;
    }
    TRY(choose_day(db, filter, out, error));
    TRY(summary_find(db, filter, out, error));
    TRY(add_episodes(db, filter, out, error));
    return add_choices(db, filter, out, error);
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
