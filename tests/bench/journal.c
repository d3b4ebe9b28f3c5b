/* The journal behind many streams, and questions to one that holds a million episodes. */
#include "proto/wire.h"
#include "tests/bench/bench.h"

#include <arpa/inet.h>
#include <signal.h>
#include <sqlite3.h>
#include <sys/stat.h>
#include <unistd.h>

enum { STREAMS = 1000, FPS = 30, SECONDS = 40, EPISODES = 1000000, DAYS = 30, TRIES = 5 };

#define FIRST_DAY "2026-03-01"
#define ASKED_DAY "2026-03-15"

/* Ten steps of a second, so that episodes come many times as often as people make them. */
static const char *quick_model(void) {
    const char *source = "%labels idle a b c d e f g h i j\n%background idle 0.1\n%fps 30\n"
                         "%restart 1\n%duration idle 1 0.2\n"
                         "Job -> 'a' 'b' 'c' 'd' 'e' 'f' 'g' 'h' 'i' 'j'\n";
    for (int step = 'a'; step <= 'j'; step++)
        source = format("%s%%duration %c 1 0.2\n", source, step);
    return save("job.gep", source);
}

/* The first column of the first row. */
static int64_t ask(sqlite3 *db, const char *sql) {
    sqlite3_stmt *statement = NULL;
    ck_assert_msg(!sqlite3_prepare_v2(db, sql, -1, &statement, NULL), "%s", sqlite3_errmsg(db));
    ck_assert_msg(sqlite3_step(statement) == SQLITE_ROW, "%s", sqlite3_errmsg(db));
    int64_t value = sqlite3_column_int64(statement, 0);
    sqlite3_finalize(statement);
    return value;
}

typedef struct {
    int64_t serial;
    double heard;
} published;

/* Episodes as a subscriber of our own hears them, and how much later each can be read. */
typedef struct {
    sqlite3 *db;
    wire_reader reader;
    ARRAY(published) episodes;
    double_array delays;
} audit;

static void audit_look(audit *a, void *subscriber) {
    static char body[1 << 16];
    while (zmq_recv(subscriber, body, 1, ZMQ_DONTWAIT) >= 0) {
        bool is_episode = *body == 'e';
        int size = zmq_recv(subscriber, body, sizeof body, 0);
        double serial = 0;
        if (!is_episode)
            continue;
        MUST(wire_read(&a->reader, body, (size_t)size, &error));
        ck_assert(wire_number(wire_find(&a->reader.body, "serial"), &serial));
        /* One with no goal has no action, and is not stored. */
        if (wire_find(&a->reader.body, "goal"))
            ck_assert(array_push(&a->episodes, (published){(int64_t)serial, seconds_now()}));
    }
    int64_t stored = ask(a->db, "SELECT max(serial) FROM cursors");
    while (a->delays.count < a->episodes.count && a->episodes.at[a->delays.count].serial <= stored)
        ck_assert(array_push(&a->delays, seconds_now() - a->episodes.at[a->delays.count].heard));
}

static void send_frame(const rig *r, const workload *w, size_t number, text *body) {
    char name[32];
    size_t stream = number % STREAMS, start = w->ends.at[stream % (w->ends.count / 2)];
    size_t frame = (start + number / STREAMS) % workload_frames(w);
    (void)snprintf(name, sizeof name, "bench %zu", stream);
    text_clear(body);
    put_map(body, 2);
    put_key_text(body, "stream", name);
    put_key_floats(body, "probs", w->probs.at + frame * w->labels, w->labels);
    ck_assert(zmq_send(r->ingest, body->at, body->count, 0) >= 0);
}

static void send_frames(const rig *r, const workload *w, audit *a) {
    enum { PAUSE_MICROSECONDS = 5000, PATIENCE_SECONDS = 60 };
    size_t total = (size_t)STREAMS * FPS * SECONDS;
    double began = seconds_now();
    text body = {0};
    for (size_t sent = 0; sent < total; usleep(PAUSE_MICROSECONDS)) {
        double due = fmin((seconds_now() - began) * STREAMS * FPS, (double)(sent + STREAMS));
        for (; sent < total && (double)sent <= due; sent++)
            send_frame(r, w, sent, &body);
        audit_look(a, r->subscriber);
    }
    text_free(&body);
    printf("The frames of %d s were sent in %.1f s.\n\n", SECONDS, seconds_now() - began);
    for (double until = seconds_now() + PATIENCE_SECONDS;
         number_at(rig_ask(r, "{'op': 'status'}"), "frames") < (double)total ||
         a->delays.count < a->episodes.count;
         usleep(PAUSE_MICROSECONDS)) {
        ck_assert_msg(seconds_now() < until, "the journal does not catch up");
        audit_look(a, r->subscriber);
    }
}

static double peak_mebibytes(pid_t process) {
    const char *status = output_of(format("grep VmHWM /proc/%d/status", process));
    return strtod(status + strlen("VmHWM:"), NULL) / 1024;
}

static void follow_streams(sqlite3 **db) {
    workload *w = workload_new("job", quick_model(), NULL);
    workload_simulate(w, 200000, 0.2);
    rig *r = rig_start("--model job.gep");
    zmq_setsockopt(r->subscriber, ZMQ_SUBSCRIBE, "episode/", strlen("episode/"));
    zmq_setsockopt(r->subscriber, ZMQ_UNSUBSCRIBE, "", 0);
    pid_t journal = spawn(GEP " journal j.db" ENDPOINTS " 2>journal.log");
    await_text("journal.log", "ready");
    ck_assert_int_eq(sqlite3_open("j.db", db), SQLITE_OK);
    sqlite3_busy_timeout(*db, 1000);
    audit a = {.db = *db};
    send_frames(r, w, &a);
    double memory = peak_mebibytes(journal);
    ck_assert_int_eq(await(journal, SIGTERM), 0);
    rig_stop(r);
    int64_t stored = ask(*db, format("SELECT count(*) FROM episodes WHERE goal IS NOT NULL"
                                     " AND serial <= %lld",
                                     (long long)array_last(&a.episodes).serial));
    spread delay = spread_of(&a.delays);
    puts(
        "| Simulated streams at 30 fps | episodes | stored | gaps | median delay, s | longest, s | "
        "journal's peak MiB |\n|---|---|---|---|---|---|---|");
    printf("| %d | %zu | %lld | %lld | %.2f | %.2f | %.1f |\n\n", STREAMS, a.episodes.count,
           (long long)stored, (long long)ask(*db, "SELECT count(*) FROM gaps"), delay.median,
           delay.most, memory);
    array_free(&a.episodes);
    wire_reader_free(&a.reader);
}

/* Copies the stored episodes with all their rows, and spreads them evenly over the days. */
static void multiply(sqlite3 *db) {
    long long stored = ask(db, "SELECT max(id) FROM episodes");
#define COPIES                                                                                     \
    " FROM episodes e CROSS JOIN %s ON episode = (e.id - 1) %% %lld + 1 WHERE e.id > %lld;"
    const char *sql = format(
        "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN;"
        "WITH RECURSIVE n(i) AS (SELECT %lld + 1 UNION ALL SELECT i + 1 FROM n WHERE i < %d)"
        " INSERT INTO episodes SELECT i, 'copy', i, stream, goal, complete, reason,"
        " unixepoch('" FIRST_DAY "') + i * %d * 86400.0 / %d, seconds, mistakes"
        " FROM n CROSS JOIN episodes ON id = (i - 1) %% %lld + 1;"
        "INSERT INTO steps SELECT e.id, position, steps.id, label, text, state, optional, done, at,"
        " steps.seconds" COPIES
        "INSERT INTO segments SELECT e.id, label, p, at, segments.seconds" COPIES
        "INSERT INTO mistakes SELECT e.id, kind, label, other, step, p, at" COPIES
        "COMMIT; PRAGMA journal_mode = WAL;",
        stored, EPISODES, DAYS, EPISODES, stored, "steps", stored, stored, "segments", stored,
        stored, "mistakes", stored, stored);
    ck_assert_msg(!sqlite3_exec(db, sql, NULL, NULL, NULL), "%s", sqlite3_errmsg(db));
    ck_assert_int_eq(ask(db, "SELECT count(*) FROM episodes"), EPISODES);
}

static const char *fetch(int port, const char *path) {
    struct sockaddr_in address = {AF_INET, htons((uint16_t)port), {htonl(INADDR_LOOPBACK)}};
    int connection = socket(AF_INET, SOCK_STREAM, 0);
    ck_assert_int_ge(connection, 0);
    ck_assert_int_eq(connect(connection, (struct sockaddr *)&address, sizeof address), 0);
    dprintf(connection, "GET %s HTTP/1.0\r\nHost: 127.0.0.1\r\n\r\n", path);
    text reply = {0};
    char block[1 << 16];
    for (ssize_t size; (size = read(connection, block, sizeof block)) > 0;)
        text_add(&reply, block, (size_t)size);
    close(connection);
    return later(free, reply.at);
}

/* With a port, `question` is a path of the monitor's. Else it has the flags of a report. */
static void time_answer(const char *name, int port, const char *question, const char *expected) {
    double_array seconds = {0};
    for (int i = 0; i < TRIES; i++) {
        double began = seconds_now();
        const char *answer =
            port ? fetch(port, question) : output_of(format(GEP " report j.db %s", question));
        ck_assert(array_push(&seconds, seconds_now() - began));
        assert_has(answer, expected);
    }
    spread s = spread_of(&seconds);
    printf("| %s | %.2f | %.2f |\n", name, s.median, s.most);
}

/* As the page sends a filter. */
static const char *in_hex(const char *words) {
    const char *digits = "";
    for (; *words; words++)
        digits = format("%s%02x", digits, *words);
    return format("%s00", digits);
}

void bench_journal(void) {
    sqlite3 *db = NULL;
    follow_streams(&db);
    multiply(db);
    long long that_day = ask(db, "SELECT count(*) FROM episodes"
                                 " WHERE date(started, 'unixepoch') = '" ASKED_DAY "'");
    sqlite3_close(db);
    struct stat file;
    ck_assert_int_eq(stat("j.db", &file), 0);
    printf("| %d episodes in %.0f MiB, %lld on the day | median, s | longest of %d, s |\n"
           "|---|---|---|\n",
           EPISODES, (double)file.st_size / 1024 / 1024, that_day, TRIES);
    const char *day = "--since " ASKED_DAY " --until " ASKED_DAY;
    time_answer("`gep report`", 0, day, "the whole");
    time_answer("`gep report --csv`", 0, format("%s --csv", day), ASKED_DAY "T23:59");

    pid_t monitor = spawn(GEP " monitor --listen 127.0.0.1:0 --journal j.db" ENDPOINTS
                              " >address 2>monitor.log");
    await_text("address", "/\n");
    int port = (int)strtol(strrchr(load("address"), ':') + 1, NULL, 10);
    time_answer("The page's day", port, format("/history?day=%s", in_hex(ASKED_DAY)),
                format("\"count\":%lld", that_day));
    time_answer("The page's episode", port, format("/history?id=%s", in_hex("500000")),
                "\"segments\":[{");
    ck_assert_int_eq(await(monitor, SIGTERM), 0);
}
