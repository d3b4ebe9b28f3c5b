/* The publish socket. It never blocks: a subscriber whose queue is full loses messages. */
#include "daemon/publisher.h"
#include "daemon/status.h"
#include "proto/parts.h"

#include <math.h>

/* What ZeroMQ needs for a message beside its body: once, and in each queue that has it. */
enum { SHARED_OVERHEAD = 160, QUEUED_OVERHEAD = 128 };

/* Below this many queued messages nobody is far behind. Above it, subscribers are looked at each
 * time that this part of --queue-memory has been published. */
enum { FEW_QUEUED = 256, LOOKS_PER_BUDGET = 16 };

/* Subscriptions are looked for at least this often while frames come. */
static const uint64_t catch_up_nanoseconds = 1000000;

/* A body, which lives until the last subscriber's queue lets go of it. */
typedef struct {
    size_t cost;
    char bytes[];
} queued_body;

/* On any of ZeroMQ's threads. */
static void release_body(void *bytes, void *context) {
    publisher *o = context;
    queued_body *body = (queued_body *)((char *)bytes - offsetof(queued_body, bytes));
    atomic_fetch_sub_explicit(&o->queued_bytes, body->cost, memory_order_relaxed);
    atomic_fetch_sub_explicit(&o->queued_messages, 1, memory_order_relaxed);
    free(body);
}

static bool wrap_body(publisher *o, const text *source, zmq_msg_t *out) {
    queued_body *body = source->failed ? NULL : malloc(sizeof *body + source->count);
    if (!body || zmq_msg_init_data(out, body->bytes, source->count, release_body, o) != 0) {
        free(body);
        return false;
    }
    memcpy(body->bytes, source->at, source->count);
    body->cost = source->count + SHARED_OVERHEAD;
    o->bytes_since_look += body->cost;
    atomic_fetch_add_explicit(&o->queued_bytes, body->cost, memory_order_relaxed);
    atomic_fetch_add_explicit(&o->queued_messages, 1, memory_order_relaxed);
    return true; /* NOLINT(clang-analyzer-unix.Malloc): ZeroMQ calls release_body() */
}

static double budget_of(const server *s) {
    return s->setup.config.queue_memory * (1 << 20);
}

void publisher_check_memory(server *s) {
    publisher *o = &s->publisher;
    connections *subscribers = &s->sockets.clients[ROLE_PUBLISH];
    double messages = (double)atomic_load(&o->queued_messages);
    o->bytes_since_look = 0;
    double used = (double)atomic_load(&o->queued_bytes) +
                  (double)o->blocked * fmin(messages, s->setup.config.queue) * QUEUED_OVERHEAD;
    size_t ended = used > budget_of(s) ? connections_end_blocked(subscribers) : 0;
    o->evicted += (int64_t)ended;
    if (ended && log_admit(s->log))
        log_line(s->log, LEVEL_WARNING,
                 "disconnected %zu stalled subscriber(s) that held %.0f MiB; see --queue-memory",
                 ended, used / (1 << 20));
    o->blocked = messages > FEW_QUEUED || o->blocked || used > budget_of(s) / 2
                     ? connections_count_blocked(subscribers)
                     : 0;
}

void publisher_send(server *s, const char *kind, const char *name, const text *body) {
    publisher *o = &s->publisher;
    text_clear(&o->topic);
    text_put(&o->topic, kind);
    text_put(&o->topic, "/");
    if (name) {
        text_put(&o->topic, name);
        text_put(&o->topic, "/");
    }
    void *socket = s->sockets.of[ROLE_PUBLISH];
    zmq_msg_t part;
    if (o->topic.failed || !wrap_body(o, body, &part)) {
        if (log_admit(s->log))
            log_line(s->log, LEVEL_ERROR, "out of memory: a %s message was lost", kind);
        return;
    }
    if (!part_send(socket, o->topic.at, o->topic.count, ZMQ_SNDMORE) ||
        !part_hand_over(socket, &part, 0))
        zmq_msg_close(&part);
    if ((double)o->bytes_since_look * LOOKS_PER_BUDGET > budget_of(s))
        publisher_check_memory(s);
}

/* XPUB reports each subscription to a prefix with a 1 before it, and the end of the last with a 0.
 */
static bool take_notice(server *s) {
    char notice[2 * MAX_STREAM_NAME] = {0};
    zmq_msg_t part;
    zmq_msg_init(&part);
    bool taken = part_receive(s->sockets.of[ROLE_PUBLISH], &part);
    if (taken && zmq_msg_size(&part)) {
        memcpy(notice, zmq_msg_data(&part), MIN(zmq_msg_size(&part), sizeof notice - 1));
        connections_admit(&s->sockets.clients[ROLE_PUBLISH], &s->setup.access, &part);
        s->publisher.beat_wanted |= notice[0] == 1 && strcmp(notice + 1, HEARTBEAT_NOW) == 0;
        /* A prefix that is longer than any topic, or has a zero byte, matches none. */
        bool is_text = 1 + strlen(notice + 1) == zmq_msg_size(&part);
        if (is_text && (notice[0] == 0 || notice[0] == 1))
            subscriptions_note(&s->publisher.subscriptions, notice + 1, notice[0]);
    }
    zmq_msg_close(&part);
    return taken;
}

void publisher_beat(server *s) {
    text_clear(&s->body);
    status_put(s, &s->body, true);
    publisher_send(s, "status", NULL, &s->body);
    s->publisher.beat_wanted = false;
    s->publisher.last_beat = uv_hrtime();
    /* A subscriber that gets this takes its subscriptions to be in force. */
    s->publisher.caught_up = 0;
}

/* Every subscriber gets every heartbeat, so the more there are, the rarer extra ones must be. */
static bool may_beat_again(const server *s) {
    static const uint64_t least_nanoseconds = 10000000, nanoseconds_per_subscriber = 500000;
    return uv_hrtime() - s->publisher.last_beat >=
           least_nanoseconds + nanoseconds_per_subscriber * s->sockets.clients[ROLE_PUBLISH].count;
}

bool publisher_read(void *context) {
    server *s = context;
    if (take_notice(s))
        return true;
    if (!s->publisher.beat_wanted || !may_beat_again(s))
        return false;
    publisher_beat(s);
    return true;
}

void publisher_catch_up(server *s, uint64_t now) {
    if (now - s->publisher.caught_up < catch_up_nanoseconds)
        return;
    watcher_take_turn(publisher_read, s);
    s->publisher.caught_up = now;
}

bool publisher_wants_prediction(server *s, const char *name, uint64_t now) {
    if (subscriptions_cover_prediction(&s->publisher.subscriptions, name))
        return true;
    publisher_catch_up(s, now);
    return subscriptions_cover_prediction(&s->publisher.subscriptions, name);
}

void publisher_free(publisher *o) {
    subscriptions_free(&o->subscriptions);
    text_free(&o->topic);
}
