/* Segments wait in `open_segments` until their episode comes, and are then moved under it. */
#include "clients/journal/store.h"

#include <math.h>
#include <string.h>

#define OF_STREAM " WHERE daemon = :daemon AND stream = :stream AND serial < :serial"

/* A producer's clock is a wall clock if it shows a date between 2001 and 2286. */
static const double earliest_date = 1e9, latest_date = 1e10;

/* NaN if there is none. */
static double number_in(const json_t *row, const char *key) {
    const json_t *value = json_object_get(row, key);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

/* To the millisecond, or null. */
static void set_seconds(json_t *row, const char *key, double seconds) {
    static const double in_second = 1000;
    json_object_set_new(row, key,
                        isfinite(seconds) ? json_real(round(seconds * in_second) / in_second)
                                          : json_null());
}

/* From an episode's frames to seconds. */
typedef struct {
    const json_t *segments; /* of its actions, in order */
    double fps;
    double first, last; /* the frames at which its actions begin and end; NaN if it has none */
} episode_clock;

/* By the producer's times of the nearest segment, so that a pause of the camera falls where it was.
 * NaN if there are no such times. */
static double producer_time(const episode_clock *c, double frame) {
    const json_t *nearest = json_array_get(c->segments, 0);
    for (size_t i = 1; i < json_array_size(c->segments); i++)
        if (number_in(json_array_get(c->segments, i), "start") <= frame)
            nearest = json_array_get(c->segments, i);
    double start = number_in(nearest, "start"), end = number_in(nearest, "end");
    double began = number_in(nearest, "start_time"), ended = number_in(nearest, "end_time");
    double within = fmin(fmax(frame, start), end);
    return began + (ended - began) * (within - start) / (end - start) + (frame - within) / c->fps;
}

static double seconds_between(const episode_clock *c, double from, double to) {
    double timed = producer_time(c, to) - producer_time(c, from);
    return timed * (to - from) > 0 ? timed : (to - from) / c->fps;
}

static void widen_clock(episode_clock *c, const json_t *spans) {
    for (size_t i = 0; i < json_array_size(spans); i++) {
        c->first = fmin(c->first, number_in(json_array_get(spans, i), "start"));
        c->last = fmax(c->last, number_in(json_array_get(spans, i), "end"));
    }
}

/* The steps count too, since a journal that began within the episode lacks its first segments. */
static episode_clock clock_of(const json_t *body, const json_t *segments) {
    episode_clock c = {segments, number_in(body, "fps"), NAN, NAN};
    widen_clock(&c, segments);
    widen_clock(&c, json_object_get(body, "steps"));
    /* A daemon of the first release states no rate. */
    static const double usual_fps = 30;
    c.fps = c.fps > 0 ? c.fps : usual_fps;
    return c;
}

static double date_of(const episode_clock *c, const json_t *body) {
    double start = number_in(body, "start"), noticed = number_in(body, "noticed");
    double date = producer_time(c, c->first);
    if (isnan(date))
        date = number_in(body, "start_time") + (c->first - start) / c->fps;
    if (date >= earliest_date && date < latest_date)
        return date;
    /* The frames of a fast replay came closer together than its rate says. */
    double arrived = number_in(body, "arrived"), frames = fmax(number_in(body, "end") - start, 1);
    double period = fmin((noticed - arrived) / frames, 1 / c->fps);
    return fmin(arrived + (c->first - start) * period, noticed);
}

/* Each row has a `start` and an `end`, or one `frame`. */
static gep_status store_list(sqlite3 *db, const char *sql, const json_t *list,
                             const episode_clock *c, int64_t episode, gep_error *error) {
    for (size_t i = 0; i < json_array_size(list); i++) {
        json_t *row = json_array_get(list, i);
        double start = fmin(number_in(row, "start"), number_in(row, "frame"));
        json_object_set_new(row, "episode", json_integer(episode));
        json_object_set_new(row, "position", json_integer((json_int_t)i));
        set_seconds(row, "at", seconds_between(c, c->first, start));
        set_seconds(row, "seconds", seconds_between(c, start, number_in(row, "end")));
        TRY(database_run(db, sql, row, NULL, error));
    }
    return GEP_OK;
}

static gep_status store_rows(sqlite3 *db, json_t *body, const episode_clock *c, gep_error *error) {
    static const struct {
        const char *key, *sql;
    } lists[] = {{"segments", "INSERT INTO segments VALUES (:episode, :label, :p, :at, :seconds)"},
                 {"steps",
                  "INSERT INTO steps VALUES (:episode, :position, :id, :label, :text, :state,"
                  " :optional, :done, :at, :seconds)"},
                 {"mistakes",
                  "INSERT INTO mistakes VALUES (:episode, :kind, :label, :other, :step, :p, :at)"},
                 {"corrections", "INSERT INTO corrections VALUES (:episode, :label, :done, :at)"}};
    set_seconds(body, "started", date_of(c, body));
    set_seconds(body, "seconds", seconds_between(c, c->first, c->last));
    size_t mistakes = json_array_size(json_object_get(body, "mistakes"));
    json_object_set_new(body, "mistake_count", json_integer((json_int_t)mistakes));
    TRY(database_run(db,
                     "INSERT OR IGNORE INTO episodes"
                     " (daemon, serial, stream, goal, complete, reason, started, seconds, mistakes)"
                     " VALUES (:daemon, :serial, :stream, :goal, :complete, :reason, :started,"
                     " :seconds, :mistake_count)",
                     body, NULL, error));
    if (!sqlite3_changes(db))
        return GEP_OK;
    int64_t episode = sqlite3_last_insert_rowid(db);
    for (size_t i = 0; i < sizeof lists / sizeof *lists; i++)
        TRY(store_list(db, lists[i].sql, json_object_get(body, lists[i].key), c, episode, error));
    return GEP_OK;
}

/* An episode with no actions is left out. */
static gep_status store_episode(sqlite3 *db, json_t *body, gep_error *error) {
    json_t *segments = json_array();
    if (json_object_set_new(body, "segments", segments))
        return FAIL_MEMORY(error);
    TRY(database_run(
        db,
        "SELECT label, p, start, end, start_time, end_time FROM open_segments" OF_STREAM
        " AND start >= :start AND end <= :end ORDER BY serial",
        body, segments, error));
    episode_clock c = clock_of(body, segments);
    if (!isnan(c.first))
        TRY(store_rows(db, body, &c, error));
    return database_run(db, "DELETE FROM open_segments" OF_STREAM, body, NULL, error);
}

static gep_status store_segment(sqlite3 *db, const json_t *body, gep_error *error) {
    /* Frames that count anew are another stream's: the first was lost with its daemon. */
    TRY(database_run(db, "DELETE FROM open_segments" OF_STREAM " AND end > :start", body, NULL,
                     error));
    if (!json_is_string(json_object_get(body, "label")) ||
        json_is_true(json_object_get(body, "background")))
        return GEP_OK;
    return database_run(db,
                        "INSERT OR IGNORE INTO open_segments VALUES (:daemon, :stream, :serial,"
                        " :label, :p, :start, :end, :start_time, :end_time, :noticed)",
                        body, NULL, error);
}

gep_status store_message(sqlite3 *db, const char *kind, json_t *body, gep_error *error) {
    const char *code = json_string_value(json_object_get(body, "code"));
    if (code && strcmp(code, "gap") == 0)
        return database_run(
            db, "INSERT INTO gaps VALUES (:daemon, nullif(:stream, ''), :noticed, :message)", body,
            NULL, error);
    if (strcmp(kind, "episode") == 0)
        return store_episode(db, body, error);
    return strcmp(kind, "segment") == 0 ? store_segment(db, body, error) : GEP_OK;
}

gep_status store_prune(sqlite3 *db, double before, bool *done, gep_error *error) {
    enum { AT_ONCE = 500 };
    static const char *const statements[] = {
        "DELETE FROM open_segments WHERE noticed < :before",
        "DELETE FROM gaps WHERE noticed < :before",
        ("DELETE FROM episodes WHERE id IN"
         " (SELECT id FROM episodes WHERE started < :before LIMIT :most)")};
    json_t *values = json_pack("{sf si}", "before", before, "most", AT_ONCE);
    gep_status status = GEP_OK;
    for (size_t i = 0; !status && i < sizeof statements / sizeof *statements; i++)
        status = database_run(db, statements[i], values, NULL, error);
    json_decref(values);
    *done = !status && sqlite3_changes(db) < AT_ONCE;
    return status;
}
