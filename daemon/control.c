/* Requests on the control socket. Each handler writes its reply, or fails. */
#include "daemon/control.h"
#include "base/fail.h"
#include "daemon/catch_up.h"
#include "daemon/checkpoints.h"
#include "daemon/ingest_loop.h"
#include "daemon/reload.h"
#include "daemon/status.h"
#include "proto/parts.h"
#include "proto/publish.h"

#include <gep/pack.h>

enum { MAX_ROUTE = 8 };

static void put_ok(const server *s, text *out, const char *name, size_t more) {
    put_envelope(out, (origin){name, s->epoch}, 1 + more);
    put_key_bool(out, "ok", true);
}

static gep_status find_stream(server *s, bool closed_too, stream **out, gep_error *error) {
    char name[MAX_STREAM_NAME + 1];
    if (!wire_string(wire_find(&s->request.body, "stream"), name, sizeof name))
        return FAIL(error, GEP_ERROR_MESSAGE, "this op needs the name of a stream, under 'stream'");
    *out = streams_find(&s->streams, name);
    if (!*out && closed_too)
        *out = streams_find_closed(&s->streams, name);
    if (!*out)
        return FAIL(error, GEP_ERROR_UNKNOWN_STREAM,
                    "no stream '%s' is open; list them with the op 'streams'", name);
    return GEP_OK;
}

static gep_status op_status(server *s, text *out, gep_error *error) {
    (void)error;
    status_put(s, out, false);
    return GEP_OK;
}

static void put_names(text *out, const char *key, const gep_model *model, size_t count,
                      const char *(*name_of)(const gep_model *, int32_t)) {
    put_key_array(out, key, count);
    for (int32_t i = 0; (size_t)i < count; i++)
        put_text(out, name_of(model, i));
}

static gep_status op_models(server *s, text *out, gep_error *error) {
    (void)error;
    put_ok(s, out, "", 1);
    put_key_array(out, "models", s->setup.models.count);
    for (size_t i = 0; i < s->setup.models.count; i++) {
        const served_model *m = &s->setup.models.at[i];
        put_map(out, 8);
        put_key_text(out, "name", m->name);
        put_names(out, "labels", m->model, gep_model_label_count(m->model), gep_model_label);
        put_names(out, "goals", m->model, gep_model_goal_count(m->model), gep_model_goal);
        put_key_text(out, "background", gep_model_label(m->model, gep_model_background(m->model)));
        put_key_double(out, "fps", gep_model_fps(m->model));
        put_key_int(out, "rules", (int64_t)gep_model_rule_count(m->model));
        put_key_int(out, "streams", (int64_t)gep_decoder_stream_count(m->decoder));
        put_key_int(out, "cache", (int64_t)gep_decoder_cache_bytes(m->decoder));
    }
    return GEP_OK;
}

/* An open stream keeps its model through a reload, so these may not be the ones in `models`. */
static gep_status op_labels(server *s, text *out, gep_error *error) {
    stream *open = NULL;
    TRY(find_stream(s, false, &open, error));
    const gep_model *model = open->feed.model;
    put_ok(s, out, open->name, 1);
    put_names(out, "labels", model, gep_model_label_count(model), gep_model_label);
    return GEP_OK;
}

static gep_status op_streams(server *s, text *out, gep_error *error) {
    (void)error;
    put_ok(s, out, "", 1);
    put_key_array(out, "streams", s->streams.index.count);
    for (const stream *open = s->streams.oldest; open; open = open->newer) {
        put_map(out, 6 + TIMING_KEYS);
        put_key_text(out, "stream", open->name);
        put_key_text(out, "model", open->model);
        put_key_int(out, "frames", open->frames);
        put_key_int(out, "segments", open->segments);
        put_key_double(out, "fps", gep_stream_fps(open->feed.stream));
        put_key_double(out, "silent", (double)(uv_now(&s->loop) - open->heard) / 1000);
        status_put_timing(out, &open->feed.counts);
    }
    return GEP_OK;
}

static gep_status op_latest(server *s, text *out, gep_error *error) {
    stream *open = NULL;
    TRY(find_stream(s, false, &open, error));
    const text *resumed = &open->resumed_prediction;
    if (open->feed.latest) {
        put_prediction(out, (origin){open->name, s->epoch}, &open->feed, 1);
    } else if (resumed->count) {
        TRY(wire_read(&s->request, resumed->at, resumed->count, error));
        put_again(out, &s->request.body, s->epoch, 1);
    } else {
        return FAIL(error, GEP_ERROR_UNKNOWN_STREAM,
                    "the stream '%s' has had no frame yet; send one", open->name);
    }
    put_key_bool(out, "ok", true);
    return GEP_OK;
}

static gep_status op_plan(server *s, text *out, gep_error *error) {
    stream *open = NULL;
    TRY(find_stream(s, false, &open, error));
    put_checklist(out, (origin){open->name, s->epoch}, gep_stream_checklist(open->feed.stream), 1);
    put_key_bool(out, "ok", true);
    return GEP_OK;
}

static gep_status op_tree(server *s, text *out, gep_error *error) {
    stream *open = NULL;
    gep_tree *tree = NULL;
    TRY(find_stream(s, false, &open, error));
    TRY(gep_stream_tree(open->feed.stream, &tree, error));
    put_ok(s, out, open->name, 1);
    gep_pack_tree(out, tree);
    gep_tree_free(tree);
    return GEP_OK;
}

static gep_status op_segments(server *s, text *out, gep_error *error) {
    stream *found = NULL;
    TRY(find_stream(s, true, &found, error));
    double from = 0;
    const msgpack_object *given = wire_find(&s->request.body, "from");
    if (given && !wire_number(given, &from))
        return FAIL(error, GEP_ERROR_MESSAGE, "from must be the index of a segment");
    size_t count = found->recent_sizes.count, offset = 0;
    for (size_t i = 0; count && (double)found->segments - (double)count < from; i++, count--)
        offset += (size_t)found->recent_sizes.at[i];
    size_t withheld = checkpoints_withheld_segments(&s->checkpoints, found->name),
           end = found->recent.count;
    for (size_t i = found->recent_sizes.count; withheld && count; withheld--, count--)
        end -= (size_t)found->recent_sizes.at[--i];
    put_ok(s, out, found->name, 3);
    put_key_bool(out, "open", found->feed.stream != NULL);
    put_key_int(out, "sent", found->segments);
    put_key_array(out, "segments", count);
    text_add(out, text_string(&found->recent) + offset, end - offset);
    return GEP_OK;
}

static gep_status op_reset(server *s, text *out, gep_error *error) {
    stream *only = NULL;
    if (wire_find(&s->request.body, "stream"))
        TRY(find_stream(s, false, &only, error));
    size_t count = only ? 1 : s->streams.index.count;
    put_ok(s, out, only ? only->name : "", 1);
    put_key_int(out, "closed", (int64_t)count);
    while (count--)
        ingest_loop_close(s, only ? only : s->streams.oldest, GEP_REASON_END);
    return GEP_OK;
}

static gep_status op_reload(server *s, text *out, gep_error *error) {
    TRY(server_reload(s, error));
    return op_models(s, out, error);
}

static gep_status answer(server *s, zmq_msg_t *request, text *out, gep_error *error) {
    static const struct {
        const char *name;
        gep_status (*handle)(server *s, text *out, gep_error *error);
    } ops[] = {{"status", op_status}, {"models", op_models},      {"streams", op_streams},
               {"latest", op_latest}, {"tree", op_tree},          {"segments", op_segments},
               {"reset", op_reset},   {"reload", op_reload},      {"plan", op_plan},
               {"labels", op_labels}, {"finals", catch_up_answer}};
    TRY(wire_read(&s->request, zmq_msg_data(request), zmq_msg_size(request), error));
    char op[32];
    bool named = wire_string(wire_find(&s->request.body, "op"), op, sizeof op);
    for (size_t i = 0; named && i < COUNT_OF(ops); i++)
        if (strcmp(op, ops[i].name) == 0) {
            TRY(ops[i].handle(s, out, error));
            return out->failed ? FAIL_MEMORY(error) : GEP_OK;
        }
    return FAIL(error, GEP_ERROR_MESSAGE,
                "unknown op '%s'; use status, models, streams, latest, plan, tree, "
                "labels, segments, finals, reset or reload",
                named ? op : "");
}

/* The route is the peer's identity and whatever else stands before an empty part. */
static void reply(server *s, zmq_msg_t *parts, size_t count, bool overlong) {
    size_t route = 1;
    for (size_t i = 1; i + 1 < count && route == 1; i++)
        route = zmq_msg_size(&parts[i]) == 0 ? i + 1 : 1;
    text out = {0};
    gep_error error;
    gep_status status =
        overlong || count != route + 1
            ? FAIL(&error, GEP_ERROR_MESSAGE, "a request has one part; send one map")
            : answer(s, &parts[route], &out, &error);
    if (status) {
        text_clear(&out);
        put_envelope(&out, (origin){"", s->epoch}, 3);
        put_key_bool(&out, "ok", false);
        put_key_text(&out, "code", gep_status_name(status));
        put_key_text(&out, "message", error.message);
    }
    void *socket = s->sockets.of[ROLE_CONTROL];
    for (size_t i = 0; i < route; i++)
        part_hand_over(socket, &parts[i], ZMQ_SNDMORE);
    part_send(socket, out.at, out.failed ? 0 : out.count, 0);
    text_free(&out);
}

bool control_read(void *context) {
    server *s = context;
    zmq_msg_t parts[MAX_ROUTE];
    for (size_t i = 0; i < MAX_ROUTE; i++)
        zmq_msg_init(&parts[i]);
    size_t count = 0;
    for (bool more = true; more; count++) {
        zmq_msg_t *part = &parts[MIN(count, (size_t)MAX_ROUTE - 1)];
        if (!part_receive(s->sockets.of[ROLE_CONTROL], part))
            break;
        more = zmq_msg_more(part);
    }
    const zmq_msg_t *last = &parts[MIN(MAX(count, (size_t)1), (size_t)MAX_ROUTE) - 1];
    if (count && connections_admit(&s->sockets.clients[ROLE_CONTROL], &s->setup.access, last))
        reply(s, parts, MIN(count, (size_t)MAX_ROUTE), count > MAX_ROUTE);
    for (size_t i = 0; i < MAX_ROUTE; i++)
        zmq_msg_close(&parts[i]);
    return count > 0;
}
