#include "clients/c/client.h"

#include "base/fail.h"
#include "proto/keys.h"
#include "proto/socket_options.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/sockios.h>
#include <math.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <zmq.h>

enum { PORTS = 3, RECEIVE_QUEUE = 20000 };

static const char *const port_names[PORTS] = {"ingest", "publish", "control"};

struct gep_client {
    void *context, *sockets[PORTS];
    bool connected[PORTS];
    char endpoints[PORTS][256];
    char server_key[KEY_TEXT + 1], secret_key[KEY_TEXT + 1];
    double linger;
    int held; /* a second descriptor of the ingest connection, or -1 */
    unsigned monitors;
    text body;
    gep_message published, reply;
};

gep_status gep_client_new(gep_client **out, gep_error *error) {
    gep_client *c = *out = NEW(gep_client, 1);
    if (!c)
        return FAIL_MEMORY(error);
    *c = (gep_client){.context = zmq_ctx_new(),
                      .endpoints = {DEFAULT_INGEST, DEFAULT_PUBLISH, DEFAULT_CONTROL},
                      .linger = 2,
                      .held = -1};
    if (c->context)
        return GEP_OK;
    free(c);
    *out = NULL;
    return FAIL_MEMORY(error);
}

/* A ZeroMQ receiver whose queue is full drops what it has not read when an ipc peer hangs up. So
 * the connection is held open until the daemon has read it all. */
static void wait_until_read(int descriptor, double seconds) {
    int unread = 0;
    for (long waited = 0; (double)waited < seconds * 1000; waited++) {
        if (ioctl(descriptor, SIOCOUTQ, &unread) != 0 || unread == 0)
            break;
        usleep(1000);
    }
    close(descriptor);
}

void gep_client_free(gep_client *client) {
    if (!client)
        return;
    for (int port = 0; port < PORTS; port++)
        if (client->sockets[port])
            zmq_close(client->sockets[port]);
    while (zmq_ctx_term(client->context) != 0 && errno == EINTR)
        continue;
    if (client->held >= 0)
        wait_until_read(client->held, client->linger);
    text_free(&client->body);
    message_clear(&client->published);
    message_clear(&client->reply);
    free(client);
}

gep_status gep_client_set(gep_client *client, const char *name, const char *value,
                          gep_error *error) {
    if (strcmp(name, "server-key") == 0)
        return key_load(value, false, client->server_key, error);
    if (strcmp(name, "key") == 0)
        return key_load(value, true, client->secret_key, error);
    if (strcmp(name, "linger") == 0) {
        double seconds = 0;
        if (!number_parse(value, &seconds) || !(seconds >= 0 && seconds <= 1e6))
            return FAIL(error, GEP_ERROR_USAGE, "linger must be a number of seconds, not '%s'",
                        value);
        client->linger = seconds;
        if (client->sockets[GEP_INGEST])
            set_int(client->sockets[GEP_INGEST], ZMQ_LINGER, (int)(seconds * 1000));
        return GEP_OK;
    }
    for (int port = 0; port < PORTS; port++)
        if (strcmp(name, port_names[port]) == 0) {
            if (client->connected[port] || strlen(value) >= sizeof client->endpoints[port])
                return FAIL(error, GEP_ERROR_USAGE, "set %s before connecting, to under 256 bytes",
                            name);
            memcpy(client->endpoints[port], value, strlen(value) + 1);
            return GEP_OK;
        }
    return FAIL(error, GEP_ERROR_USAGE, "a client has no setting '%s'; see gep/client.h", name);
}

static gep_status make_socket(gep_client *c, gep_port port, gep_error *error) {
    static const int types[PORTS] = {ZMQ_PUSH, ZMQ_SUB, ZMQ_REQ};
    if ((unsigned)port >= PORTS)
        return FAIL(error, GEP_ERROR_USAGE, "there is no port %d; use a gep_port", port);
    if (!c->sockets[port] && !(c->sockets[port] = zmq_socket(c->context, types[port])))
        return FAIL(error, GEP_ERROR_NETWORK, "cannot make a socket (%s)", zmq_strerror(errno));
    return GEP_OK;
}

static bool set_keys(const gep_client *c, void *socket) {
    char public_key[KEY_TEXT + 1];
    return zmq_curve_public(public_key, c->secret_key) == 0 &&
           zmq_setsockopt(socket, ZMQ_CURVE_SERVERKEY, c->server_key, KEY_TEXT + 1) == 0 &&
           zmq_setsockopt(socket, ZMQ_CURVE_PUBLICKEY, public_key, KEY_TEXT + 1) == 0 &&
           zmq_setsockopt(socket, ZMQ_CURVE_SECRETKEY, c->secret_key, KEY_TEXT + 1) == 0;
}

gep_status client_socket(gep_client *client, gep_port port, void **out, gep_error *error) {
    TRY(make_socket(client, port, error));
    void *socket = *out = client->sockets[port];
    if (client->connected[port])
        return GEP_OK;
    if (!*client->server_key != !*client->secret_key)
        return FAIL(error, GEP_ERROR_USAGE,
                    "CURVE needs both the daemon's --server-key and this client's --key");
    const char *endpoint = client->endpoints[port];
    client->connected[port] =
        set_int(socket, ZMQ_LINGER, port == GEP_INGEST ? (int)(client->linger * 1000) : 0) &&
        set_int(socket, ZMQ_RCVHWM, RECEIVE_QUEUE) && set_int(socket, ZMQ_TCP_KEEPALIVE, 1) &&
        set_int(socket, ZMQ_TCP_KEEPALIVE_IDLE, 30) &&
        set_int(socket, ZMQ_IPV6, strchr(endpoint, '[') != NULL) &&
        (port != GEP_CONTROL ||
         (set_int(socket, ZMQ_REQ_RELAXED, 1) && set_int(socket, ZMQ_REQ_CORRELATE, 1))) &&
        (!*client->server_key || set_keys(client, socket)) && zmq_connect(socket, endpoint) == 0;
    if (!client->connected[port])
        return FAIL(error, GEP_ERROR_USAGE,
                    "cannot connect %s to '%s' (%s); write tcp://HOST:PORT or ipc://PATH",
                    port_names[port], endpoint, zmq_strerror(errno));
    return GEP_OK;
}

static gep_status await_handshake(gep_client *c, gep_port port, void *events, gep_error *error) {
    const char *endpoint = c->endpoints[port];
    char event[6], address[1];
    while (zmq_recv(events, event, sizeof event, 0) == sizeof event &&
           zmq_recv(events, address, 0, 0) >= 0) {
        uint16_t kind = 0;
        int32_t descriptor = 0;
        memcpy(&kind, event, sizeof kind);
        memcpy(&descriptor, event + sizeof kind, sizeof descriptor);
        if (kind == ZMQ_EVENT_HANDSHAKE_SUCCEEDED)
            return GEP_OK;
        if (kind == ZMQ_EVENT_HANDSHAKE_FAILED_AUTH)
            return FAIL(error, GEP_ERROR_NETWORK,
                        "%s refused this key; add it to the daemon's allowed keys, with the right "
                        "that it needs",
                        endpoint);
        if (kind != ZMQ_EVENT_CONNECTED)
            return FAIL(error, GEP_ERROR_NETWORK,
                        "%s refused the handshake; check that it is gepd's %s endpoint, and "
                        "--server-key and --key",
                        endpoint, port_names[port]);
        if (port == GEP_INGEST && c->held < 0 && string_starts(endpoint, "ipc://"))
            c->held = fcntl(descriptor, F_DUPFD_CLOEXEC, 0);
    }
    return FAIL(error, GEP_ERROR_TIMEOUT, "no daemon answers at %s; start gepd, or pass --%s",
                endpoint, port_names[port]);
}

gep_status gep_client_connect(gep_client *client, gep_port port, double timeout, gep_error *error) {
    TRY(make_socket(client, port, error));
    if (client->connected[port])
        return FAIL(error, GEP_ERROR_USAGE, "%s is in use already; connect it first",
                    port_names[port]);
    char address[48];
    (void)snprintf(address, sizeof address, "inproc://events-%u", client->monitors++);
    void *socket = client->sockets[port], *events = zmq_socket(client->context, ZMQ_PAIR);
    int wanted = ZMQ_EVENT_CONNECTED | ZMQ_EVENT_HANDSHAKE_SUCCEEDED |
                 ZMQ_EVENT_HANDSHAKE_FAILED_AUTH | ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL |
                 ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL;
    gep_status status =
        events && set_int(events, ZMQ_LINGER, 0) && set_timeout(events, ZMQ_RCVTIMEO, timeout) &&
                zmq_socket_monitor(socket, address, wanted) == 0 &&
                zmq_connect(events, address) == 0
            ? client_socket(client, port, &socket, error)
            : FAIL(error, GEP_ERROR_NETWORK, "cannot watch a socket (%s)", zmq_strerror(errno));
    if (!status)
        status = await_handshake(client, port, events, error);
    zmq_socket_monitor(socket, NULL, 0);
    if (events)
        zmq_close(events);
    return status;
}

static gep_status send_on(gep_client *c, gep_port port, const void *body, size_t size,
                          double timeout, gep_error *error) {
    void *socket = NULL;
    TRY(client_socket(c, port, &socket, error));
    if (zmq_send(socket, body, size, ZMQ_DONTWAIT) >= 0 ||
        (timeout != 0 && set_timeout(socket, ZMQ_SNDTIMEO, timeout) &&
         zmq_send(socket, body, size, 0) >= 0))
        return GEP_OK;
    return FAIL(error, GEP_ERROR_TIMEOUT, "the queue to %s is full; check that gepd is running",
                c->endpoints[port]);
}

gep_status gep_client_send_body(gep_client *client, const void *body, size_t size, double timeout,
                                gep_error *error) {
    return send_on(client, GEP_INGEST, body, size, timeout, error);
}

static text *begin_body(gep_client *c, const char *stream) {
    text_clear(&c->body);
    put_map(&c->body, 2);
    put_key_text(&c->body, "stream", stream);
    return &c->body;
}

static gep_status finish_body(gep_client *c, gep_port port, gep_error *error) {
    return c->body.failed ? FAIL_MEMORY(error)
                          : send_on(c, port, c->body.at, c->body.count, 0, error);
}

gep_status gep_client_send(gep_client *client, const char *stream, const float *probs, size_t count,
                           gep_error *error) {
    put_key_floats(begin_body(client, stream), "probs", probs, count);
    return finish_body(client, GEP_INGEST, error);
}

gep_status gep_client_end(gep_client *client, const char *stream, gep_error *error) {
    put_key_bool(begin_body(client, stream), "end", true);
    return finish_body(client, GEP_INGEST, error);
}

gep_status gep_client_tell(gep_client *client, const char *stream, const char *what,
                           const char *name, gep_error *error) {
    put_key_map(begin_body(client, stream), "tell", 1);
    put_text(&client->body, what);
    put_text(&client->body, name);
    return finish_body(client, GEP_INGEST, error);
}

gep_status gep_client_subscribe(gep_client *client, const char *kind, const char *stream,
                                gep_error *error) {
    TRY(make_socket(client, GEP_PUBLISH, error));
    text *topic = &client->body;
    text_clear(topic);
    text_format(topic, "%s/%s%s", kind, stream ? stream : "", stream ? "/" : "");
    if (topic->failed ||
        zmq_setsockopt(client->sockets[GEP_PUBLISH], ZMQ_SUBSCRIBE, topic->at, topic->count) != 0)
        return FAIL_MEMORY(error);
    return GEP_OK;
}

gep_status gep_client_receive(gep_client *client, double timeout, const gep_message **out,
                              gep_error *error) {
    void *socket = NULL;
    *out = NULL;
    TRY(client_socket(client, GEP_PUBLISH, &socket, error));
    TRY(message_receive(&client->published, socket, timeout, error));
    *out = &client->published;
    return GEP_OK;
}

static gep_status named_error(const gep_message *reply, gep_error *error) {
    const char *code = gep_message_text(reply, "code"),
               *message = gep_message_text(reply, "message");
    gep_status status = GEP_ERROR_MESSAGE;
    for (gep_status s = GEP_ERROR_MEMORY; code && strcmp(gep_status_name(s), "unknown") != 0; s++)
        status = strcmp(gep_status_name(s), code) == 0 ? s : status;
    return FAIL(error, status, "%s", message ? message : "the daemon refused the request");
}

gep_status gep_client_request(gep_client *client, const char *op, const char *stream,
                              double timeout, const gep_message **out, gep_error *error) {
    *out = NULL;
    put_key_text(begin_body(client, stream), "op", op);
    TRY(finish_body(client, GEP_CONTROL, error));
    TRY(message_receive(&client->reply, client->sockets[GEP_CONTROL], timeout, error));
    if (gep_message_number(&client->reply, "ok") != 1)
        return named_error(&client->reply, error);
    *out = &client->reply;
    return GEP_OK;
}
