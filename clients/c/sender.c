#include "clients/c/sender.h"

#include "base/fail.h"
#include "clients/c/message.h"
#include "clients/c/outbox.h"
#include "proto/parts.h"

#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/random.h>
#include <unistd.h>

enum { MAX_WAITING = 1000 };

/* All in seconds. A new connection waits this long to learn whether receipts will come. */
static const double greeting = 0.25;
/* A daemon that has missed a heartbeat is given nothing more, since it would be old when read. */
static const double stalled = 1.5;
/* With no receipts, a message counts as delivered once its connection has outlasted it by this. */
static const double presumed = 2;
/* A receipt that has not come by then never will. */
static const double hopeless = 30;
/* How often the second thread looks when something waits and when nothing does; how often a caller
 * who waits does; and how often that one asks for a heartbeat. */
static const double busy_pause = 0.005, idle_pause = 0.25, callers_pause = 0.0005, asking = 0.02;

struct sender {
    pthread_mutex_t lock; /* over all that follows */
    pthread_cond_t wake;
    pthread_t thread;
    bool started, stopping;
    connection *ingest, receipts;
    gep_message heartbeat;
    outbox outbox;
    double max_age;
    uint64_t connection_serial; /* the one that the handed messages went to */
    bool confirming;            /* heartbeats bring receipts */
    double heard, confirmed, asked;
};

static void take_receipts(sender *c, double now) {
    if (!c->receipts.dialled)
        return;
    while (message_take(&c->heartbeat, c->receipts.socket, NULL) == GEP_OK) {
        const msgpack_object *receipts = message_find(&c->heartbeat, "receipts");
        double number = 0;
        c->heard = now;
        c->confirming = receipts != NULL;
        if (wire_number(wire_find(receipts, c->outbox.sender), &number) && number < 0x1p62 &&
            outbox_confirm(&c->outbox, (int64_t)fmax(number, 0)))
            c->confirmed = now;
    }
    connection_tend(&c->receipts);
    if (c->ingest->up && !c->receipts.up &&
        now - MAX(c->receipts.since, c->ingest->since) > stalled)
        c->confirming = false;
}

static void settle_handed(sender *c, double now) {
    bool same = c->ingest->serial == c->connection_serial;
    if (c->confirming && c->ingest->up && !same)
        outbox_take_back(&c->outbox);
    else if (c->confirming && now - c->confirmed > hopeless)
        outbox_settle(&c->outbox, now - hopeless, GEP_UNCONFIRMED);
    else if (!c->confirming && c->ingest->up && same)
        outbox_settle(&c->outbox, now - presumed, GEP_DELIVERED);
    else if (!c->confirming)
        outbox_settle(&c->outbox, INFINITY, GEP_UNCONFIRMED);
    if (c->ingest->up)
        c->connection_serial = c->ingest->serial;
}

static bool may_hand(const sender *c, double now) {
    if (c->confirming)
        return c->ingest->up && now - c->heard < stalled;
    return c->ingest->up && (!c->receipts.dialled || c->receipts.refusal || c->heard > 0 ||
                             now - c->ingest->since > greeting);
}

static void pump(sender *c) {
    double now = connection_now();
    connection_tend(c->ingest);
    take_receipts(c, now);
    settle_handed(c, now);
    outbox_expire(&c->outbox, now - c->max_age);
    for (const pending_message *p; may_hand(c, now) && (p = c->outbox.waiting.first) &&
                                   part_send(c->ingest->socket, p->body.at, p->body.count, 0);)
        outbox_hand(&c->outbox);
}

static void *work(void *context) {
    sender *c = context;
    pthread_mutex_lock(&c->lock);
    while (!c->stopping) {
        pump(c);
        bool busy = c->outbox.waiting.count || (c->outbox.handed.count && !c->ingest->up);
        double until = connection_now() + (busy ? busy_pause : idle_pause);
        struct timespec deadline = {(time_t)until, (long)(fmod(until, 1) * 1e9)};
        pthread_cond_timedwait(&c->wake, &c->lock, &deadline);
    }
    pthread_mutex_unlock(&c->lock);
    return NULL;
}

/* The program's signals are for its own threads. */
static bool start_thread(sender *c) {
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    c->started = pthread_create(&c->thread, NULL, work, c) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return c->started;
}

static void ask_for_heartbeat(sender *c) {
    c->asked = connection_now();
    zmq_setsockopt(c->receipts.socket, ZMQ_UNSUBSCRIBE, HEARTBEAT_NOW, strlen(HEARTBEAT_NOW));
    zmq_setsockopt(c->receipts.socket, ZMQ_SUBSCRIBE, HEARTBEAT_NOW, strlen(HEARTBEAT_NOW));
}

static gep_status prepare(sender *c, const char *publish, const credentials *keys,
                          gep_error *error) {
    unsigned long long name = 0;
    if (getrandom(&name, sizeof name, 0) != sizeof name)
        return FAIL(error, GEP_ERROR_IO, "cannot get random bytes to name the sender; try again");
    (void)snprintf(c->outbox.sender, sizeof c->outbox.sender, "%016llx", name);
    if (publish) {
        (void)snprintf(c->receipts.endpoint, sizeof c->receipts.endpoint, "%s", publish);
        TRY(connection_make(&c->receipts, keys, error));
        zmq_setsockopt(c->receipts.socket, ZMQ_SUBSCRIBE, "status/", strlen("status/"));
        ask_for_heartbeat(c);
        TRY(connection_dial(&c->receipts, keys, error));
    }
    TRY(connection_dial(c->ingest, keys, error));
    return start_thread(c)
               ? GEP_OK
               : FAIL(error, GEP_ERROR_LIMIT, "cannot start a thread; raise the limit on tasks");
}

gep_status sender_start(connection *frames, const char *publish, const credentials *keys,
                        double max_age, sender **out, gep_error *error) {
    sender *c = NEW(sender, 1);
    if (!c)
        return FAIL_MEMORY(error);
    *c = (sender){.lock = PTHREAD_MUTEX_INITIALIZER,
                  .ingest = frames,
                  .receipts = {.type = ZMQ_SUB, .role = "publish"},
                  .max_age = max_age};
    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&c->wake, &monotonic);
    pthread_condattr_destroy(&monotonic);
    gep_status status = prepare(c, publish, keys, error);
    if (status)
        sender_stop(c);
    else
        *out = c;
    return status;
}

void sender_set_max_age(sender *c, double max_age) {
    pthread_mutex_lock(&c->lock);
    c->max_age = max_age;
    pthread_mutex_unlock(&c->lock);
}

/* With the lock held: pumps until the condition holds. False at the timeout, or after a signal. */
static bool pump_until(sender *c, bool (*holds)(sender *c), double timeout) {
    double deadline = timeout < 0 ? INFINITY : connection_now() + timeout;
    for (pump(c); !holds(c); pump(c))
        if (connection_now() >= deadline || usleep((useconds_t)(callers_pause * 1e6)) != 0)
            return false;
    return true;
}

static bool has_room(sender *c) {
    return c->outbox.waiting.count < MAX_WAITING;
}

gep_status sender_send(sender *c, const void *body, size_t size, double timeout, gep_error *error) {
    gep_status status = GEP_OK;
    pthread_mutex_lock(&c->lock);
    if (!has_room(c) && !pump_until(c, has_room, timeout))
        status = FAIL(error, GEP_ERROR_TIMEOUT,
                      "the queue to %s is full; check that gepd is running", c->ingest->endpoint);
    else if (!outbox_add(&c->outbox, body, size, connection_now()))
        status = FAIL_MEMORY(error);
    pump(c);
    if (c->outbox.waiting.count == 1)
        pthread_cond_signal(&c->wake);
    pthread_mutex_unlock(&c->lock);
    return status;
}

static bool is_done(sender *c) {
    if (c->confirming && c->outbox.handed.count && c->receipts.up &&
        connection_now() - c->asked > asking)
        ask_for_heartbeat(c);
    return !c->outbox.waiting.count && (!c->outbox.handed.count || !c->confirming);
}

bool sender_flush(sender *c, double timeout) {
    pthread_mutex_lock(&c->lock);
    bool done = pump_until(c, is_done, timeout);
    if (done)
        outbox_settle(&c->outbox, INFINITY, GEP_DELIVERED);
    pthread_mutex_unlock(&c->lock);
    return done;
}

size_t sender_count(sender *c, gep_fate fate) {
    pthread_mutex_lock(&c->lock);
    pump(c);
    size_t count = outbox_count(&c->outbox, fate);
    pthread_mutex_unlock(&c->lock);
    return count;
}

bool sender_is_up(sender *c) {
    pthread_mutex_lock(&c->lock);
    pump(c);
    bool up = c->ingest->up;
    pthread_mutex_unlock(&c->lock);
    return up;
}

void sender_stop(sender *c) {
    if (!c)
        return;
    pthread_mutex_lock(&c->lock);
    c->stopping = true;
    pthread_cond_signal(&c->wake);
    pthread_mutex_unlock(&c->lock);
    if (c->started)
        pthread_join(c->thread, NULL);
    connection_close(&c->receipts, 0);
    message_clear(&c->heartbeat);
    outbox_free(&c->outbox);
    pthread_cond_destroy(&c->wake);
    pthread_mutex_destroy(&c->lock);
    free(c);
}
