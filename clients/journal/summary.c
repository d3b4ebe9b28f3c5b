/* Times are grouped and sorted here, which takes a fraction of what SQL's window functions do. */
#include "clients/journal/summary.h"

#include "base/names.h"
#include "base/numeric.h"
#include "base/text.h"

/* The episodes of one goal, or the times that one of its steps was seen. */
typedef struct {
    json_t *row; /* with its goal, and a step's text */
    double_array seconds;
    double complete, faulty; /* counts of episodes */
    double positions;        /* the sum of a step's places in the checklist */
} group;

typedef struct {
    names keys;
    ARRAY(group) groups;
    text key;
} grouping;

/* The columns of both statements below. */
enum { GOAL, TEXT, SECONDS, COMPLETE, MISTAKES, POSITION };

static const char *text_at(sqlite3_stmt *row, int column) {
    return (const char *)sqlite3_column_text(row, column);
}

static gep_status add_row(void *context, sqlite3_stmt *row, gep_error *error) {
    grouping *g = context;
    const char *goal = text_at(row, GOAL), *words = text_at(row, TEXT);
    text_clear(&g->key);
    text_put(&g->key, goal ? goal : "");
    text_put(&g->key, "\n");
    text_put(&g->key, words ? words : "");
    int32_t index = g->key.failed ? -1 : names_add(&g->keys, g->key.at);
    if (index < 0)
        return FAIL_MEMORY(error);
    if ((size_t)index == g->groups.count &&
        !array_push(&g->groups, (group){json_pack("{ss? ss*}", "goal", goal, "text", words)}))
        return FAIL_MEMORY(error);
    group *to = &g->groups.at[index];
    to->complete += sqlite3_column_int(row, COMPLETE) != 0;
    to->faulty += sqlite3_column_int(row, MISTAKES) != 0;
    to->positions += sqlite3_column_double(row, POSITION);
    return array_push(&to->seconds, sqlite3_column_double(row, SECONDS)) ? GEP_OK
                                                                         : FAIL_MEMORY(error);
}

/* Steps come in their usual order, and goals with the commonest first. */
static int by_place(const void *a, const void *b) {
    const group *first = a, *second = b;
    int order = ORDER(first->positions / (double)first->seconds.count,
                      second->positions / (double)second->seconds.count);
    return order ? order : ORDER(second->seconds.count, first->seconds.count);
}

/* The 90th percentile is by the nearest rank. */
static json_t *figures_of(group *g, bool is_goal) {
    enum { TENTHS = 10, NINE = 9 };
    size_t n = g->seconds.count;
    array_sort(&g->seconds, compare_doubles);
    const double *sorted = g->seconds.at;
    json_t *row = json_pack("{sI sf sf}", is_goal ? "episodes" : "seen", (json_int_t)n, "median",
                            (sorted[(n - 1) / 2] + sorted[n / 2]) / 2, "p90",
                            sorted[(NINE * n + NINE) / TENTHS - 1]);
    json_object_update(row, g->row);
    if (is_goal) {
        json_object_set_new(row, "complete", json_real(g->complete / (double)n));
        json_object_set_new(row, "faulty", json_integer((json_int_t)g->faulty));
    }
    return row;
}

static gep_status add_groups(sqlite3 *db, const json_t *filter, bool of_goals, json_t *out,
                             gep_error *error) {
    static const char goals[] =
        "SELECT goal, NULL, seconds, complete, mistakes, 0 FROM episodes e" CHOSEN_EPISODES;
    static const char steps[] =
        "SELECT goal, text, s.seconds, 0, 0, position FROM episodes e"
        " CROSS JOIN steps s ON episode = e.id" CHOSEN_EPISODES " AND s.seconds IS NOT NULL";
    grouping g = {0};
    json_t *rows = json_array();
    gep_status status =
        json_object_set_new(out, of_goals ? "goals" : "steps", rows)
            ? FAIL_MEMORY(error)
            : database_each(db, of_goals ? goals : steps, filter, add_row, &g, error);
    if (!status)
        array_sort(&g.groups, by_place);
    for (group *one = g.groups.at; one < array_end(&g.groups); one++) {
        if (!status && json_array_append_new(rows, figures_of(one, of_goals)))
            status = FAIL_MEMORY(error);
        json_decref(one->row);
        array_free(&one->seconds);
    }
    array_free(&g.groups);
    names_free(&g.keys);
    text_free(&g.key);
    return status;
}

gep_status summary_find(sqlite3 *db, const json_t *filter, json_t *out, gep_error *error) {
    TRY(add_groups(db, filter, true, out, error));
    TRY(add_groups(db, filter, false, out, error));
    TRY(database_list(db,
                      "SELECT goal, kind, label, count(*) AS times FROM episodes e"
                      " CROSS JOIN mistakes ON episode = e.id" CHOSEN_EPISODES " AND e.mistakes > 0"
                      " GROUP BY goal, kind, label ORDER BY times DESC, label",
                      filter, out, "mistakes", error));
    return database_list(
        db,
        "SELECT stream, noticed, message FROM gaps"
        " WHERE noticed >= coalesce(:since, 0) AND noticed < coalesce(:until, 1e18)"
        " AND coalesce(stream = :stream, 1) ORDER BY noticed DESC LIMIT 10",
        filter, out, "gaps", error);
}
