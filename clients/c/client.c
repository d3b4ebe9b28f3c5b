#include "clients/c/client.h"

#include "base/fail.h"
#include "clients/c/sender.h"
#include "clients/c/subscriber.h"

#include <errno.h>
#include <math.h>
#include <unistd.h>
#include <zmq.h>

enum { PORTS = 3 };

struct gep_client {
    pid_t process; /* that made the context */
    credentials credentials;
    connection connections[PORTS];
    bool given[PORTS]; /* its endpoint was set */
    sender *sender;    /* NULL until something is sent */
    subscriber subscriber;
    double linger, max_age;
    text body;
    gep_message published, reply;
};

gep_status gep_client_new(gep_client **out, gep_error *error) {
    gep_client *c = *out = NEW(gep_client, 1);
    if (!c)
        return FAIL_MEMORY(error);
    *c = (gep_client){
        .connections = {{.type = ZMQ_PUSH, .role = "ingest", .endpoint = DEFAULT_INGEST},
                        {.type = ZMQ_SUB, .role = "publish", .endpoint = DEFAULT_PUBLISH},
                        {.type = ZMQ_DEALER, .role = "control", .endpoint = DEFAULT_CONTROL}},
        .linger = 2,
        .max_age = 2};
    c->subscriber = (subscriber){.publish = &c->connections[GEP_PUBLISH],
                                 .credentials = &c->credentials,
                                 .control = {.type = ZMQ_DEALER, .role = "control"}};
    return GEP_OK;
}

/* A context is useless after fork(), and even closing it would disturb the parent. So a child
 * forgets it, with all that the parent had queued. */
static void forget_inherited(gep_client *c) {
    if (c->process == getpid())
        return;
    c->process = getpid();
    c->credentials.context = NULL;
    c->sender = NULL;
    c->subscriber.control = (connection){.type = ZMQ_DEALER, .role = "control"};
    for (connection *l = c->connections; l < c->connections + PORTS; l++) {
        connection fresh = {.type = l->type, .role = l->role};
        memcpy(fresh.endpoint, l->endpoint, sizeof fresh.endpoint);
        *l = fresh;
    }
}

void gep_client_free(gep_client *client) {
    if (!client)
        return;
    forget_inherited(client);
    double deadline = connection_now() + client->linger;
    if (client->sender)
        sender_flush(client->sender, client->linger);
    sender_stop(client->sender);
    double linger = fmax(deadline - connection_now(), 0);
    for (int port = 0; port < PORTS; port++)
        connection_close(&client->connections[port], port == GEP_INGEST ? linger : 0);
    subscriber_free(&client->subscriber);
    while (client->credentials.context && zmq_ctx_term(client->credentials.context) != 0 &&
           errno == EINTR)
        continue;
    connection_release(&client->connections[GEP_INGEST], linger);
    text_free(&client->body);
    message_clear(&client->published);
    message_clear(&client->reply);
    free(client);
}

static gep_status set_seconds(const char *name, const char *value, double *out, gep_error *error) {
    double seconds = 0;
    if (!number_parse(value, &seconds) || !(seconds >= 0 && seconds <= 1e6))
        return FAIL(error, GEP_ERROR_USAGE, "%s must be a number of seconds, not '%s'", name,
                    value);
    *out = seconds;
    return GEP_OK;
}

gep_status gep_client_set(gep_client *client, const char *name, const char *value,
                          gep_error *error) {
    forget_inherited(client);
    if (strcmp(name, "server-key") == 0)
        return key_load(value, false, client->credentials.server_key, error);
    if (strcmp(name, "key") == 0)
        return key_load(value, true, client->credentials.secret_key, error);
    if (strcmp(name, "linger") == 0)
        return set_seconds(name, value, &client->linger, error);
    if (strcmp(name, "max-age") == 0) {
        TRY(set_seconds(name, value, &client->max_age, error));
        client->max_age = client->max_age > 0 ? client->max_age : INFINITY;
        if (client->sender)
            sender_set_max_age(client->sender, client->max_age);
        return GEP_OK;
    }
    for (int port = 0; port < PORTS; port++) {
        connection *l = &client->connections[port];
        if (strcmp(name, l->role) != 0)
            continue;
        if (l->dialled || strlen(value) > MAX_ENDPOINT)
            return FAIL(error, GEP_ERROR_USAGE, "set %s before connecting, to under 256 bytes",
                        name);
        memcpy(l->endpoint, value, strlen(value) + 1);
        client->given[port] = true;
        return GEP_OK;
    }
    return FAIL(error, GEP_ERROR_USAGE, "a client has no setting '%s'; see gep/client.h", name);
}

/* Makes a port's socket, in this process, if there is none. */
static gep_status make_line(gep_client *c, gep_port port, gep_error *error) {
    if ((unsigned)port >= PORTS)
        return FAIL(error, GEP_ERROR_USAGE, "there is no port %d; use a gep_port", port);
    forget_inherited(c);
    if (c->connections[port].events)
        return GEP_OK;
    if (!c->credentials.context && !(c->credentials.context = zmq_ctx_new()))
        return FAIL(error, GEP_ERROR_NETWORK,
                    "cannot start ZeroMQ (%s); raise the limit on open files", zmq_strerror(errno));
    TRY(connection_make(&c->connections[port], &c->credentials, error));
    return port == GEP_PUBLISH ? subscriber_renew(&c->subscriber, error) : GEP_OK;
}

static gep_status dial(gep_client *c, gep_port port, gep_error *error) {
    TRY(make_line(c, port, error));
    return connection_dial(&c->connections[port], &c->credentials, error);
}

gep_status client_socket(gep_client *client, gep_port port, void **out, gep_error *error) {
    TRY(dial(client, port, error));
    *out = client->connections[port].socket;
    return GEP_OK;
}

gep_status gep_client_connect(gep_client *client, gep_port port, double timeout, gep_error *error) {
    TRY(make_line(client, port, error));
    if (client->connections[port].dialled)
        return FAIL(error, GEP_ERROR_USAGE, "%s is in use already; connect it first",
                    client->connections[port].role);
    TRY(dial(client, port, error));
    return connection_await_up(&client->connections[port], timeout, error);
}

bool gep_client_connected(gep_client *client, gep_port port) {
    forget_inherited(client);
    if ((unsigned)port >= PORTS)
        return false;
    if (port == GEP_INGEST && client->sender)
        return sender_is_up(client->sender);
    connection_tend(&client->connections[port]);
    return client->connections[port].up;
}

gep_status gep_client_send_body(gep_client *client, const void *body, size_t size, double timeout,
                                gep_error *error) {
    TRY(make_line(client, GEP_INGEST, error));
    /* The default publish endpoint may be another daemon's if the ingest one is not the default. */
    bool same_daemon = client->given[GEP_PUBLISH] || !client->given[GEP_INGEST];
    if (!client->sender)
        TRY(sender_start(&client->connections[GEP_INGEST],
                         same_daemon ? client->connections[GEP_PUBLISH].endpoint : NULL,
                         &client->credentials, client->max_age, &client->sender, error));
    return sender_send(client->sender, body, size, timeout, error);
}

size_t gep_client_count(gep_client *client, gep_fate fate) {
    forget_inherited(client);
    return client->sender && (unsigned)fate <= GEP_DROPPED ? sender_count(client->sender, fate) : 0;
}

gep_status gep_client_flush(gep_client *client, double timeout, gep_error *error) {
    forget_inherited(client);
    if (!client->sender || sender_flush(client->sender, timeout))
        return GEP_OK;
    return FAIL(error, GEP_ERROR_TIMEOUT,
                "%s has not confirmed all that was sent; check that gepd is running",
                client->connections[GEP_INGEST].endpoint);
}

static text *begin_body(gep_client *c, const char *stream) {
    text_clear(&c->body);
    put_map(&c->body, 2);
    put_key_text(&c->body, "stream", stream);
    return &c->body;
}

static gep_status finish_body(gep_client *c, gep_error *error) {
    return c->body.failed ? FAIL_MEMORY(error)
                          : gep_client_send_body(c, c->body.at, c->body.count, 0, error);
}

gep_status gep_client_send(gep_client *client, const char *stream, const float *probs, size_t count,
                           gep_error *error) {
    put_key_floats(begin_body(client, stream), "probs", probs, count);
    return finish_body(client, error);
}

gep_status gep_client_end(gep_client *client, const char *stream, gep_error *error) {
    put_key_bool(begin_body(client, stream), "end", true);
    return finish_body(client, error);
}

gep_status gep_client_tell(gep_client *client, const char *stream, const char *what,
                           const char *name, gep_error *error) {
    put_key_map(begin_body(client, stream), "tell", 1);
    put_text(&client->body, what);
    put_text(&client->body, name);
    return finish_body(client, error);
}

gep_status client_subscribe(gep_client *client, const char *prefix, gep_error *error) {
    TRY(make_line(client, GEP_PUBLISH, error));
    return subscriber_add(&client->subscriber, prefix, error);
}

gep_status gep_client_subscribe(gep_client *client, const char *kind, const char *stream,
                                gep_error *error) {
    text *topic = &client->body;
    text_clear(topic);
    text_format(topic, "%s/%s%s", kind, stream ? stream : "", stream ? "/" : "");
    return topic->failed ? FAIL_MEMORY(error) : client_subscribe(client, topic->at, error);
}

static double deadline_after(double timeout) {
    return timeout < 0 ? INFINITY : connection_now() + timeout;
}

static gep_status fail_silence(double timeout, gep_error *error) {
    return FAIL(error, GEP_ERROR_TIMEOUT, "nothing came in %g s; check that gepd is running",
                timeout);
}

gep_status gep_client_receive(gep_client *client, double timeout, const gep_message **out,
                              gep_error *error) {
    *out = NULL;
    TRY(dial(client, GEP_PUBLISH, error));
    /* The default control endpoint may be another daemon's if the publish one is not default. */
    connection *control = &client->subscriber.control;
    if (!control->dialled && (client->given[GEP_CONTROL] || !client->given[GEP_PUBLISH]))
        memcpy(control->endpoint, client->connections[GEP_CONTROL].endpoint,
               sizeof control->endpoint);
    gep_status status =
        subscriber_receive(&client->subscriber, deadline_after(timeout), &client->published, error);
    if (!status)
        *out = &client->published;
    return status == GEP_ERROR_TIMEOUT ? fail_silence(timeout, error) : status;
}

static gep_status named_error(const gep_message *reply, gep_error *error) {
    const char *code = gep_message_text(reply, "code"),
               *message = gep_message_text(reply, "message");
    gep_status status = GEP_ERROR_MESSAGE;
    for (gep_status s = GEP_ERROR_MEMORY; code && strcmp(gep_status_name(s), "unknown") != 0; s++)
        status = strcmp(gep_status_name(s), code) == 0 ? s : status;
    return FAIL(error, status, "%s", message ? message : "the daemon refused the request");
}

bool client_ask(gep_client *client, const text *request) {
    return !request->failed &&
           connection_ask(&client->connections[GEP_CONTROL], request->at, request->count);
}

gep_status client_take_reply(gep_client *client, gep_message *reply, gep_error *error) {
    connection *l = &client->connections[GEP_CONTROL];
    return connection_reach_reply(l) ? message_take(reply, l->socket, error) : GEP_ERROR_TIMEOUT;
}

gep_status gep_client_request(gep_client *client, const char *op, const char *stream,
                              double timeout, const gep_message **out, gep_error *error) {
    *out = NULL;
    TRY(dial(client, GEP_CONTROL, error));
    put_key_text(begin_body(client, stream), "op", op);
    if (client->body.failed)
        return FAIL_MEMORY(error);
    connection *l = &client->connections[GEP_CONTROL];
    double deadline = deadline_after(timeout);
    while (!client_ask(client, &client->body))
        if (!connection_await(l, ZMQ_POLLOUT, deadline))
            return fail_silence(timeout, error);
    gep_status status = GEP_ERROR_TIMEOUT;
    while (status == GEP_ERROR_TIMEOUT && connection_await(l, ZMQ_POLLIN, deadline))
        status = client_take_reply(client, &client->reply, error);
    if (status)
        return status == GEP_ERROR_TIMEOUT ? fail_silence(timeout, error) : status;
    if (gep_message_number(&client->reply, "ok") != 1)
        return named_error(&client->reply, error);
    *out = &client->reply;
    return GEP_OK;
}

void client_resume_after(gep_client *client, int64_t serial) {
    client->subscriber.sequencer.since = client->subscriber.sequencer.synced = serial;
}

int64_t client_received_until(const gep_client *client) {
    const sequencer *q = &client->subscriber.sequencer;
    return q->ready.first < q->ready.all.count ? 0 : q->synced;
}
