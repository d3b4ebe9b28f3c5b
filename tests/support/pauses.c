#include "tests/support/pauses.h"

#include "base/random.h"
#include "clients/c/message.h"
#include "clients/cli/json.h"
#include "tests/support/rig.h"

#include <signal.h>

/* The odd readers follow only stream 0, and the last follows only episodes. */
enum { READERS = 5, STEPS = 5, FRAMES_PER_STEP = 10, STEPS_PER_RESTART = 7 };

typedef struct {
    gep_client *client;
    json_t *finals; /* a list for each stream */
    int asleep;     /* for this many more steps */
} reader;

typedef struct {
    size_t streams;
    uint64_t seed;
    pid_t daemon;
    gep_client *sender;
    reader readers[READERS];
    size_t pauses, ends;
} trial;

static gep_client *new_client(void) {
    gep_client *c = NULL;
    MUST(gep_client_new(&c, &error));
    MUST(gep_client_set(c, "ingest", "ipc://in", &error));
    MUST(gep_client_set(c, "publish", "ipc://out", &error));
    MUST(gep_client_set(c, "control", "ipc://control", &error));
    MUST(gep_client_set(c, "max-age", "0", &error));
    return c;
}

static void start_daemon(trial *t) {
    t->daemon = daemon_start("--model paused.gep --state paused --idle 0");
}

static reader join(size_t number, size_t streams) {
    reader r = {.client = new_client(), .finals = json_array()};
    const char *stream = number % 2 ? "0" : NULL;
    const gep_message *heartbeat = NULL;
    if (number != READERS - 1)
        MUST(gep_client_subscribe(r.client, "segment", stream, &error));
    MUST(gep_client_subscribe(r.client, "episode", stream, &error));
    MUST(gep_client_subscribe(r.client, "status", NULL, &error));
    MUST(gep_client_receive(r.client, 60, &heartbeat, &error));
    for (size_t i = 0; i < (stream ? 1 : streams); i++)
        json_array_append_new(r.finals, json_array());
    return r;
}

static void read_waiting(const reader *r, double timeout) {
    for (const gep_message *m = NULL; !gep_client_receive(r->client, timeout, &m, NULL);) {
        ck_assert_msg(strcmp(gep_message_kind(m), "error") != 0, "%s",
                      gep_message_text(m, "message"));
        if (strcmp(gep_message_kind(m), "status") == 0)
            return;
        json_t *body = json_from_wire(&m->reader.body);
        json_object_del(body, "epoch");
        size_t stream = strtoul(gep_message_text(m, "stream"), NULL, 10);
        ck_assert_uint_lt(stream, json_array_size(r->finals));
        json_array_append_new(json_array_get(r->finals, stream), body);
    }
}

static void read_or_pause(trial *t) {
    for (reader *r = t->readers; r < t->readers + READERS; r++) {
        if (r->asleep > 0) {
            r->asleep--;
        } else if (random_below(&t->seed, 3) == 0) {
            r->asleep = (int)random_below(&t->seed, 2 * (size_t)STEPS_PER_RESTART);
            t->pauses++;
        } else {
            read_waiting(r, 0.01);
        }
    }
}

static void send_step(const trial *t, int step) {
    float probs[6];
    confident_frame(probs, COUNT_OF(probs), step % STEPS, 0.9F);
    for (size_t i = 0; i < t->streams; i++)
        for (int frame = 0; frame < FRAMES_PER_STEP; frame++)
            MUST(gep_client_send(t->sender, format("%zu", i), probs, COUNT_OF(probs), &error));
    MUST(gep_client_flush(t->sender, 60, &error));
}

static void end_streams(trial *t) {
    for (size_t i = 0; i < t->streams; i++)
        MUST(gep_client_end(t->sender, format("%zu", i), &error));
    MUST(gep_client_flush(t->sender, 60, &error));
    t->ends++;
}

static bool closes(const json_t *final) {
    return json_object_get(final, "reason") && strcmp(text_at(final, "reason"), "end") == 0;
}

static bool has_all(const trial *t, const reader *r) {
    size_t ends = 0;
    for (size_t i = 0; i < json_array_size(r->finals); i++)
        for (size_t k = 0; k < json_array_size(json_array_get(r->finals, i)); k++)
            ends += closes(json_array_get(json_array_get(r->finals, i), k));
    return ends >= t->ends * json_array_size(r->finals);
}

/* Indexes rise by one, segments cover the frames, and each episode comes after its segments. */
static void check_order(const json_t *finals) {
    double segments = 0, episodes = 0, end = 0;
    for (size_t i = 0; i < json_array_size(finals); i++) {
        const json_t *final = json_array_get(finals, i);
        if (json_object_get(final, "reason")) {
            ck_assert_double_eq(number_at(final, "index"), episodes);
            ck_assert_double_le(number_at(final, "end"), end);
            episodes++;
        } else {
            ck_assert_double_eq(number_at(final, "index"), segments);
            ck_assert_double_eq(number_at(final, "start"), end);
            end = number_at(final, "end");
            segments++;
        }
        if (closes(final))
            segments = episodes = end = 0;
    }
}

static void check_same(const json_t *all, const json_t *some, bool only_episodes) {
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(all); i++)
        if (!only_episodes || json_object_get(json_array_get(all, i), "reason"))
            ck_assert_msg(json_equal(json_array_get(all, i), json_array_get(some, count++)),
                          "two subscribers differ at final message %zu", i);
    ck_assert_uint_eq(json_array_size(some), count);
}

static size_t check_readers(const trial *t) {
    size_t count = 0;
    for (const reader *r = t->readers; r < t->readers + READERS; r++)
        for (int tries = 0; !has_all(t, r); tries++) {
            ck_assert_msg(tries < 60, "a subscriber never got the end of a stream");
            read_waiting(r, 1);
        }
    for (size_t i = 0; i < t->streams; i++) {
        const json_t *all = json_array_get(t->readers[0].finals, i);
        check_order(all);
        count += json_array_size(all);
        for (size_t r = 1; r < READERS; r++)
            if (i < json_array_size(t->readers[r].finals))
                check_same(all, json_array_get(t->readers[r].finals, i), r == READERS - 1);
    }
    return count;
}

pause_counts run_with_pauses(size_t streams, int restarts, uint64_t seed) {
    trial t = {.streams = streams, .seed = seed, .sender = new_client()};
    save("paused.gep", FIVE_STEPS);
    start_daemon(&t);
    for (size_t i = 0; i < READERS; i++)
        t.readers[i] = join(i, streams);
    for (int step = 1; step <= (restarts + 1) * STEPS_PER_RESTART; step++) {
        /* A name is used again, with indexes that begin anew. */
        if (step % (2 * STEPS_PER_RESTART) == 3)
            end_streams(&t);
        send_step(&t, step - 1);
        read_or_pause(&t);
        if (step % STEPS_PER_RESTART == 0 && step <= restarts * STEPS_PER_RESTART) {
            await(t.daemon, random_below(&t.seed, 2) ? SIGKILL : SIGTERM);
            start_daemon(&t);
        }
    }
    end_streams(&t);
    pause_counts counts = {READERS, t.pauses, check_readers(&t)};
    for (reader *r = t.readers; r < t.readers + READERS; r++) {
        gep_client_free(r->client);
        json_decref(r->finals);
    }
    gep_client_free(t.sender);
    ck_assert_int_eq(await(t.daemon, SIGTERM), 0);
    return counts;
}
