/* The running daemon. Everything but writing state files happens on one thread: frames as they
 * come, and the rest in turns of a libuv loop. */
#ifndef DAEMON_SERVER_STATE_H
#define DAEMON_SERVER_STATE_H

#include "daemon/budget.h"
#include "daemon/checkpoints_state.h"
#include "daemon/receipts.h"
#include "daemon/sockets.h"
#include "daemon/subscriptions.h"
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

typedef struct {
    text topic;
    subscriptions subscriptions;
    uint64_t caught_up, last_beat; /* nanoseconds */
    bool beat_wanted;

    /* What subscribers' queues hold. ZeroMQ's thread counts these two down. */
    atomic_size_t queued_bytes, queued_messages;
    size_t bytes_since_look, blocked;
    int64_t evicted;
} publisher;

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
    publisher publisher;
    receipt_book receipts;
    checkpoints checkpoints;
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

#endif
