/* From an ingest message to what is published about it. */
#include "daemon/ingest_loop.h"
#include "base/fail.h"
#include "daemon/checkpoints.h"
#include "daemon/publisher.h"
#include "daemon/status.h"
#include "proto/parts.h"
#include "proto/publish.h"

#include <math.h>
#include <time.h>

static void publish_mistakes(server *s, stream *from) {
    for (const gep_mistake *mistake; s->publisher.subscriptions.named[TOPIC_MISTAKE] &&
                                     (mistake = gep_stream_next_mistake(from->feed.stream));) {
        text_clear(&s->body);
        put_mistake(&s->body, (origin){from->name, s->epoch}, from->feed.model, mistake,
                    gep_stream_mistake_step(from->feed.stream));
        checkpoints_send(s, from, "mistake", false);
    }
}

/* A subscriber that is the first to ask gets the checklist with the next frame. */
static void publish_checklist(server *s, stream *from) {
    const gep_checklist *checklist = gep_stream_checklist(from->feed.stream);
    if (!s->publisher.subscriptions.named[TOPIC_PLAN] || checklist->revision == from->revision)
        return;
    from->revision = checklist->revision;
    text_clear(&s->body);
    put_checklist(&s->body, (origin){from->name, s->epoch}, checklist, 0);
    checkpoints_send(s, from, "plan", false);
}

static double wall_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

/* A frame's arrival is reckoned back from now at the stream's rate, or for a replay that is faster,
 * at the rate at which its frames have come. */
static reception reception_of(const stream *from, const gep_event *event) {
    const feed *f = &from->feed;
    reception how = {.fps = gep_stream_fps(f->stream)};
    if (!event->episode)
        return how;
    double now = wall_seconds(), frames = (double)MAX(from->frames, event->episode->end);
    double period = fmin(1 / how.fps, (now - from->opened_at) / fmax(frames, 1));
    how.arrived = now - (frames - (double)event->episode->start) * period;
    return how;
}

/* Mistakes come before their episode, whose end is the last word on a stream that closes. */
static void publish_events(server *s, stream *from) {
    publish_mistakes(s, from);
    publish_checklist(s, from);
    for (const gep_event *event; (event = gep_stream_next_event(from->feed.stream));) {
        text_clear(&s->body);
        s->streams.serial = MAX(s->streams.serial, s->epoch) + 1;
        put_final(&s->body, (origin){from->name, s->epoch}, event,
                  feed_times_of(&from->feed, event), s->streams.serial, from->finals.last,
                  reception_of(from, event));
        final_log_add(&from->finals, s->streams.serial, &s->body);
        checkpoints_send(s, from, event->segment ? "segment" : "episode", true);
        if (event->segment)
            stream_remember(from, &s->body);
    }
}

static void publish_error(server *s, const char *name, const gep_error *error,
                          const msgpack_object *seq) {
    text_clear(&s->body);
    put_error(&s->body, (origin){name, s->epoch}, error, seq);
    publisher_send(s, "error", name, &s->body);
    if (log_admit(s->log))
        log_line(s->log, LEVEL_WARNING, "stream '%s': %s", name, error->message);
}

/* For `gep record`: an accepted message as it came, or the end that the daemon chose. */
static void publish_input(server *s, const stream *from, int64_t index, zmq_msg_t *part) {
    if (!s->publisher.subscriptions.named[TOPIC_INPUT])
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
    publisher_send(s, "input", from->name, &s->body);
}

typedef struct {
    server *server;
    stream *stream;
} event_source;

static gep_status take_events(void *context) {
    const event_source *source = context;
    publish_events(source->server, source->stream);
    return GEP_OK;
}

/* `last` is the message that asks for it, or NULL. */
static void close_stream(server *s, stream *closing, const ingest *last, gep_reason reason) {
    gep_error error;
    feed_listener listener = {take_events, &(event_source){s, closing}};
    publish_input(s, closing, closing->frames, NULL);
    gep_status status = feed_end(&closing->feed, last, reason, listener, &error);
    publish_events(s, closing);
    if (status)
        publish_error(s, closing->name, &error, &(msgpack_object){.type = MSGPACK_OBJECT_NIL});
    if (s->setup.config.verbose && log_admit(s->log))
        log_line(s->log, LEVEL_INFO, "stream '%s' closed (%s) after %lld frames", closing->name,
                 gep_reason_name(reason), (long long)closing->frames);
    feed_counts_add(&s->counters.timing, &closing->feed.counts);
    streams_retire(&s->streams, closing);
    checkpoints_note(s, closing);
}

void ingest_loop_close(server *s, stream *closing, gep_reason reason) {
    close_stream(s, closing, NULL, reason);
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
    TRY(budget_admit(&s->budget, s->streams.index.count, STREAM_NEW, error));
    stream *opened = NEW(stream, 1);
    if (!opened)
        return FAIL_MEMORY(error);
    memcpy(opened->name, s->message.stream, sizeof opened->name);
    memcpy(opened->model, served->name, sizeof opened->model);
    gep_status status =
        feed_open(&opened->feed, served->decoder, served->model, s->message.fps, error);
    if (!status)
        status = feed_push(&opened->feed, &s->message, (feed_listener){0}, error);
    if (!status && !streams_add(&s->streams, opened))
        status = FAIL_MEMORY(error);
    if (status) {
        stream_free(opened);
        return status;
    }
    s->counters.opened++;
    opened->opened_at = wall_seconds();
    opened->follows_another = true;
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
    open->feed.deferring = true;
    feed_listener listener = {take_events, &(event_source){s, open}};
    gep_status status = feed_push(&open->feed, &s->message, listener, error);
    if (status == GEP_ERROR_MEMORY) {
        publish_events(s, open);
        ingest_loop_close(s, open, GEP_REASON_END);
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

static void check_scores(server *s, stream *open) {
    const char *warning = feed_warning(&open->feed);
    if (warning && log_admit(s->log))
        log_line(s->log, LEVEL_WARNING, "stream '%s': %s", open->name, warning);
}

/* Programs have always been free to share a stream, so their frames are still decoded. */
static void check_producer(server *s, stream *open, const zmq_msg_t *part) {
    gep_error error;
    if (!producers_note_frame(&open->producers, &open->feed, &s->message,
                              &s->sockets.clients[ROLE_INGEST], part))
        return;
    error_set(&error, GEP_ERROR_TWO_PRODUCERS, "%s", status_rivals_warning);
    publish_error(s, open->name, &error, &(msgpack_object){.type = MSGPACK_OBJECT_NIL});
}

/* Gives a message's frame or tell to its stream, which is NULL if it is still to be opened. */
static gep_status decode(server *s, stream **target, zmq_msg_t *part, uint64_t began,
                         gep_error *error) {
    bool framed = ingest_has_input(&s->message), opening = !*target;
    if (framed && !opening)
        check_producer(s, *target, part);
    TRY(opening ? open_stream(s, target, error) : push(s, *target, error));
    stream *open = *target;
    if (framed && publisher_wants_prediction(s, open->name, began)) {
        text_clear(&s->body);
        put_prediction(&s->body, (origin){open->name, s->epoch}, &open->feed, 0);
        checkpoints_send(s, open, "prediction", false);
    }
    publisher_catch_up(s, began);
    publish_events(s, open);
    publish_input(s, open, open->frames, part);
    uv_update_time(&s->loop);
    streams_touch(&s->streams, open, uv_now(&s->loop));
    if (!framed)
        return GEP_OK;
    if (opening)
        check_producer(s, open, part);
    open->frames++;
    check_rate(s, open, (double)began / 1e9);
    check_scores(s, open);
    s->counters.frames++;
    status_count_latency(&s->counters, uv_hrtime() - began);
    return GEP_OK;
}

static gep_status accept_message(server *s, zmq_msg_t *part, gep_error *error) {
    uint64_t began = uv_hrtime();
    const ingest *m = &s->message;
    TRY(ingest_read(&s->message, zmq_msg_data(part), zmq_msg_size(part), error));
    stream *target = streams_find(&s->streams, m->stream);
    const stream *latest = target ? target : streams_find_closed(&s->streams, m->stream);
    if (latest && producers_have_sent(&latest->producers, &m->ticket))
        return GEP_OK;
    if (target)
        TRY(check_model(s, target, error));
    if (ingest_has_input(m) || m->has_tell)
        TRY(decode(s, &target, part, began, error));
    else if (!target)
        return FAIL(error, GEP_ERROR_UNKNOWN_STREAM,
                    "there is no open stream of this name to end; send a frame first");
    producers_note_ticket(&target->producers, m);
    target->was_told |= m->has_tell;
    if (m->end)
        close_stream(s, target, m, GEP_REASON_END);
    else
        checkpoints_note(s, target);
    if (m->has_tell || m->end)
        checkpoints_defer_receipt(s, &m->ticket);
    return GEP_OK;
}

static gep_status check_envelope(server *s, zmq_msg_t *part, gep_error *error) {
    size_t parts = 1, size = zmq_msg_size(part);
    if (!zmq_msg_more(part) && (double)size <= s->setup.config.max_message)
        return GEP_OK;
    ingest_peek(&s->message, zmq_msg_data(part), size);
    while (zmq_msg_more(part) && part_receive(s->sockets.of[ROLE_INGEST], part))
        parts++;
    if (parts > 1)
        return FAIL(error, GEP_ERROR_MESSAGE, "the message has %zu parts; send one, with no topic",
                    parts);
    return FAIL(error, GEP_ERROR_LIMIT,
                "the message's size is %zu bytes and the limit %.0f; raise --max-message", size,
                s->setup.config.max_message);
}

static void handle(server *s, zmq_msg_t *part) {
    gep_error error;
    if (!connections_admit(&s->sockets.clients[ROLE_INGEST], &s->setup.access, part))
        return;
    if (check_envelope(s, part, &error) || accept_message(s, part, &error)) {
        s->counters.rejected++;
        s->counters.rejections[error.status]++;
        publish_error(s, s->message.stream, &error, &s->message.seq);
    }
    if (*s->message.ticket.sender)
        receipts_note(&s->receipts, &s->message.ticket);
}

static bool take_message(server *s, bool waiting) {
    void *socket = s->sockets.of[ROLE_INGEST];
    zmq_msg_t part;
    zmq_msg_init(&part);
    bool received = waiting ? zmq_msg_recv(&part, socket, 0) >= 0 : part_receive(socket, &part);
    if (received && !waker_take_ring(&s->waker, &part))
        handle(s, &part);
    zmq_msg_close(&part);
    return received;
}

bool ingest_loop_read(void *context) {
    return take_message(context, false);
}

void ingest_loop_await(server *s) {
    take_message(s, true);
}
