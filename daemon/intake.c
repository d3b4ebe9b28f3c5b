/* From an ingest message to what is published about it. */
#include "base/fail.h"
#include "daemon/server.h"
#include "proto/publish.h"

#include <zmq.h>

static void publish_mistakes(server *s, stream *from) {
    for (const gep_mistake *mistake;
         s->subscribed[TOPIC_MISTAKE] && (mistake = gep_stream_next_mistake(from->feed.stream));) {
        text_clear(&s->body);
        put_mistake(&s->body, (origin){from->name, s->epoch}, from->feed.model, mistake);
        outlet_send(s, "mistake", from->name);
    }
}

/* A subscriber that is the first to ask gets the checklist with the next frame. */
static void publish_checklist(server *s, stream *from) {
    const gep_checklist *checklist = gep_stream_checklist(from->feed.stream);
    if (!s->subscribed[TOPIC_PLAN] || checklist->revision == from->revision)
        return;
    from->revision = checklist->revision;
    text_clear(&s->body);
    put_checklist(&s->body, (origin){from->name, s->epoch}, checklist, 0);
    outlet_send(s, "plan", from->name);
}

/* Mistakes come before their episode, whose end is the last word on a stream that closes. */
static void publish_events(server *s, stream *from) {
    publish_mistakes(s, from);
    publish_checklist(s, from);
    for (const gep_event *event; (event = gep_stream_next_event(from->feed.stream));) {
        text_clear(&s->body);
        put_event(&s->body, (origin){from->name, s->epoch}, event,
                  feed_times_of(&from->feed, event));
        outlet_send(s, event->segment ? "segment" : "episode", from->name);
        if (event->segment)
            stream_remember(from, &s->body);
    }
}

static void publish_error(server *s, const char *name, const gep_error *error,
                          const msgpack_object *seq) {
    text_clear(&s->body);
    put_error(&s->body, (origin){name, s->epoch}, error, seq);
    outlet_send(s, "error", name);
    if (log_admit(s->log))
        log_line(s->log, LEVEL_WARNING, "stream '%s': %s", name, error->message);
}

/* For `gep record`: an accepted message as it came, or the end that the daemon chose. */
static void publish_input(server *s, const stream *from, int64_t index, zmq_msg_t *part) {
    if (!s->subscribed[TOPIC_INPUT])
        return;
    text_clear(&s->body);
    put_envelope(&s->body, (origin){from->name, s->epoch}, 2);
    put_key_int(&s->body, "frame", index);
    put_text(&s->body, "message");
    if (part) {
        msgpack_pack_bin_with_body(PACKER(&s->body), zmq_msg_data(part), zmq_msg_size(part));
    } else {
        put_text(&s->body, NULL);
    }
    outlet_send(s, "input", from->name);
}

void intake_close(server *s, stream *closing, gep_reason reason) {
    gep_error error;
    publish_input(s, closing, closing->frames, NULL);
    gep_status status = gep_stream_close(closing->feed.stream, reason, &error);
    publish_events(s, closing);
    if (status)
        publish_error(s, closing->name, &error, &(msgpack_object){.type = MSGPACK_OBJECT_NIL});
    if (s->setup.config.verbose && log_admit(s->log))
        log_line(s->log, LEVEL_INFO, "stream '%s' closed (%s) after %lld frames", closing->name,
                 gep_reason_name(reason), (long long)closing->frames);
    feed_counts_add(&s->counters.timing, &closing->feed.counts);
    streams_retire(&s->streams, closing);
}

static gep_status find_model(const server *s, const served_model **out, gep_error *error) {
    *out = models_find(&s->setup.models, s->message.model);
    if (!*out)
        return FAIL(error, GEP_ERROR_UNKNOWN_MODEL,
                    "unknown model '%s'; leave it out for '%s', or ask for the op 'models'",
                    s->message.model, s->setup.models.at[0].name);
    return GEP_OK;
}

/* A stream exists only once its first frame or tell is accepted. */
static gep_status open_stream(server *s, stream **out, gep_error *error) {
    const served_model *served = NULL;
    TRY(find_model(s, &served, error));
    if ((double)s->streams.index.count >= s->setup.config.max_streams)
        return FAIL(error, GEP_ERROR_LIMIT,
                    "%zu streams are open, which is the limit; end one, or raise --max-streams",
                    s->streams.index.count);
    stream *opened = NEW(stream, 1);
    if (!opened)
        return FAIL_MEMORY(error);
    memcpy(opened->name, s->message.stream, sizeof opened->name);
    memcpy(opened->model, served->name, sizeof opened->model);
    gep_status status =
        feed_open(&opened->feed, served->decoder, served->model, s->message.fps, error);
    if (!status)
        status = feed_push(&opened->feed, &s->message, error);
    if (!status && !streams_add(&s->streams, opened))
        status = FAIL_MEMORY(error);
    if (status) {
        stream_free(opened);
        return status;
    }
    s->counters.opened++;
    if (s->setup.config.verbose && log_admit(s->log))
        log_line(s->log, LEVEL_INFO, "stream '%s' opened on the model %s", opened->name,
                 opened->model);
    *out = opened;
    return GEP_OK;
}

static gep_status check_model(const server *s, const stream *open, gep_error *error) {
    const served_model *served = NULL;
    if (!*s->message.model || strcmp(s->message.model, open->model) == 0)
        return GEP_OK;
    TRY(find_model(s, &served, error));
    return FAIL(error, GEP_ERROR_MESSAGE,
                "the stream is open on the model '%s'; end it before using '%s'", open->model,
                served->name);
}

/* A stream that ran out of memory may be past repair. Closing it lets the next frame start anew. */
static gep_status push(server *s, stream *open, gep_error *error) {
    gep_status status = feed_push(&open->feed, &s->message, error);
    if (status == GEP_ERROR_MEMORY) {
        publish_events(s, open);
        intake_close(s, open, GEP_REASON_END);
    }
    return status;
}

/* A stream that gives neither times nor a rate is taken at its model's word, which may be wrong. */
static void check_rate(server *s, stream *open, double now) {
    const feed *f = &open->feed;
    if (open->other_rate > 0 || f->rate_stated || f->times.count || f->detecting)
        return;
    open->other_rate = arrivals_note(&open->arrivals, now, gep_stream_fps(f->stream));
    if (open->other_rate > 0 && log_admit(s->log)) {
        text_clear(&s->body);
        status_rate_warning(open, &s->body);
        log_line(s->log, LEVEL_WARNING, "stream '%s': %s", open->name, text_string(&s->body));
    }
}

static gep_status accept_message(server *s, zmq_msg_t *part, gep_error *error) {
    uint64_t began = uv_hrtime();
    TRY(ingest_read(&s->message, zmq_msg_data(part), zmq_msg_size(part), error));
    stream *target = streams_find(&s->streams, s->message.stream);
    if (target)
        TRY(check_model(s, target, error));
    else if (!ingest_has_input(&s->message) && !s->message.has_tell)
        return FAIL(error, GEP_ERROR_UNKNOWN_STREAM,
                    "there is no open stream of this name to end; send a frame first");
    bool framed = ingest_has_input(&s->message);
    if (framed || s->message.has_tell) {
        TRY(target ? push(s, target, error) : open_stream(s, &target, error));
        if (framed) {
            text_clear(&s->body);
            put_prediction(&s->body, (origin){target->name, s->epoch}, &target->feed, 0);
            outlet_send(s, "prediction", target->name);
        }
        publish_events(s, target);
        publish_input(s, target, target->frames, part);
        uv_update_time(&s->loop);
        streams_touch(&s->streams, target, uv_now(&s->loop));
    }
    if (framed) {
        target->frames++;
        check_rate(s, target, (double)began / 1e9);
        s->counters.frames++;
        status_count_latency(&s->counters, uv_hrtime() - began);
    }
    if (s->message.end)
        intake_close(s, target, GEP_REASON_END);
    return GEP_OK;
}

static gep_status check_envelope(server *s, zmq_msg_t *part, gep_error *error) {
    size_t parts = 1, size = zmq_msg_size(part);
    if (!zmq_msg_more(part) && (double)size <= s->setup.config.max_message)
        return GEP_OK;
    ingest_peek(&s->message, zmq_msg_data(part), size);
    while (zmq_msg_more(part) && zmq_msg_recv(part, s->sockets.of[ROLE_INGEST], ZMQ_DONTWAIT) >= 0)
        parts++;
    if (parts > 1)
        return FAIL(error, GEP_ERROR_MESSAGE, "the message has %zu parts; send one, with no topic",
                    parts);
    return FAIL(error, GEP_ERROR_LIMIT,
                "the message's size is %zu bytes and the limit %.0f; raise --max-message", size,
                s->setup.config.max_message);
}

static bool take_message(server *s, int waiting) {
    zmq_msg_t part;
    zmq_msg_init(&part);
    bool received = zmq_msg_recv(&part, s->sockets.of[ROLE_INGEST], waiting) >= 0;
    gep_error error;
    if (received && !waker_take_ring(&s->waker, &part) &&
        (check_envelope(s, &part, &error) || accept_message(s, &part, &error))) {
        s->counters.rejected++;
        s->counters.rejections[error.status]++;
        publish_error(s, s->message.stream, &error, &s->message.seq);
    }
    zmq_msg_close(&part);
    return received;
}

bool intake_read(void *context) {
    return take_message(context, ZMQ_DONTWAIT);
}

void intake_await(server *s) {
    take_message(s, 0);
}
