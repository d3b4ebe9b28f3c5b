#include "clients/journal/history.h"

#include "base/array.h"
#include "clients/cli/date.h"

#define WITHIN(date) date " >= coalesce(:since, -1e18) AND " date " < coalesce(:until, 1e18)"
#define CHOSEN                                                                                     \
    "WITH chosen AS (SELECT * FROM episodes WHERE " WITHIN(                                        \
        "started") " AND (:stream IS NULL OR stream = :stream)"                                    \
                   " AND (:goal IS NULL OR goal = :goal) AND (:faulty IS NULL OR mistakes > 0)) "
/* Over rows that have their `rank` among `n` by their seconds. The second is by the nearest rank.
 */
#define PERCENTILES                                                                                \
    " avg(CASE WHEN rank IN ((n + 1) / 2, (n + 2) / 2) THEN seconds END) AS median,"               \
    " max(CASE WHEN rank = (9 * n + 9) / 10 THEN seconds END) AS p90"
#define RANKED(group, seconds)                                                                     \
    " row_number() OVER (PARTITION BY " group " ORDER BY " seconds ") AS rank,"                    \
    " count(*) OVER (PARTITION BY " group ") AS n"
#define EPISODE_COLUMNS "id, stream, goal, complete, started, seconds, mistakes AS mistake_count"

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

gep_status history_episodes(sqlite3 *db, const json_t *filter, json_t *out, gep_error *error) {
    if (json_object_get(filter, "id"))
        return database_run(db, "SELECT " EPISODE_COLUMNS " FROM episodes WHERE id = :id", filter,
                            out, error);
    return database_run(db,
                        CHOSEN "SELECT * FROM (SELECT " EPISODE_COLUMNS
                               " FROM chosen ORDER BY started DESC"
                               " LIMIT coalesce(:limit, -1)) ORDER BY started, id",
                        filter, out, error);
}

typedef struct {
    const char *key, *sql;
} question;

static gep_status ask(sqlite3 *db, const question *all, size_t count, const json_t *values,
                      json_t *out, gep_error *error) {
    for (const question *q = all; q < all + count; q++) {
        if (json_object_set_new(out, q->key, json_array()))
            return FAIL_MEMORY(error);
        TRY(database_run(db, q->sql, values, json_object_get(out, q->key), error));
    }
    return GEP_OK;
}

static void make_boolean(json_t *row, const char *key) {
    json_object_set_new(row, key, json_boolean(json_integer_value(json_object_get(row, key))));
}

gep_status history_add_details(sqlite3 *db, json_t *episode, gep_error *error) {
    static const question details[] = {
        {"steps", "SELECT id, label, text, state, optional, done, at, seconds FROM steps WHERE "
                  "episode = :id ORDER BY position"},
        {"mistakes",
         "SELECT kind, label, other, step, p, at FROM mistakes WHERE episode = :id ORDER BY rowid"},
        {"segments", "SELECT label, p, at, seconds FROM segments WHERE episode = :id ORDER BY at"},
        {"corrections",
         "SELECT label, done, at FROM corrections WHERE episode = :id ORDER BY rowid"}};
    TRY(ask(db, details, COUNT_OF(details), episode, episode, error));
    const json_t *steps = json_object_get(episode, "steps");
    for (size_t i = 0; i < json_array_size(steps); i++)
        make_boolean(json_array_get(steps, i), "optional");
    make_boolean(episode, "complete");
    return GEP_OK;
}

gep_status history_summary(sqlite3 *db, const json_t *filter, json_t *out, gep_error *error) {
    static const question summary[] = {
        {"goals",
         CHOSEN "SELECT goal, count(*) AS episodes, avg(complete) AS complete, sum(mistakes > 0) "
                "AS faulty," PERCENTILES " FROM (SELECT *," RANKED(
                    "goal", "seconds") " FROM chosen) GROUP BY goal ORDER BY episodes DESC"},
        {"steps",
         CHOSEN "SELECT goal, text, count(*) AS seen," PERCENTILES
                " FROM (SELECT goal, text, position, s.seconds," RANKED(
                    "goal, text", "s.seconds") " FROM chosen c CROSS JOIN steps s ON episode = "
                                               "c.id WHERE s.seconds IS NOT NULL)"
                                               " GROUP BY goal, text ORDER BY avg(position)"},
        {"mistakes", CHOSEN "SELECT goal, kind, label, count(*) AS times FROM chosen c CROSS JOIN "
                            "mistakes ON episode = c.id"
                            " GROUP BY goal, kind, label ORDER BY times DESC, label"},
        {"gaps", "SELECT stream, noticed, message FROM gaps WHERE " WITHIN(
                     "noticed") " ORDER BY noticed DESC LIMIT 10"}};
    return ask(db, summary, COUNT_OF(summary), filter, out, error);
}
