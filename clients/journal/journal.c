/* gep journal. Each daemon's cursor is committed with its rows, so whatever was not committed is
 * fetched again: after a kill, and after a write that failed. */
#include "clients/c/client.h"
#include "clients/cli/daemons.h"
#include "clients/cli/date.h"
#include "clients/cli/json.h"
#include "clients/journal/store.h"

#include <math.h>
#include <unistd.h>

enum { MESSAGES_IN_TURN = 2000, IDLE_MICROSECONDS = 50000 };
static const double prune_seconds = 10, patience_seconds = 3;

typedef struct {
    gep_client *client;
    const char *endpoint;
    int64_t cursor; /* as stored */
    double opened;
    bool heard, missed; /* a heartbeat has come; it has been said that none did */
} source;

typedef struct {
    invocation *in;
    sqlite3 *db;
    source sources[MAX_DAEMONS];
    size_t count;
    double keep, pruned;
    bool ready;
    gep_error said; /* the latest failure that was reported */
} journal;

static gep_status open_source(journal *j, source *s) {
    invocation *in = j->in;
    s->opened = cli_now();
    TRY(daemons_open(in, j->count++, &s->client, &s->endpoint));
    json_t *values = json_pack("{ss}", "daemon", s->endpoint), *rows = json_array();
    gep_status status = database_run(j->db, "SELECT serial FROM cursors WHERE daemon = :daemon",
                                     values, rows, &in->error);
    s->cursor = json_integer_value(json_object_get(json_array_get(rows, 0), "serial"));
    json_decref(values);
    json_decref(rows);
    TRY(status);
    client_resume_after(s->client, s->cursor);
    TRY(gep_client_subscribe(s->client, "segment", NULL, &in->error));
    TRY(gep_client_subscribe(s->client, "episode", NULL, &in->error));
    return gep_client_subscribe(s->client, "status", NULL, &in->error);
}

static gep_status begin(journal *j) {
    return sqlite3_get_autocommit(j->db)
               ? database_run(j->db, "BEGIN IMMEDIATE", NULL, NULL, &j->in->error)
               : GEP_OK;
}

/* Takes over `body`. */
static gep_status store(journal *j, const source *s, const char *kind, json_t *body) {
    json_object_set_new(body, "daemon", json_string(s->endpoint));
    json_object_set_new(body, "noticed", json_real(date_now()));
    gep_status status = body ? begin(j) : FAIL_MEMORY(&j->in->error);
    if (!status)
        status = store_message(j->db, kind, body, &j->in->error);
    json_decref(body);
    return status;
}

static gep_status take_heartbeat(journal *j, source *s, const gep_message *m) {
    bool restarted = !s->heard && s->cursor && gep_message_number(m, "epoch") > (double)s->cursor;
    s->heard = true;
    if (!restarted)
        return GEP_OK;
    return store(j, s, "error",
                 json_pack("{ss ss}", "code", "gap", "message",
                           "the daemon restarted while the journal was away, so streams that "
                           "closed before that may be missing"));
}

static gep_status save_cursor(journal *j, source *s) {
    int64_t reached = client_received_until(s->client);
    if (!reached || reached == s->cursor)
        return GEP_OK;
    s->cursor = reached;
    TRY(begin(j));
    json_t *values = json_pack("{ss sI}", "daemon", s->endpoint, "serial", (json_int_t)reached);
    gep_status status =
        database_run(j->db, "INSERT OR REPLACE INTO cursors VALUES (:daemon, :serial)", values,
                     NULL, &j->in->error);
    json_decref(values);
    return status;
}

static gep_status take_turn(journal *j, source *s, bool *busy) {
    const gep_message *m = NULL;
    size_t taken = 0;
    for (; taken < MESSAGES_IN_TURN && gep_client_receive(s->client, 0, &m, NULL) == GEP_OK;
         taken++)
        TRY(strcmp(gep_message_kind(m), "status") == 0
                ? take_heartbeat(j, s, m)
                : store(j, s, gep_message_kind(m), json_from_wire(&m->reader.body)));
    *busy |= taken == MESSAGES_IN_TURN;
    if (!s->heard && !s->missed && cli_now() - s->opened > patience_seconds) {
        cli_warn("gep: no daemon answers at %s; waiting for one", s->endpoint);
        s->missed = true;
    }
    return s->heard ? save_cursor(j, s) : GEP_OK;
}

/* A backlog is deleted in parts, between which new episodes are stored. */
static gep_status prune(journal *j, bool *busy) {
    bool done = true;
    if (!isfinite(j->keep) || cli_now() - j->pruned < prune_seconds)
        return GEP_OK;
    TRY(store_prune(j->db, date_now() - j->keep * DAY_SECONDS, &done, &j->in->error));
    if (done)
        j->pruned = cli_now();
    *busy |= !done;
    return GEP_OK;
}

static gep_status take_round(journal *j) {
    bool busy = false, all_heard = true;
    TRY(prune(j, &busy));
    for (source *s = j->sources; s < j->sources + j->count; s++) {
        TRY(take_turn(j, s, &busy));
        all_heard &= s->heard;
    }
    if (!sqlite3_get_autocommit(j->db)) {
        TRY(database_run(j->db, "COMMIT", NULL, NULL, &j->in->error));
        j->said = (gep_error){0};
    }
    if (all_heard && !j->ready)
        cli_warn("gep: the journal is ready");
    j->ready |= all_heard;
    if (!busy)
        usleep(IDLE_MICROSECONDS);
    return GEP_OK;
}

/* Returns when it is stopped, or at a failure. `opened` says that its clients were made. */
static gep_status follow(journal *j, bool *opened) {
    gep_status status = GEP_OK;
    for (j->count = 0; !status && j->count < daemons_count(j->in);)
        status = open_source(j, &j->sources[j->count]);
    *opened = !status;
    while (!status && !cli_stopped())
        status = take_round(j);
    if (!sqlite3_get_autocommit(j->db))
        database_run(j->db, "ROLLBACK", NULL, NULL, NULL);
    for (source *s = j->sources; s < j->sources + j->count; s++) {
        gep_client_free(s->client);
        *s = (source){0};
    }
    return status;
}

static gep_status keep_following(journal *j) {
    cli_catch_signals();
    for (bool opened = false; !cli_stopped(); sleep(1)) {
        gep_status status = follow(j, &opened);
        if (!status || !opened)
            return status;
        if (strcmp(j->said.message, j->in->error.message) != 0)
            cli_warn("gep: %s. Trying again; what was not stored will be fetched from the daemon",
                     j->in->error.message);
        j->said = j->in->error;
    }
    return GEP_OK;
}

static gep_status run(invocation *in) {
    journal j = {.in = in, .keep = INFINITY, .pruned = -INFINITY};
    TRY(flags_number(&in->flags, "keep", 1e-3, 1e6, &j.keep, &in->error));
    TRY(daemons_check(in));
    gep_status status = database_open(operand(in, 0), true, &j.db, &in->error);
    /* Starting again cannot mend the wrong file, and a service is not restarted after bad usage. */
    if (status == GEP_ERROR_FORMAT)
        status = in->error.status = GEP_ERROR_USAGE;
    else if (!status)
        status = keep_following(&j);
    database_close(j.db);
    return status;
}

const command journal_command = {
    "journal",
    "FILE.db [OPTION...]",
    "Keep finished episodes in SQLite; repeat --publish for more daemons",
    1,
    1,
    FLAGS({"keep", "DAYS", "delete episodes that are older (none)"}),
    USES_CLIENT,
    run};
