#include "clients/c/subscriber.h"

#include "base/fail.h"
#include "proto/parts.h"

#include <stdio.h>

/* Attempts are counted, not seconds, so that a caller's own pause does not use them up. */
enum { MAX_ATTEMPTS = 10, TOPIC_SIZE = MAX_STREAM_NAME + 64 };
static const double retry_seconds = 1, tend_seconds = 0.25;

static bool follows_finals(const subscriber *s) {
    return s->sequencer.follows_all || s->streams.count > 0;
}

static bool subscribe(const subscriber *s, const char *prefix) {
    return zmq_setsockopt(s->publish->socket, ZMQ_SUBSCRIBE, prefix, strlen(prefix)) == 0;
}

/* Segments and episodes form one chain, so both are needed. `stream` is NULL for all. */
static bool subscribe_to_finals(const subscriber *s, const char *stream) {
    static const char *const kinds[] = {"segment", "episode"};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        char topic[TOPIC_SIZE];
        (void)snprintf(topic, sizeof topic, "%s/%s%s", kinds[i], stream ? stream : "",
                       stream ? "/" : "");
        if (!subscribe(s, topic))
            return false;
    }
    return subscribe(s, "status/") && subscribe(s, HEARTBEAT_NOW);
}

gep_status subscriber_add(subscriber *s, const char *prefix, gep_error *error) {
    bool ok = names_add(&s->topics, prefix) >= 0 && subscribe(s, prefix);
    if (ok && (string_starts(prefix, "segment/") || string_starts(prefix, "episode/"))) {
        const char *rest = strchr(prefix, '/') + 1;
        char stream[MAX_STREAM_NAME + 1];
        (void)snprintf(stream, sizeof stream, "%.*s", (int)strcspn(rest, "/"), rest);
        s->sequencer.follows_all |= !*rest;
        ok = (!*rest || names_add(&s->streams, stream) >= 0) &&
             subscribe_to_finals(s, *rest ? stream : NULL);
    }
    return ok ? GEP_OK : FAIL_MEMORY(error);
}

gep_status subscriber_renew(subscriber *s, gep_error *error) {
    bool ok = !s->sequencer.follows_all || subscribe_to_finals(s, NULL);
    for (size_t i = 0; ok && i < s->topics.count; i++)
        ok = subscribe(s, s->topics.at[i]);
    for (size_t i = 0; ok && i < s->streams.count; i++)
        ok = subscribe_to_finals(s, s->streams.at[i]);
    return ok ? GEP_OK : FAIL_MEMORY(error);
}

static bool caller_wants(const subscriber *s, const char *kind, const char *stream) {
    char topic[TOPIC_SIZE];
    (void)snprintf(topic, sizeof topic, "%s/", kind);
    if (names_find(&s->topics, topic) >= 0)
        return true;
    (void)snprintf(topic, sizeof topic, "%s/%s/", kind, stream);
    return names_find(&s->topics, topic) >= 0;
}

static bool is_behind(const subscriber *s) {
    return s->sequencer.wanted > s->sequencer.synced;
}

static void end_attempts(subscriber *s) {
    s->asked = false;
    s->attempts = 0;
    s->retry_at = 0;
}

static void give_up(subscriber *s, const char *why) {
    sequencer_give_up(&s->sequencer, why);
    end_attempts(s);
}

static bool send_request(const subscriber *s) {
    const sequencer *q = &s->sequencer;
    text request = {0};
    put_map(&request, q->follows_all ? 3 : 4);
    put_key_text(&request, "op", "finals");
    put_key_int(&request, "after", q->synced);
    put_key_int(&request, "until", q->wanted);
    if (!q->follows_all) {
        put_key_array(&request, "streams", s->streams.count);
        for (size_t i = 0; i < s->streams.count; i++)
            put_text(&request, s->streams.at[i]);
    }
    bool sent = !request.failed && part_send(s->control.socket, request.at, request.count, 0);
    text_free(&request);
    return sent;
}

static void take_replies(subscriber *s) {
    while (s->control.dialled && message_take(&s->reply, s->control.socket, NULL) == GEP_OK) {
        int64_t before = s->sequencer.synced;
        sequencer_take_reply(&s->sequencer, &s->reply.reader.body);
        if (s->sequencer.synced > before)
            end_attempts(s);
    }
}

/* Takes one step towards what the sequencer wants, and never waits. */
static void fetch(subscriber *s) {
    if (is_behind(s))
        take_replies(s);
    if (!is_behind(s)) {
        end_attempts(s);
        return;
    }
    if (s->refused_epoch == s->sequencer.epoch) {
        give_up(s, "this key may not fetch them; give it the right to control");
        return;
    }
    if (!*s->control.endpoint || connection_dial(&s->control, s->credentials, NULL)) {
        give_up(s, "there is no control endpoint to fetch them from; give the daemon's");
        return;
    }
    connection_tend(&s->control);
    if (s->control.refusal == ZMQ_EVENT_HANDSHAKE_FAILED_AUTH) {
        /* The next daemon is asked again. */
        s->refused_epoch = s->sequencer.epoch;
        connection_close(&s->control, 0);
        s->control.dialled = false;
        s->control.refusal = 0;
        return;
    }
    if (connection_now() >= s->retry_at) {
        if (++s->attempts > MAX_ATTEMPTS) {
            give_up(s, "the control endpoint does not answer; check it, and that gepd is running");
            return;
        }
        s->asked = false;
        s->retry_at = connection_now() + retry_seconds;
    }
    if (!s->asked)
        s->asked = send_request(s);
}

static gep_status take_ready(subscriber *s, gep_message *out, gep_error *error) {
    if (s->sequencer.out_of_memory) {
        s->sequencer.out_of_memory = false;
        return FAIL_MEMORY(error);
    }
    for (queued_message m; sequencer_next(&s->sequencer, &m); text_free(&m.body))
        if (strcmp(m.kind, "error") == 0 || caller_wants(s, m.kind, m.stream)) {
            (void)snprintf(out->kind, sizeof out->kind, "%s", m.kind);
            text_free(&out->bytes);
            out->bytes = m.body;
            return wire_read(&out->reader, out->bytes.at, out->bytes.count, error);
        }
    return GEP_ERROR_TIMEOUT;
}

/* Shows a published message to the sequencer. True if it goes to the caller as it is. */
static bool route(subscriber *s, const gep_message *m) {
    bool is_heartbeat = strcmp(m->kind, "status") == 0;
    if (!is_heartbeat && strcmp(m->kind, "segment") != 0 && strcmp(m->kind, "episode") != 0)
        return true;
    /* An older daemon gives no serials. */
    bool numbered = message_find(m, "serial") != NULL;
    if (numbered && !is_heartbeat) {
        sequencer_take_final(&s->sequencer, &m->reader.body);
        return false;
    }
    if (numbered)
        sequencer_take_heartbeat(&s->sequencer, &m->reader.body);
    const char *stream = gep_message_text(m, "stream");
    return caller_wants(s, m->kind, stream ? stream : "");
}

static gep_status take(subscriber *s, gep_message *out, gep_error *error) {
    if (!follows_finals(s))
        return message_take(out, s->publish->socket, error);
    for (;;) {
        fetch(s);
        gep_status status = take_ready(s, out, error);
        if (status != GEP_ERROR_TIMEOUT)
            return status;
        TRY(message_take(out, s->publish->socket, error));
        if (route(s, out))
            return GEP_OK;
    }
}

/* False after a signal. */
static bool await_news(const subscriber *s, double deadline) {
    zmq_pollitem_t items[] = {
        {.socket = s->publish->socket, .events = ZMQ_POLLIN},
        {.socket = s->control.socket, .events = s->asked ? ZMQ_POLLIN : ZMQ_POLLIN | ZMQ_POLLOUT}};
    int count = is_behind(s) && s->control.dialled ? 2 : 1;
    double seconds = fmin(fmax(deadline - connection_now(), 0), tend_seconds);
    return zmq_poll(items, count, lround(ceil(seconds * 1000))) >= 0;
}

gep_status subscriber_receive(subscriber *s, double deadline, gep_message *out, gep_error *error) {
    gep_status status = take(s, out, error);
    for (bool more = true; status == GEP_ERROR_TIMEOUT && more && await_news(s, deadline);) {
        more = connection_now() < deadline;
        status = take(s, out, error);
        if (status == GEP_ERROR_TIMEOUT)
            connection_tend(s->publish);
    }
    return status;
}

void subscriber_free(subscriber *s) {
    connection_close(&s->control, 0);
    names_free(&s->topics);
    names_free(&s->streams);
    sequencer_free(&s->sequencer);
    message_clear(&s->reply);
}
