/* Live streams of real classifier output, each from a client of its own, while the daemon is
 * killed, restarted, stalled and reloaded at random, and its model is edited. */
#include "clients/c/message.h"
#include "clients/cli/json.h"
#include "proto/socket_options.h"
#include "tests/bench/bench.h"

#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { STREAMS = 100, FAULTS = 100, EDITS = 12, FRAMES_PER_SECOND = 30, MAX_FRAMES = 8192 };

typedef enum { FAULT_RESTART, FAULT_RELOAD, FAULT_KILL, FAULT_STALL, FAULT_KINDS } fault;

typedef struct {
    gep_client *client;
    size_t sent;
    bool accepted[MAX_FRAMES]; /* by seq: a prediction came */
    json_t *segments, *episodes;
    json_t *earlier; /* the final messages of streams that an edit has closed */
    size_t closures, closed_frames;
    double last_frame;            /* in the latest prediction */
    double predicted[MAX_FRAMES]; /* by frame: when that came */
    bool ended;
} camera;

typedef struct {
    const workload *w;
    camera *cameras;
    void *subscriber;
    gep_message message;
    pid_t daemon;
    double began;
    size_t repeats, faults[FAULT_KINDS];
    double killed;    /* when the daemon last was */
    double most_lost; /* how long before that a frame had been decoded that was then lost */
} trial;

static void start_daemon(trial *t) {
    t->daemon = spawn(GEPD ENDPOINTS " --model edited.gep --state state 2>>log");
}

/* Each `version` is another model, but comments and blank lines change nothing. */
static void edit_model(const trial *t, size_t version, size_t comment) {
    const gep_model *model = t->w->model;
    const char *rule =
        version ? format("Unused%zu -> '%s'\n", version, gep_model_label(model, 1)) : "";
    save("edited.gep", format("# %zu\n\n%s\n%s", comment, load(t->w->path), rule));
}

/* Checks that the segments cover a stream's frames once, and returns how many there are. */
static size_t count_covered(const camera *c, double frames) {
    double end = 0;
    for (size_t i = 0; i < json_array_size(c->segments); i++) {
        ck_assert(number_at(json_array_get(c->segments, i), "start") == end);
        end = number_at(json_array_get(c->segments, i), "end");
    }
    ck_assert_double_eq(end, frames);
    return (size_t)end;
}

/* The next frame opens a new stream, whose frames and indexes count from 0. */
static void note_closure(camera *c, double frames) {
    c->closed_frames += count_covered(c, frames);
    c->closures++;
    c->last_frame = -1;
    json_array_extend(c->earlier, c->segments);
    json_array_extend(c->earlier, c->episodes);
    json_array_clear(c->segments);
    json_array_clear(c->episodes);
}

/* Two streams may have equal episodes. A new one ends where the latest segment does. */
static bool is_of_earlier_stream(const camera *c, json_t *body) {
    json_t *latest = json_array_get(c->segments, json_array_size(c->segments) - 1);
    if (json_object_get(body, "reason") && latest &&
        number_at(latest, "end") == number_at(body, "end"))
        return false;
    for (size_t i = 0; i < json_array_size(c->earlier); i++)
        if (json_equal(body, json_array_get(c->earlier, i)))
            return true;
    return false;
}

/* A message may come again after a crash, but only as it was. */
static void take_final(trial *t, camera *c, const char *reason) {
    json_t *list = reason ? c->episodes : c->segments;
    json_t *body = json_from_wire(&t->message.reader.body);
    size_t index = (size_t)gep_message_number(&t->message, "index");
    json_object_del(body, "epoch");
    if (is_of_earlier_stream(c, body)) {
        json_decref(body);
        t->repeats++;
        return;
    }
    ck_assert_msg(index <= json_array_size(list), "a final message before index %zu is lost",
                  index);
    if (index == json_array_size(list)) {
        json_array_append_new(list, body);
        if (reason && strcmp(reason, "shutdown") == 0)
            note_closure(c, number_at(body, "end"));
        return;
    }
    ck_assert_msg(json_equal(body, json_array_get(list, index)), "index %zu is contradicted",
                  index);
    json_decref(body);
    t->repeats++;
}

static void take_messages(trial *t) {
    for (const gep_message *m = &t->message; !message_take(&t->message, t->subscriber, NULL);) {
        const char *kind = gep_message_kind(m), *reason = gep_message_text(m, "reason");
        if (strcmp(kind, "status") == 0)
            continue;
        ck_assert_msg(strcmp(kind, "error") != 0, "%s", gep_message_text(m, "message"));
        camera *c = &t->cameras[strtol(gep_message_text(m, "stream"), NULL, 10)];
        if (strcmp(kind, "prediction") == 0) {
            double frame = gep_message_number(m, "frame");
            if (frame <= c->last_frame)
                t->most_lost = MAX(t->most_lost, t->killed - c->predicted[(size_t)frame]);
            c->predicted[(size_t)frame] = seconds_now();
            c->last_frame = frame;
            c->accepted[(size_t)gep_message_number(m, "seq")] = true;
        } else {
            take_final(t, c, reason);
            c->ended |= reason && strcmp(reason, "end") == 0;
        }
    }
}

static void send_frame(const trial *t, size_t stream) {
    camera *c = &t->cameras[stream];
    size_t frame = (stream * 7919 + c->sent) % workload_frames(t->w);
    text body = {0};
    char name[16];
    (void)snprintf(name, sizeof name, "%zu", stream);
    ck_assert(c->sent < MAX_FRAMES);
    put_map(&body, 4);
    put_key_text(&body, "stream", name);
    put_key_int(&body, "seq", (int64_t)c->sent++);
    put_key_double(&body, "fps", gep_model_fps(t->w->model));
    put_key_floats(&body, "probs", t->w->probs.at + frame * t->w->labels, t->w->labels);
    MUST(gep_client_send_body(c->client, body.at, body.count, 0, &error));
    text_free(&body);
}

/* Sends the frames that are due, up to a limit, and takes what has come. */
static void turn(trial *t, size_t limit) {
    double due = (seconds_now() - t->began) * FRAMES_PER_SECOND;
    for (size_t i = 0; i < STREAMS; i++)
        while (t->cameras[i].sent < limit && (double)t->cameras[i].sent + (double)i / STREAMS < due)
            send_frame(t, i);
    take_messages(t);
    usleep(1000);
}

static void go_on(trial *t, double seconds) {
    for (double until = seconds_now() + seconds; seconds_now() < until;)
        turn(t, MAX_FRAMES);
}

static void restart(trial *t, fault kind, double outage) {
    kill(t->daemon, kind == FAULT_KILL ? SIGKILL : SIGTERM);
    double now = seconds_now();
    while (waitpid(t->daemon, NULL, WNOHANG) == 0)
        turn(t, MAX_FRAMES);
    go_on(t, outage);
    start_daemon(t);
    t->killed = now;
}

/* One outage in ten is long enough for frames to be dropped, if `harsh`. */
static void inflict(trial *t, bool harsh, uint64_t *seed) {
    fault kind = (fault)random_below(seed, harsh ? FAULT_KINDS : FAULT_KILL);
    double outage = harsh && !random_below(seed, 10) ? 4 : (double)random_below(seed, 300) / 1000;
    t->faults[kind]++;
    if (kind == FAULT_STALL) {
        kill(t->daemon, SIGSTOP);
        go_on(t, outage);
        kill(t->daemon, SIGCONT);
    } else if (kind == FAULT_RELOAD) {
        kill(t->daemon, SIGHUP);
    } else {
        restart(t, kind, outage);
    }
    go_on(t, 0.3 + (double)random_below(seed, 1200) / 1000);
}

static trial begin(const workload *w, void *subscriber) {
    trial t = {.w = w, .cameras = later(free, NEW(camera, STREAMS)), .subscriber = subscriber};
    output_of("rm -rf state log");
    edit_model(&t, 0, 0);
    start_daemon(&t);
    expect(subscriber, "status/");
    for (camera *c = t.cameras; c < t.cameras + STREAMS; c++) {
        *c = (camera){.segments = json_array(),
                      .episodes = json_array(),
                      .earlier = json_array(),
                      .last_frame = -1};
        MUST(gep_client_new(&c->client, &error));
        MUST(gep_client_set(c->client, "ingest", "ipc://in", &error));
        MUST(gep_client_set(c->client, "publish", "ipc://out", &error));
    }
    t.began = seconds_now();
    return t;
}

static void finish(trial *t, const char *name, size_t frames) {
    size_t accepted = 0, kept = 0, fates[GEP_DROPPED + 1] = {0};
    while (t->cameras[STREAMS - 1].sent < frames)
        turn(t, frames);
    for (size_t i = 0; i < STREAMS; i++)
        MUST(gep_client_end(t->cameras[i].client, format("%zu", i), &error));
    double deadline = seconds_now() + 30;
    for (camera *c = t->cameras; c < t->cameras + STREAMS; c++) {
        for (; !c->ended; turn(t, 0))
            ck_assert(seconds_now() < deadline);
        MUST(gep_client_flush(c->client, 5, &error));
        size_t own = 0;
        for (size_t seq = 0; seq < frames; seq++)
            own += c->accepted[seq];
        /* An unconfirmed frame may have been accepted. All others are known. */
        ck_assert(own + gep_client_count(c->client, GEP_DROPPED) <= frames);
        ck_assert_uint_ge(own + gep_client_count(c->client, GEP_DROPPED) +
                              gep_client_count(c->client, GEP_UNCONFIRMED),
                          frames);
        accepted += own;
        kept += c->closed_frames + count_covered(c, c->last_frame + 1);
        for (gep_fate f = 0; f <= GEP_DROPPED; f++)
            fates[f] += gep_client_count(c->client, f);
        gep_client_free(c->client);
    }
    ck_assert(fates[GEP_DELIVERED] + fates[GEP_UNCONFIRMED] + fates[GEP_DROPPED] ==
              frames * STREAMS);
    ck_assert(await(t->daemon, SIGTERM) == 0 && !strstr(load("log"), "anew"));
    while (receive(t->subscriber, 100))
        continue;
    message_clear(&t->message);
    printf("| %s | %zu, %zu, %zu, %zu | %zu | %zu | %zu | %zu | %zu | %zu | %.2f | %zu |\n", name,
           t->faults[FAULT_KILL], t->faults[FAULT_RESTART], t->faults[FAULT_STALL],
           t->faults[FAULT_RELOAD], frames * STREAMS, fates[GEP_DELIVERED], fates[GEP_DROPPED],
           fates[GEP_UNCONFIRMED], accepted, kept, t->most_lost, t->repeats);
    ck_assert_msg(t->most_lost < 1, "a kill lost %.2f s of frames", t->most_lost);
}

/* The model is edited during each outage, and every other edit is only to a comment. Each real one
 * must close every stream once. */
static void run_edits(const workload *w, void *subscriber) {
    trial t = begin(w, subscriber);
    uint64_t seed = 1;
    size_t version = 0;
    go_on(&t, 2);
    for (size_t edit = 1; edit <= EDITS; edit++) {
        version += edit % 2;
        edit_model(&t, version, edit);
        fault kind = random_below(&seed, 2) ? FAULT_KILL : FAULT_RESTART;
        t.faults[kind]++;
        restart(&t, kind, 0.1);
        go_on(&t, 1.5 + (double)random_below(&seed, 1500) / 1000);
    }
    finish(&t, "model edits", t.cameras[0].sent + FRAMES_PER_SECOND);
    for (const camera *c = t.cameras; c < t.cameras + STREAMS; c++)
        ck_assert_uint_eq(c->closures, version);
}

static trial run_faults(const workload *w, void *subscriber, bool harsh, int faults) {
    trial t = begin(w, subscriber);
    uint64_t seed = 1;
    go_on(&t, 1);
    for (int i = 0; i < faults; i++)
        inflict(&t, harsh, &seed);
    finish(&t, harsh ? "all faults" : "clean ones", t.cameras[0].sent + FRAMES_PER_SECOND);
    return t;
}

/* Serials count from the epoch and `arrived` is a date, so they differ between runs. */
static void drop_serials(const json_t *finals) {
    for (size_t i = 0; i < json_array_size(finals); i++) {
        json_object_del(json_array_get(finals, i), "serial");
        json_object_del(json_array_get(finals, i), "previous");
        json_object_del(json_array_get(finals, i), "arrived");
    }
}

static void check_same(const json_t *resumed, const json_t *unbroken) {
    drop_serials(resumed);
    drop_serials(unbroken);
    for (size_t i = 0; i < MAX(json_array_size(resumed), json_array_size(unbroken)); i++) {
        const json_t *a = json_array_get(resumed, i), *b = json_array_get(unbroken, i);
        ck_assert_msg(json_equal(a, b), "after restarts %s, but unbroken %s", json_dumps(a, 0),
                      json_dumps(b, 0));
    }
}

void bench_faults(void) {
    struct rlimit files;
    ck_assert(getrlimit(RLIMIT_NOFILE, &files) == 0);
    files.rlim_cur = files.rlim_max;
    ck_assert(setrlimit(RLIMIT_NOFILE, &files) == 0);
    const workload *w = salads_workload("learned", learn_salads("salads-mid", 3, 4, ""), NULL);
    /* It must be back before any sender is, to see every prediction. */
    void *subscriber = socket_to(ZMQ_SUB, NULL);
    ck_assert(set_int(subscriber, ZMQ_RECONNECT_IVL, 1) &&
              zmq_connect(subscriber, "ipc://out") == 0);
    zmq_setsockopt(subscriber, ZMQ_SUBSCRIBE, "", 0);
    puts("| Run | kills, restarts, stalls, reloads | frames | delivered | dropped | unconfirmed | "
         "predicted | in final segments | longest loss, s | finals sent twice |\n"
         "|---|---|---|---|---|---|---|---|---|---|");
    run_faults(w, subscriber, true, FAULTS);
    run_edits(w, subscriber);
    trial clean = run_faults(w, subscriber, false, FAULTS / 4), unbroken = begin(w, subscriber);
    finish(&unbroken, "unbroken", clean.cameras[0].sent);
    size_t segments = 0, episodes = 0;
    for (camera *a = clean.cameras, *b = unbroken.cameras; a < clean.cameras + STREAMS; a++, b++) {
        check_same(a->segments, b->segments);
        check_same(a->episodes, b->episodes);
        segments += json_array_size(a->segments);
        episodes += json_array_size(a->episodes);
    }
    printf("\nThe last two runs have the same %zu segments and %zu episodes.\n", segments,
           episodes);
    bench_pauses();
}
