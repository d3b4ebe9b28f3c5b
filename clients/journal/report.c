/* gep report */
#include "base/quote.h"
#include "clients/cli/cli.h"
#include "clients/cli/date.h"
#include "clients/cli/json.h"
#include "clients/journal/summary.h"

enum { SHOWN_MISTAKES = 5 };

static double number_in(const json_t *row, const char *key) {
    return json_number_value(json_object_get(row, key));
}

/* It is safe for a terminal. */
static const char *text_in(const json_t *row, const char *key, const char *absent) {
    char *found = (char *)json_string_value(json_object_get(row, key));
    if (found)
        utf8_sanitize(found);
    return found ? found : absent;
}

static bool is_of_goal(const json_t *row, const json_t *goal) {
    return json_equal(json_object_get(row, "goal"), json_object_get(goal, "goal"));
}

static void print_goal(const json_t *summary, const json_t *goal) {
    const json_t *steps = json_object_get(summary, "steps"),
                 *mistakes = json_object_get(summary, "mistakes");
    printf("%s: %.0f episode%s, %.0f%% complete, %.0f with mistakes\n",
           text_in(goal, "goal", "No goal"), number_in(goal, "episodes"),
           number_in(goal, "episodes") == 1 ? "" : "s", 100 * number_in(goal, "complete"),
           number_in(goal, "faulty"));
    printf("    median       90%%   seen\n  %6.1f s  %6.1f s  %5.0f  the whole\n",
           number_in(goal, "median"), number_in(goal, "p90"), number_in(goal, "episodes"));
    for (size_t i = 0; i < json_array_size(steps); i++) {
        const json_t *step = json_array_get(steps, i);
        if (is_of_goal(step, goal))
            printf("  %6.1f s  %6.1f s  %5.0f  %s\n", number_in(step, "median"),
                   number_in(step, "p90"), number_in(step, "seen"), text_in(step, "text", ""));
    }
    for (size_t i = 0, shown = 0; i < json_array_size(mistakes) && shown < SHOWN_MISTAKES; i++) {
        const json_t *m = json_array_get(mistakes, i);
        if (is_of_goal(m, goal))
            printf("%s  %5.0f  %s %s\n", shown++ ? "" : "  The commonest mistakes:\n",
                   number_in(m, "times"), text_in(m, "kind", ""), text_in(m, "label", ""));
    }
}

static gep_status print_summary(invocation *in, sqlite3 *db, const json_t *filter) {
    json_t *summary = json_object();
    gep_status status = summary_find(db, filter, summary, &in->error);
    const json_t *goals = json_object_get(summary, "goals"),
                 *gaps = json_object_get(summary, "gaps");
    for (size_t i = 0; !status && i < json_array_size(goals); i++)
        print_goal(summary, json_array_get(goals, i));
    if (!status && !json_array_size(goals))
        printf("No episodes.\n");
    for (size_t i = 0; i < json_array_size(gaps); i++) {
        char date[DATE_SIZE];
        const json_t *gap = json_array_get(gaps, i);
        printf("A gap at %s in %s: %s\n", date_text(number_in(gap, "noticed"), date),
               text_in(gap, "stream", "some stream"), text_in(gap, "message", ""));
    }
    json_decref(summary);
    return status;
}

static gep_status print_csv_row(invocation *in, const json_t *episode) {
    const json_t *mistakes = json_object_get(episode, "mistakes");
    text line = {0}, listed = {0};
    for (size_t i = 0; i < json_array_size(mistakes); i++)
        text_format(&listed, "%s%s %s", i ? "; " : "",
                    text_in(json_array_get(mistakes, i), "kind", ""),
                    text_in(json_array_get(mistakes, i), "label", ""));
    quote_csv(&line, text_in(episode, "stream", ""));
    text_put(&line, ",");
    quote_csv(&line, text_in(episode, "goal", ""));
    text_format(&line, ",%s,%s,%.1f,",
                json_is_true(json_object_get(episode, "complete")) ? "true" : "false",
                text_in(episode, "started", ""), number_in(episode, "seconds"));
    quote_csv(&line, text_string(&listed));
    gep_status status = line.failed || listed.failed ? FAIL_MEMORY(&in->error) : GEP_OK;
    printf("%s\n", text_string(&line));
    text_free(&line);
    text_free(&listed);
    return status;
}

typedef struct {
    invocation *in;
    sqlite3 *db;
    size_t count;
} listing;

static gep_status print_json_row(listing *l, const json_t *episode) {
    enum { DIGITS = 13 };
    char *line = json_dumps(episode, JSON_COMPACT | JSON_REAL_PRECISION(DIGITS));
    if (!line)
        return FAIL_MEMORY(&l->in->error);
    printf("%s\n%s", l->count++ ? "," : "", line);
    free(line);
    return GEP_OK;
}

static gep_status print_episode(void *context, sqlite3_stmt *row, gep_error *error) {
    listing *l = context;
    char date[DATE_SIZE];
    json_t *episode = database_row(row);
    json_object_set_new(episode, "started",
                        json_string(date_text(number_in(episode, "started"), date)));
    gep_status status =
        (l->in->json ? history_add_details : history_add_mistakes)(l->db, episode, error);
    if (!status)
        status = l->in->json ? print_json_row(l, episode) : print_csv_row(l->in, episode);
    json_decref(episode);
    return status;
}

/* Only one episode is held at a time. */
static gep_status print_episodes(invocation *in, sqlite3 *db, const json_t *filter) {
    printf(in->json ? "{\"episodes\":[" : "stream,goal,complete,started,seconds,mistakes\n");
    TRY(database_each(db, SELECT_EPISODES CHOSEN_EPISODES " ORDER BY started, id", filter,
                      print_episode, &(listing){in, db}, &in->error));
    if (in->json)
        printf("\n]}\n");
    return GEP_OK;
}

static gep_status run(invocation *in) {
    sqlite3 *db = NULL;
    json_t *filter =
        json_pack("{ss* ss*}", "stream", option(in, "stream"), "goal", option(in, "goal"));
    gep_status status =
        filter ? history_set_date(filter, "since", option(in, "since"), &in->error)
               : FAIL(&in->error, GEP_ERROR_USAGE, "--stream and --goal must be UTF-8");
    if (!status)
        status = history_set_date(filter, "until", option(in, "until"), &in->error);
    if (!status)
        status = database_open(operand(in, 0), false, &db, &in->error);
    if (!status)
        status = (in->json || option(in, "csv") ? print_episodes : print_summary)(in, db, filter);
    database_close(db);
    json_decref(filter);
    return status;
}

const command report_command = {"report",
                                "FILE.db [OPTION...]",
                                "Summarise a journal, or list its episodes",
                                1,
                                1,
                                FLAGS({"stream", "NAME", "only this stream"},
                                      {"goal", "NAME", "only this goal"},
                                      {"since", "DATE", "from this day or time, in UTC"},
                                      {"until", "DATE", "through this day, or up to this time"},
                                      {"csv", NULL, "list the episodes as CSV"}, JSON_FLAG),
                                USES_NOTHING,
                                run};
