/* The running daemon. Everything but writing state files happens on one thread: frames as they
 * come, and the rest in turns of a libuv loop. */
#ifndef DAEMON_SERVER_H
#define DAEMON_SERVER_H

#include "daemon/budget.h"
#include "daemon/keeper.h"
#include "daemon/receipts.h"
#include "daemon/sockets.h"
#include "daemon/waker.h"
#include "proto/watcher.h"

#define COUNT_STATUS(constant, name) +1 /* NOLINT(bugprone-macro-parentheses): a term of a sum */
enum { STATUS_COUNT = 0 GEP_STATUS_MAP(COUNT_STATUS), LATENCY_BUCKETS = 12 };

enum { TICK_MILLISECONDS = 250 };

typedef struct {
    int64_t frames, rejected, opened, reloads;
    int64_t rejections[STATUS_COUNT];
    feed_counts timing;
    int64_t latency[LATENCY_BUCKETS + 1]; /* the last is for all that is slower */
    uint64_t latency_nanoseconds;
} counters;

/* Topics that are sent only while someone subscribes to them by name. */
typedef enum { TOPIC_INPUT, TOPIC_MISTAKE, TOPIC_PLAN, NAMED_TOPICS } named_topic;

typedef struct {
    text topic;
    int subscribed[NAMED_TOPICS]; /* how many of `named_prefixes` are of each */
    table named_prefixes;
    uint64_t caught_up, last_beat; /* nanoseconds */
    bool beat_wanted;

    /* What subscribers' queues hold. ZeroMQ's thread counts these two down. */
    atomic_size_t queued_bytes, queued_messages;
    size_t bytes_since_look, blocked;
    int64_t evicted;
} outlet;

/* What a reload replaces. */
typedef struct {
    config config;
    access_list access;
    model_array models;
} setup;

typedef struct {
    const flags *command_line;
    logger *log;
    setup setup;
    model_array retired;
    sockets sockets;
    stream_table streams;
    counters counters;
    int64_t epoch;
    uint64_t started, last_tick, ticks;
    outlet outlet;
    receipt_book receipts;
    keeper keeper;
    budget budget;

    uv_loop_t loop;
    waker waker;
    watcher subscriptions, requests, zap, clients[ROLE_COUNT];
    bool stopping, reload_wanted;
    uv_timer_t timer;
    uv_signal_t signals[3];

    ingest message;
    wire_reader request;
    text body;
} server;

/* server.c: serves until SIGTERM or SIGINT. It takes over `initial`. */
gep_status server_run(const flags *command_line, setup *initial, logger *log, gep_error *error);

/* reload.c */
gep_status setup_load(const flags *command_line, setup *out, gep_error *error);
void setup_free(setup *s);
/* If it fails, the old setup goes on. */
gep_status server_reload(server *s, gep_error *error);

/* intake.c: the first two take one message, without and with waiting for it. */
bool intake_read(void *context);
void intake_await(server *s);
void intake_close(server *s, stream *closing, gep_reason reason);

/* outlet.c: sends `body` under "KIND/STREAM/", or under "KIND/" if `name` is NULL. */
void outlet_send(server *s, const char *kind, const char *name, const text *body);
/* These three may use the server's `body`. */
void outlet_beat(server *s);
bool outlet_read(void *context);
/* Sending can swallow the signal that a subscription is waiting, so busy senders call this. */
void outlet_catch_up(server *s, uint64_t now);
/* Disconnects stalled subscribers if their queues together hold too much. */
void outlet_check_memory(server *s);
void outlet_free(outlet *o);

/* keeper.c. Without --state, the third sends at once and the others do nothing. */
gep_status keeper_start(server *s, gep_error *error);
void keeper_tick(server *s, bool stalled);
/* Sends the server's `body` about a stream, now or when its time has come. */
void keeper_send(server *s, stream *from, const char *kind, bool final);
/* Call it when a stream has changed or closed, after sending what there is to say of that. */
void keeper_note(server *s, stream *changed);
/* Call it after keeper_note() for a tell or an end. Its receipt then waits until that is saved. */
void keeper_defer_receipt(server *s, const ticket *t);
/* Publishes a final message that was in a file, once subscribers have had time to reconnect. */
void keeper_send_again(server *s, const char *name, const final_message *m);
/* How many of a stream's newest segments nobody may have, as its file is out of date. */
size_t keeper_withheld_segments(const keeper *k, const char *name);
/* Saves every stream, and closes those that could not resume. */
void keeper_stop(server *s);
void keeper_free(keeper *k);

/* resume.c: resumes or closes each stream that has a file, and counts those. */
gep_status resume_streams(server *s, size_t *files, gep_error *error);

/* control.c */
bool control_read(void *context);

/* catch_up.c */
gep_status catch_up_answer(server *s, text *out, gep_error *error);
/* The serial up to which no final message is still waiting to be published. */
int64_t catch_up_published(const server *s);

/* status.c */
void status_put(server *s, text *out, bool with_receipts);
void status_put_timing(text *out, const feed_counts *counts);
void status_rate_warning(const stream *open, text *out);
extern const char status_rivals_warning[];
enum { TIMING_KEYS = 5 };
void status_count_latency(counters *c, uint64_t nanoseconds);

#endif
