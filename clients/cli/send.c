/* gep send */
#include "clients/cli/cli.h"
#include "clients/cli/source.h"
#include "proto/ingest.h"

#include <math.h>
#include <unistd.h>

enum { SHOWN_ERRORS = 3 };

/* Long enough for a daemon to be restarted. */
static const double patience = 30;
/* At its end, it waits this long for a daemon that has gone. */
static const double last_wait = 3;
static const double longest_pause = 10;

typedef struct {
    invocation *in;
    source source;
    names streams;
    ARRAY(bool) open; /* by stream */
    double fps, speed, due, last_at;
    text body;
    bool listening;
    size_t refused, unsent;
} sender;

/* The daemon's labels put a table's columns in order, and its rate sets the pace. */
static gep_status ask_model(sender *s) {
    invocation *in = s->in;
    const gep_message *reply = NULL;
    if (!cli_knows(in, "control") || gep_client_connect(in->client, GEP_CONTROL, 0.3, NULL) ||
        gep_client_request(in->client, "models", NULL, 2, &reply, NULL))
        return GEP_OK;
    char path[64];
    for (size_t i = 0; i < gep_message_count(reply, "models"); i++) {
        (void)snprintf(path, sizeof path, "models.%zu.name", i);
        const char *name = gep_message_text(reply, path);
        if (option(in, "model") && (!name || strcmp(name, option(in, "model")) != 0))
            continue;
        (void)snprintf(path, sizeof path, "models.%zu.fps", i);
        s->fps = gep_message_number(reply, path);
        (void)snprintf(path, sizeof path, "%.17g", s->fps);
        TRY(source_set(&s->source, "model-fps", path, &in->error));
        (void)snprintf(path, sizeof path, "models.%zu.background", i);
        TRY(source_set(&s->source, "background", gep_message_text(reply, path), &in->error));
        /* Else the daemon would take a replay at another speed for a camera at the wrong rate. */
        (void)snprintf(path, sizeof path, "%.17g", s->speed != 1 ? s->fps : 0);
        TRY(source_set(&s->source, "untimed-fps", path, &in->error));
        /* The stream may have another model than this one, from before or after a reload. */
        TRY(source_set(&s->source, "keep-names", option(in, "labels") ? "0" : "1", &in->error));
        for (size_t k = 0; !option(in, "labels"); k++) {
            (void)snprintf(path, sizeof path, "models.%zu.labels.%zu", i, k);
            if (!(name = gep_message_text(reply, path)))
                break;
            TRY(source_set(&s->source, "label", name, &in->error));
        }
        return GEP_OK;
    }
    return FAIL(&in->error, GEP_ERROR_UNKNOWN_MODEL,
                "the daemon has no model '%s'; list them with gep control models",
                option(in, "model"));
}

/* Takes what the daemon has said about our streams. False if it said nothing. */
static bool hear(sender *s, double timeout) {
    const gep_message *m = NULL;
    if (!s->listening || gep_client_receive(s->in->client, timeout, &m, NULL) != GEP_OK)
        return false;
    const char *stream = gep_message_text(m, "stream");
    const char *message = gep_message_text(m, "message"), *code = gep_message_text(m, "code");
    if (!stream || !code || !message || names_find(&s->streams, stream) < 0)
        return true;
    if (strcmp(code, gep_status_name(GEP_ERROR_TWO_PRODUCERS)) == 0)
        cli_warn("gep: %s: %s", stream, message);
    else if (strcmp(code, gep_status_name(GEP_ERROR_UNKNOWN_STREAM)) != 0 &&
             s->refused++ < SHOWN_ERRORS)
        cli_warn("gep: %s: the daemon refused a frame: %s", stream, message);
    return true;
}

static void pace(sender *s) {
    double step = s->source.latest->at - s->last_at;
    if (!(step >= 0))
        step = s->source.count > 1 ? 1 / s->fps : 0;
    s->last_at = s->source.latest->at;
    s->due += fmin(step, longest_pause) / s->speed;
    for (double wait; !cli_stopped() && (wait = s->due - cli_now()) > 0;)
        usleep((useconds_t)(fmin(wait, 0.2) * 1e6) + 1);
}

static gep_status deliver(sender *s, const void *body, size_t size, size_t stream, bool ends) {
    TRY(gep_client_send_body(s->in->client, body, size, cli_stopped() ? 1 : patience,
                             &s->in->error));
    s->open.at[stream] = !ends;
    while (hear(s, 0))
        continue;
    return GEP_OK;
}

static gep_status send_frames(sender *s) {
    gep_error *error = &s->in->error;
    s->due = cli_now();
    while (!cli_stopped()) {
        TRY(source_next(&s->source, error));
        if (!s->source.latest)
            break;
        int32_t stream = names_add(&s->streams, s->source.latest->stream);
        if (stream < 0 || ((size_t)stream == s->open.count && !array_push(&s->open, true)))
            return FAIL_MEMORY(error);
        if (!option(s->in, "fast") && !(s->source.live && !option(s->in, "fps")) &&
            !(s->source.latest->only_tells && isnan(s->source.latest->at)))
            pace(s);
        TRY(deliver(s, s->source.latest->body, s->source.latest->size, (size_t)stream,
                    s->source.latest->ends));
    }
    return GEP_OK;
}

static gep_status end_streams(sender *s) {
    text *body = &s->body;
    for (size_t i = 0; i < s->open.count && !option(s->in, "keep-open"); i++) {
        text_clear(body);
        put_map(body, 2);
        put_key_text(body, "stream", s->streams.at[i]);
        put_key_bool(body, "end", true);
        if (s->open.at[i])
            TRY(body->failed ? FAIL_MEMORY(&s->in->error)
                             : deliver(s, body->at, body->count, i, true));
    }
    return GEP_OK;
}

/* Waits for as long as the daemon is there and makes progress. False if something is left. */
static bool await_receipts(sender *s) {
    gep_client *client = s->in->client;
    size_t delivered = 0;
    bool done = false;
    for (double progress = cli_now(), seen = progress; !done;) {
        done = gep_client_flush(client, 0.1, NULL) == GEP_OK;
        while (hear(s, done ? 0.02 : 0))
            continue;
        progress = gep_client_count(client, GEP_DELIVERED) > delivered ? cli_now() : progress;
        delivered = gep_client_count(client, GEP_DELIVERED);
        seen = gep_client_connected(client, GEP_INGEST) ? cli_now() : seen;
        if (cli_now() - progress > (cli_stopped() ? 1 : patience) || cli_now() - seen > last_wait)
            break;
    }
    return done;
}

static gep_status report(sender *s, bool all_confirmed) {
    invocation *in = s->in;
    size_t unconfirmed = gep_client_count(in->client, GEP_UNCONFIRMED);
    size_t dropped = s->unsent + gep_client_count(in->client, GEP_DROPPED) +
                     gep_client_count(in->client, GEP_WAITING);
    if (in->json)
        printf("{\"sent\":%zu,\"refused\":%zu%s", s->source.count - dropped - unconfirmed,
               s->refused, dropped || unconfirmed ? "" : "}\n");
    if (in->json && (dropped || unconfirmed))
        printf(",\"dropped\":%zu,\"unconfirmed\":%zu}\n", dropped, unconfirmed);
    if (dropped || unconfirmed)
        return FAIL(
            &in->error, GEP_ERROR_NETWORK,
            "%s: of %zu messages, %zu were dropped and %zu are unconfirmed; check that gepd "
            "is running",
            s->source.path, s->source.count, dropped, unconfirmed);
    if (!all_confirmed)
        return FAIL(&in->error, GEP_ERROR_NETWORK,
                    "%s: the stream's end is unconfirmed; check that gepd is running",
                    s->source.path);
    if (s->refused)
        return FAIL(&in->error, GEP_ERROR_VALUE, "%s: the daemon refused %zu of %zu messages",
                    s->source.path, s->refused, s->source.count);
    return GEP_OK;
}

static gep_status prepare(sender *s) {
    invocation *in = s->in;
    double fps = 0;
    TRY(flags_number(&in->flags, "fps", 0.01, 1000, &fps, &in->error));
    TRY(flags_number(&in->flags, "speed", 0.001, 1e6, &s->speed, &in->error));
    if (option(in, "stream") && !stream_name_valid(option(in, "stream")))
        return FAIL(&in->error, GEP_ERROR_USAGE,
                    "--stream must be 1 to %d bytes, with no '/' or control characters",
                    MAX_STREAM_NAME);
    static const char *const passed_on[] = {"stream", "model", "fps", "labels"};
    TRY(source_open(in, operand(in, 0), &s->source));
    for (size_t i = 0; i < COUNT_OF(passed_on); i++)
        TRY(source_set(&s->source, passed_on[i], option(in, passed_on[i]), &in->error));
    TRY(gep_client_connect(in->client, GEP_INGEST, CONNECT_SECONDS, &in->error));
    TRY(gep_client_set(in->client, "linger", "30", &in->error));
    /* A file that is sent as fast as possible is not live, so none of it is too old. */
    const char *max_age = option(in, "max-age") ? option(in, "max-age")
                          : option(in, "fast")  ? "0"
                                                : NULL;
    if (max_age)
        TRY(gep_client_set(in->client, "max-age", max_age, &in->error));
    TRY(gep_client_subscribe(in->client, "error", NULL, &in->error));
    s->listening = cli_knows(in, "publish") &&
                   gep_client_connect(in->client, GEP_PUBLISH, 0.3, NULL) == GEP_OK;
    TRY(ask_model(s));
    s->fps = fps > 0 ? fps : s->fps;
    return GEP_OK;
}

static gep_status replay(sender *s) {
    invocation *in = s->in;
    TRY(prepare(s));
    cli_catch_signals();
    gep_status status = send_frames(s);
    gep_error cause = in->error;
    /* A message that found no room in the queue counts as dropped. */
    bool stuck = status == GEP_ERROR_TIMEOUT;
    s->unsent += stuck && !cli_stopped();
    s->source.count -= stuck && cli_stopped();
    bool confirmed = (!stuck || cli_stopped()) && end_streams(s) == GEP_OK && await_receipts(s);
    if (!confirmed)
        gep_client_set(in->client, "linger", "0", NULL);
    in->error = cause;
    return status && !stuck ? status : report(s, confirmed);
}

static gep_status run(invocation *in) {
    sender s = {.in = in, .fps = 30, .speed = 1, .last_at = NAN};
    gep_status status = replay(&s);
    source_free(&s.source);
    text_free(&s.body);
    names_free(&s.streams);
    array_free(&s.open);
    return status;
}

const command send_command = {
    "send",
    "FILE [OPTION...]",
    "Replay .npy, a table or JSON lines into the daemon; - is standard input",
    1,
    1,
    FLAGS(
        {"stream", "NAME", "the stream's name (the file's)"},
        {"model", "NAME", "which of the daemon's models to use (its first)"},
        {"labels", "FILE", "the model's labels, if the daemon cannot be asked"},
        {"fps", "N", "the stream's rate (the model's)"},
        {"speed", "X", "replay this many times faster"}, {"fast", NULL, "replay without waiting"},
        {"max-age", "SECONDS", "drop a frame that has waited so long; 0 never (2; 0 with --fast)"},
        VIDEO_FLAG, {"encoding", "NAME", "of text that is not Unicode (windows-1252)"},
        {"keep-open", NULL, "do not end the stream"}, JSON_FLAG),
    USES_CLIENT,
    run};
