#include "clients/cli/outcome.h"

#include "clients/cli/json.h"
#include "clients/cli/source.h"
#include "proto/publish.h"

#include <math.h>

typedef struct {
    char name[MAX_STREAM_NAME + 1];
    feed feed;
} open_stream;

typedef struct {
    invocation *in;
    outcome *out;
    bool online;
    source source;
    ingest message;
    gep_decoder *decoder;
    ARRAY(open_stream) streams;
    char first[MAX_STREAM_NAME + 1];
    wire_floats all; /* for --exact */
    text body;
    wire_reader reader;
} decoding;

static json_t *body_as_json(decoding *d) {
    bool ok = !d->body.failed && wire_read(&d->reader, d->body.at, d->body.count, NULL) == GEP_OK;
    text_clear(&d->body);
    return ok ? json_from_wire(&d->reader.body) : NULL;
}

static gep_status keep_event(decoding *d, feed *from, const gep_event *event) {
    put_event(&d->body, (origin){"", 0}, event,
              from ? feed_times_of(from, event) : (time_span){NAN, NAN});
    json_t *body = body_as_json(d);
    json_object_del(body, "v");
    json_object_del(body, "stream");
    json_object_del(body, "epoch");
    if (event->episode)
        json_object_set_new(body, "tree", json_from_tree(event->episode->tree));
    return json_array_append_new(event->segment ? d->out->segments : d->out->episodes, body) == 0
               ? GEP_OK
               : FAIL_MEMORY(&d->in->error);
}

static gep_status keep_events(decoding *d, open_stream *s) {
    for (const gep_event *event; !d->online && (event = gep_stream_next_event(s->feed.stream));)
        TRY(keep_event(d, &s->feed, event));
    return GEP_OK;
}

typedef struct {
    decoding *decoding;
    open_stream *stream;
} event_source;

static gep_status take_events(void *context) {
    const event_source *from = context;
    return keep_events(from->decoding, from->stream);
}

/* `last` is the message that asks for it, or NULL. */
static gep_status close_stream(decoding *d, open_stream *s, const ingest *last) {
    feed_listener listener = {take_events, &(event_source){d, s}};
    TRY(feed_end(&s->feed, last, GEP_REASON_END, listener, &d->in->error));
    TRY(keep_events(d, s));
    feed_close(&s->feed);
    *s = d->streams.at[--d->streams.count];
    return GEP_OK;
}

static gep_status push(decoding *d, open_stream *s) {
    feed_listener listener = {take_events, &(event_source){d, s}};
    gep_status status = feed_push(&s->feed, &d->message, listener, &d->in->error);
    if (status == GEP_ERROR_DUPLICATE || status == GEP_ERROR_LATE) {
        cli_warn("gep: %s%s: %s", d->source.path, d->source.latest->place, d->in->error.message);
        return GEP_OK;
    }
    const char *warning = feed_warning(&s->feed);
    if (warning)
        cli_warn("gep: %s: %s", d->source.path, warning);
    if (status || !d->online)
        return status ? status : keep_events(d, s);
    if (!ingest_has_input(&d->message))
        return GEP_OK;
    put_prediction(&d->body, (origin){s->name, 0}, &s->feed, 0);
    return json_print(body_as_json(d), &d->in->error);
}

static gep_status stream_message(decoding *d) {
    size_t i = 0;
    while (i < d->streams.count && strcmp(d->streams.at[i].name, d->message.stream) != 0)
        i++;
    if (i == d->streams.count) {
        if (!ingest_has_input(&d->message) && !d->message.has_tell)
            return GEP_OK;
        if (!array_push(&d->streams, (open_stream){0}))
            return FAIL_MEMORY(&d->in->error);
        memcpy(d->streams.at[i].name, d->message.stream, sizeof d->message.stream);
        TRY(feed_open(&d->streams.at[i].feed, d->decoder, d->in->model, d->message.fps,
                      &d->in->error));
    }
    if (ingest_has_input(&d->message) || d->message.has_tell)
        TRY(push(d, &d->streams.at[i]));
    return d->message.end ? close_stream(d, &d->streams.at[i], &d->message) : GEP_OK;
}

static gep_status collect_message(decoding *d) {
    gep_frame frame;
    if (d->message.detections)
        return FAIL(&d->in->error, GEP_ERROR_USAGE,
                    "--exact takes frames; for detections, --plain is exact");
    if (d->message.has_tell)
        return FAIL(&d->in->error, GEP_ERROR_USAGE, "--exact takes no tell; parse without it");
    if (!ingest_has_input(&d->message))
        return GEP_OK;
    TRY(ingest_frame(&d->message, d->in->model, &frame, &d->in->error));
    if (frame.count != gep_model_label_count(d->in->model))
        return FAIL(&d->in->error, GEP_ERROR_LENGTH,
                    "probs has length %zu, but the model has %zu labels", frame.count,
                    gep_model_label_count(d->in->model));
    for (size_t k = 0; k < frame.count; k++)
        if (!array_push(&d->all, frame.probs[k]))
            return FAIL_MEMORY(&d->in->error);
    return GEP_OK;
}

static gep_status take_message(decoding *d) {
    invocation *in = d->in;
    TRY(ingest_read(&d->message, d->source.latest->body, d->source.latest->size, &in->error));
    if (option(in, "stream") && strcmp(d->message.stream, option(in, "stream")) != 0)
        return GEP_OK;
    if (!*d->first)
        memcpy(d->first, d->message.stream, sizeof d->first);
    if (!d->online && strcmp(d->first, d->message.stream) != 0)
        return FAIL(&in->error, GEP_ERROR_FORMAT,
                    "the file holds both '%s' and '%s'; choose one with --stream", d->first,
                    d->message.stream);
    return option(in, "exact") ? collect_message(d) : stream_message(d);
}

static gep_status search(decoding *d) {
    invocation *in = d->in;
    gep_search_result *r = NULL;
    size_t frames = d->all.count / gep_model_label_count(in->model);
    TRY(gep_search(in->model, d->all.at, frames, !option(in, "no-prior"), &r, &in->error));
    gep_status status = GEP_OK;
    for (size_t i = 0; !status && i < r->segment_count; i++)
        status =
            keep_event(d, NULL, &(gep_event){in->model, &r->segments[i], NULL, (int64_t)i, NAN});
    gep_episode whole = {.end = (int64_t)frames,
                         .complete = true,
                         .goal = -1,
                         .reason = GEP_REASON_END,
                         .tree = r->tree};
    if (!status)
        status = keep_event(d, NULL, &(gep_event){in->model, NULL, &whole, 0});
    d->out->log_p = r->log_p;
    gep_search_free(r);
    return status;
}

static gep_status decode(decoding *d, const char *path) {
    gep_error *error = &d->in->error;
    TRY(source_open(d->in, path, &d->source));
    TRY(source_set(&d->source, "default-stream", option(d->in, "stream"), error));
    for (int32_t k = 0; gep_model_label(d->in->model, k); k++)
        TRY(source_set(&d->source, "label", gep_model_label(d->in->model, k), error));
    char fps[32];
    string_format(fps, sizeof fps, "%.17g", gep_model_fps(d->in->model));
    TRY(source_set(&d->source, "model-fps", fps, error));
    TRY(source_set(&d->source, "background",
                   gep_model_label(d->in->model, gep_model_background(d->in->model)), error));
    TRY(source_set(&d->source, "keep-names", gep_model_names_columns(d->in->model) ? "0" : "1",
                   error));
    TRY(gep_decoder_new(d->in->model, &d->decoder, error));
    for (;;) {
        TRY(source_next(&d->source, error));
        if (!d->source.latest)
            break;
        if (take_message(d) != GEP_OK) {
            error_prefix(error, "%s%s", d->source.path, d->source.latest->place);
            return error->status;
        }
    }
    if (!*d->first)
        return FAIL(error, GEP_ERROR_FORMAT, "%s: no frames of that stream; check --stream",
                    d->source.path);
    while (d->streams.count)
        TRY(close_stream(d, &d->streams.at[0], NULL));
    return option(d->in, "exact") ? search(d) : GEP_OK;
}

gep_status outcome_decode(invocation *in, const char *path, outcome *out) {
    *out = (outcome){json_array(), json_array(), 0};
    decoding d = {.in = in, .out = out, .online = option(in, "online") != NULL};
    gep_status status = decode(&d, path);
    for (size_t i = 0; i < d.streams.count; i++)
        feed_close(&d.streams.at[i].feed);
    array_free(&d.streams);
    array_free(&d.all);
    gep_decoder_free(d.decoder);
    source_free(&d.source);
    ingest_free(&d.message);
    text_free(&d.body);
    wire_reader_free(&d.reader);
    return status;
}

static json_int_t length_of(const json_t *episode) {
    return json_integer_value(json_object_get(episode, "end")) -
           json_integer_value(json_object_get(episode, "start"));
}

/* It has taken some step of the grammar. */
static bool has_acted(const json_t *episode) {
    return json_is_true(json_object_get(episode, "complete")) ||
           json_array_size(json_object_get(episode, "remaining")) > 0;
}

json_t *outcome_tree(const outcome *o) {
    json_t *best = NULL;
    for (size_t i = 0; i < json_array_size(o->episodes); i++) {
        json_t *episode = json_array_get(o->episodes, i);
        if (!best ||
            (has_acted(episode) && (length_of(episode) > length_of(best) || !has_acted(best))))
            best = episode;
    }
    return json_object_get(best, "tree");
}

void outcome_free(outcome *o) {
    json_decref(o->segments);
    json_decref(o->episodes);
}
