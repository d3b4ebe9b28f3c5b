#include "clients/c/connection.h"

#include "base/fail.h"
#include "base/text.h"
#include "proto/address.h"
#include "proto/events.h"
#include "proto/parts.h"
#include "proto/socket_options.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/sockios.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

enum { RECEIVE_QUEUE = 20000, KEEP_ALIVE_SECONDS = 30 };

static const double redial_seconds = 1, tend_seconds = 0.25;

double connection_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

gep_status connection_make(connection *l, const credentials *c, gep_error *error) {
    int kinds = ZMQ_EVENT_CONNECTED | ZMQ_EVENT_DISCONNECTED | ZMQ_EVENT_HANDSHAKE_SUCCEEDED |
                ZMQ_EVENT_HANDSHAKE_FAILED_AUTH | ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL |
                ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL;
    if (!l->socket)
        l->socket = zmq_socket(c->context, l->type);
    if (l->socket && !l->events)
        l->events = events_open(c->context, l->socket, kinds);
    if (!l->events)
        return FAIL(error, GEP_ERROR_NETWORK,
                    "cannot make a socket (%s); raise the limit on open files",
                    zmq_strerror(errno));
    return GEP_OK;
}

static bool set_keys(void *socket, const credentials *c) {
    char public_key[KEY_TEXT + 1];
    return zmq_curve_public(public_key, c->secret_key) == 0 &&
           zmq_setsockopt(socket, ZMQ_CURVE_SERVERKEY, c->server_key, KEY_TEXT + 1) == 0 &&
           zmq_setsockopt(socket, ZMQ_CURVE_PUBLICKEY, public_key, KEY_TEXT + 1) == 0 &&
           zmq_setsockopt(socket, ZMQ_CURVE_SECRETKEY, c->secret_key, KEY_TEXT + 1) == 0;
}

/* Without ZMQ_IMMEDIATE, what was meant for a daemon that has gone would reach the next one. */
static bool configure(const connection *l, const credentials *c) {
    void *socket = l->socket;
    return set_int(socket, ZMQ_LINGER, 0) && set_int(socket, ZMQ_RCVHWM, RECEIVE_QUEUE) &&
           set_int(socket, ZMQ_IMMEDIATE, l->type != ZMQ_SUB) &&
           set_int(socket, ZMQ_TCP_KEEPALIVE, 1) &&
           set_int(socket, ZMQ_TCP_KEEPALIVE_IDLE, KEEP_ALIVE_SECONDS) &&
           set_int(socket, ZMQ_IPV6, strchr(l->endpoint, '[') != NULL) &&
           (!*c->server_key || set_keys(socket, c));
}

gep_status connection_dial(connection *l, const credentials *c, gep_error *error) {
    if (l->dialled)
        return GEP_OK;
    TRY(connection_make(l, c, error));
    if (!*c->server_key != !*c->secret_key)
        return FAIL(error, GEP_ERROR_USAGE,
                    "CURVE needs both the daemon's --server-key and this client's --key");
    bool fits = endpoint_port_fits(l->endpoint);
    if (!fits || !configure(l, c) || zmq_connect(l->socket, l->endpoint) != 0)
        return FAIL(error, GEP_ERROR_USAGE,
                    "cannot connect %s to '%s' (%s); write tcp://HOST:PORT or ipc://PATH", l->role,
                    l->endpoint, fits ? zmq_strerror(errno) : "a port is a number up to 65535");
    l->dialled = true;
    l->since = connection_now();
    return GEP_OK;
}

static void let_go(connection *l) {
    if (l->held)
        close(l->held - 1);
    l->held = 0;
}

static void take_event(connection *l, socket_event event) {
    if (event.kind == ZMQ_EVENT_CONNECTED) {
        let_go(l);
        if (l->type == ZMQ_PUSH && string_starts(l->endpoint, "ipc://"))
            l->held = fcntl(event.value, F_DUPFD_CLOEXEC, 0) + 1;
    } else if (event.kind == ZMQ_EVENT_HANDSHAKE_SUCCEEDED) {
        l->up = true;
        l->since = connection_now();
        l->serial++;
        l->refusal = 0;
    } else if (event.kind == ZMQ_EVENT_DISCONNECTED) {
        let_go(l);
        l->since = l->up ? connection_now() : l->since;
        l->up = false;
    } else {
        l->refusal = event.kind;
        l->redial_at = connection_now() + redial_seconds;
    }
}

static void take_events(connection *l) {
    for (socket_event event; events_take(l->events, &event);)
        take_event(l, event);
}

void connection_tend(connection *l) {
    if (!l->dialled)
        return;
    take_events(l);
    if (!l->refusal || connection_now() < l->redial_at)
        return;
    l->redial_at = connection_now() + redial_seconds;
    zmq_disconnect(l->socket, l->endpoint);
    take_events(l);
    l->up = false;
    l->refusal = l->refusal ? l->refusal : ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL;
    zmq_connect(l->socket, l->endpoint);
}

/* False after a signal. */
static bool poll_until(zmq_pollitem_t *items, int count, double deadline) {
    double seconds = fmin(fmax(deadline - connection_now(), 0), tend_seconds);
    return zmq_poll(items, count, lround(ceil(seconds * 1000))) >= 0;
}

gep_status connection_await_up(connection *l, double timeout, gep_error *error) {
    double deadline = timeout < 0 ? INFINITY : connection_now() + timeout;
    zmq_pollitem_t news = {.socket = l->events, .events = ZMQ_POLLIN};
    for (take_events(l); !l->up && !l->refusal && connection_now() < deadline; take_events(l))
        if (!poll_until(&news, 1, deadline))
            break;
    if (l->up)
        return GEP_OK;
    if (l->refusal == ZMQ_EVENT_HANDSHAKE_FAILED_AUTH)
        return FAIL(error, GEP_ERROR_NETWORK,
                    "%s refused this key; add it to the daemon's allowed keys, with the right that "
                    "it needs",
                    l->endpoint);
    if (l->refusal)
        return FAIL(error, GEP_ERROR_NETWORK,
                    "%s refused the handshake; check that it is gepd's %s endpoint, and "
                    "--server-key and --key",
                    l->endpoint, l->role);
    return FAIL(error, GEP_ERROR_TIMEOUT, "no daemon answers at %s; start gepd, or pass --%s",
                l->endpoint, l->role);
}

bool connection_await(connection *l, short ready, double deadline) {
    zmq_pollitem_t item = {.socket = l->socket, .events = ready};
    do {
        if (!poll_until(&item, 1, deadline))
            return false;
        if (item.revents)
            return true;
        connection_tend(l);
    } while (connection_now() < deadline);
    return false;
}

/* A request's parts are its number, an empty part and the body, and the daemon echoes the first
 * two. A relaxed REQ socket would do the same. But if its peer goes while it sends, it leaves them
 * out of the next request, takes the reply for a fault of the protocol, and never connects again.
 */
bool connection_ask(connection *l, const void *body, size_t size) {
    uint64_t number = l->asked + 1;
    if (!part_send(l->socket, &number, sizeof number, ZMQ_SNDMORE))
        return false;
    l->asked = number;
    /* If the peer goes now, ZeroMQ drops parts up to a last one. So the body is sent in any case.
     */
    bool is_whole = part_send(l->socket, "", 0, ZMQ_SNDMORE);
    return part_send(l->socket, body, size, 0) && is_whole;
}

static bool receive_next_part(void *socket, zmq_msg_t *part) {
    return zmq_msg_more(part) && part_receive(socket, part);
}

bool connection_reach_reply(connection *l) {
    zmq_msg_t part;
    zmq_msg_init(&part);
    bool found = false;
    while (!found && part_receive(l->socket, &part)) {
        found = zmq_msg_size(&part) == sizeof l->asked &&
                memcmp(zmq_msg_data(&part), &l->asked, sizeof l->asked) == 0 &&
                receive_next_part(l->socket, &part) && zmq_msg_more(&part);
        while (!found && receive_next_part(l->socket, &part))
            continue;
    }
    zmq_msg_close(&part);
    return found;
}

void connection_close(connection *l, double linger) {
    if (!l->socket)
        return;
    events_close(l->events, l->socket);
    set_timeout(l->socket, ZMQ_LINGER, linger);
    zmq_close(l->socket);
    l->socket = l->events = NULL;
}

/* A ZeroMQ receiver whose queue is full drops what it has not read when an ipc peer hangs up. So
 * the connection is held open until the daemon has read it all. */
void connection_release(connection *l, double linger) {
    int unread = 0;
    for (double deadline = connection_now() + linger; l->held && connection_now() < deadline;
         usleep(1000))
        if (ioctl(l->held - 1, SIOCOUTQ, &unread) != 0 || unread == 0)
            break;
    let_go(l);
}
