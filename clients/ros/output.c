/* From the daemon to the node's topics. */
#include "clients/ros/output.h"
#include "base/fail.h"
#include "base/label.h"
#include "clients/cli/json.h"
#include "clients/ros/health.h"

/* In seconds: the period of the daemon's heartbeat and of diagnostics, and the longest wait for a
 * reply or for a stream's last events. */
static const double heartbeat = 1, patience = 1;

typedef struct {
    node *node;
    gep_client *client;
    wire_reader reader;
    ARRAY(ros_hypothesis) results;
    text frame_id;
    double heard, deaf_until, refused_at;
    double epoch, reloads;      /* of the daemon that gave the labels */
    double frame;               /* of the latest prediction */
    gep_error trouble, refusal; /* why there are no labels; why a message was last refused */
    bool closed;                /* the latest event closed the stream */
    complaint unlabelled, refused, unwritten, missed;
} output;

static void write_sample(output *o, topic_id topic, const void *sample) {
    gep_error error;
    if (graph_check(dds_write(o->node->graph.endpoints[topic], sample), "publish", &error))
        complain(&o->unwritten, "%s", error.message);
}

static void write_json(output *o, topic_id topic, const char *type) {
    json_t *body = json_from_wire(&o->reader.body);
    if (type)
        json_object_set_new(body, "type", json_string(type));
    ros_string sample = {json_dumps(body, JSON_COMPACT)};
    if (sample.data)
        write_sample(o, topic, &sample);
    free(sample.data);
    json_decref(body);
}

static gep_status read_labels(const gep_message *reply, const char *list, names *out,
                              gep_error *error) {
    for (;;) {
        char path[96];
        (void)snprintf(path, sizeof path, "%s.%zu", list, out->count);
        const char *label = gep_message_text(reply, path);
        if (!label)
            return GEP_OK;
        if (names_append(out, label) < 0)
            return FAIL_MEMORY(error);
    }
}

/* Those that the next stream will have. */
static gep_status fetch_model_labels(output *o, names *out, gep_error *error) {
    const gep_message *reply = NULL;
    const char *wanted = o->node->model, *name = NULL;
    char path[64];
    TRY(gep_client_request(o->client, "models", NULL, patience, &reply, error));
    size_t model = 0;
    for (;; model++) {
        (void)snprintf(path, sizeof path, "models.%zu.name", model);
        if (!(name = gep_message_text(reply, path)))
            return FAIL(error, GEP_ERROR_UNKNOWN_MODEL,
                        "the daemon has no model '%s'; check --model", wanted ? wanted : "");
        if (!wanted || strcmp(name, wanted) == 0)
            break;
    }
    (void)snprintf(path, sizeof path, "models.%zu.labels", model);
    return read_labels(reply, path, out, error);
}

/* An open stream keeps its model through a reload, so its own labels come first. */
static gep_status fetch_labels(output *o, names *out, gep_error *error) {
    const gep_message *reply = NULL;
    gep_status status =
        gep_client_request(o->client, "labels", o->node->stream, patience, &reply, error);
    /* An older daemon does not know the request. */
    if (status == GEP_ERROR_UNKNOWN_STREAM || status == GEP_ERROR_MESSAGE)
        return fetch_model_labels(o, out, error);
    return status ? status : read_labels(reply, "labels", out, error);
}

static void refresh_labels(output *o) {
    names labels = {0};
    if ((o->trouble.status = fetch_labels(o, &labels, &o->trouble))) {
        complain(&o->unlabelled, "the labels are unknown: %s", o->trouble.message);
        names_free(&labels);
        labels = (names){0};
    }
    pthread_mutex_lock(&o->node->lock);
    names old = o->node->labels;
    o->node->labels = labels;
    pthread_mutex_unlock(&o->node->lock);
    names_free(&old);
}

/* The labels may change when the daemon restarts or reloads, and when a stream closes or opens. */
static void take_heartbeat(output *o, const gep_message *status) {
    double epoch = gep_message_number(status, "epoch");
    double reloads = gep_message_number(status, "reloads");
    if (epoch != o->epoch || reloads != o->reloads || o->trouble.status)
        refresh_labels(o);
    o->epoch = epoch;
    o->reloads = reloads;
}

static int by_falling_score(const void *left, const void *right) {
    const ros_hypothesis *a = left, *b = right;
    return a->score != b->score ? ORDER(b->score, a->score) : strcmp(a->class_id, b->class_id);
}

/* `part` is "current" or "next". Its own label comes first, since `steady` may hold that against a
 * likelier one. */
static void write_classes(output *o, topic_id topic, const char *part, ros_header header) {
    const names *labels = &o->node->labels;
    const msgpack_object *map = wire_find(&o->reader.body, part), *probs = wire_find(map, "probs");
    char chosen[MAX_NAME + 1];
    double id = 0;
    bool named = wire_string(wire_find(map, "label"), chosen, sizeof chosen) &&
                 wire_number(wire_find(map, "id"), &id);
    if (!probs || probs->type != MSGPACK_OBJECT_ARRAY || probs->via.array.size != labels->count ||
        (named && names_find(labels, chosen) != id) || !array_reserve(&o->results, labels->count)) {
        complain(&o->unlabelled, "the stream's labels are not known; name its model with --model");
        return;
    }
    ros_hypothesis *results = o->results.at;
    for (size_t k = 0, others = named; k < labels->count; k++) {
        ros_hypothesis *result = &results[named && (double)k == id ? 0 : others++];
        *result = (ros_hypothesis){.class_id = (char *)labels->at[k]};
        wire_number(&probs->via.array.ptr[k], &result->score);
    }
    qsort(results + named, labels->count - named, sizeof *results, by_falling_score);
    write_sample(o, topic, &(ros_classification){header, SEQUENCE(results, labels->count)});
}

/* The header of the frame that a prediction answers. False if that is unknown, or too old. */
static bool recall_header(output *o, double key, ros_header *out) {
    const node *n = o->node;
    for (size_t age = 1; age <= MIN(n->frame_count, (size_t)REMEMBERED_FRAMES); age++) {
        const frame_note *note = &n->frames[(n->frame_count - age) % REMEMBERED_FRAMES];
        if (note->key != key)
            continue;
        text_clear(&o->frame_id);
        text_put(&o->frame_id, text_string(&note->frame_id));
        *out = (ros_header){note->stamp, (char *)text_string(&o->frame_id)};
        return cli_now() - note->arrived <= n->max_age;
    }
    return false;
}

static void take_prediction(output *o, const gep_message *prediction) {
    node *n = o->node;
    double time = gep_message_number(prediction, "time"), now = cli_now();
    ros_header header = {.frame_id = (char *)n->stream};
    bool fresh = now >= o->deaf_until;
    pthread_mutex_lock(&n->lock);
    if (n->forwards) {
        fresh =
            recall_header(o, isnan(time) ? gep_message_number(prediction, "seq") : time, &header);
    } else {
        n->last_input = now;
        header.stamp = ros_time_of(time >= 0 && time < INT32_MAX ? llround(time * DDS_NSECS_IN_SEC)
                                                                 : dds_time());
    }
    pthread_mutex_unlock(&n->lock);
    bool restarted = isfinite(o->epoch) && gep_message_number(prediction, "epoch") != o->epoch;
    double frame = gep_message_number(prediction, "frame");
    if ((restarted || frame <= o->frame || frame == 0) && !o->trouble.status)
        refresh_labels(o);
    if (restarted)
        o->epoch = gep_message_number(prediction, "epoch");
    o->frame = frame;
    if (!fresh)
        return;
    write_classes(o, TOPIC_CURRENT, "current", header);
    write_classes(o, TOPIC_NEXT, "next", header);
    write_json(o, TOPIC_PREDICTION, NULL);
}

static bool is_gap(const gep_message *message) {
    const char *code = gep_message_text(message, "code");
    return code && strcmp(code, "gap") == 0 && gep_message_text(message, "message");
}

static void take_message(output *o, const gep_message *message) {
    const char *kind = gep_message_kind(message);
    size_t size = 0;
    const void *body = gep_message_body(message, &size);
    double now = cli_now();
    /* Another producer's frames have no known age, but those after a silence are a backlog. */
    if (now - o->heard > heartbeat + o->node->max_age && isfinite(o->heard))
        o->deaf_until = now + CATCH_UP_SECONDS;
    o->heard = now;
    if (wire_read(&o->reader, body, size, NULL))
        return;
    if (strcmp(kind, "status") == 0) {
        take_heartbeat(o, message);
    } else if (strcmp(kind, "prediction") == 0) {
        take_prediction(o, message);
    } else if (is_gap(message)) {
        complain(&o->missed, "%s", gep_message_text(message, "message"));
    } else if (strcmp(kind, "error") == 0) {
        const char *why = gep_message_text(message, "message");
        error_set(&o->refusal, GEP_ERROR_MESSAGE, "the daemon refused a message: %s",
                  why ? why : "");
        o->refused_at = now;
        complain(&o->refused, "%s", o->refusal.message);
    } else {
        const char *reason = gep_message_text(message, "reason");
        o->closed = reason && strcmp(reason, "finished") != 0;
        write_json(o, TOPIC_EVENT, kind);
        if (o->closed && !o->trouble.status && !cli_stopped())
            refresh_labels(o);
    }
}

static void receive(output *o) {
    const gep_message *message = NULL;
    gep_error error;
    gep_status status = gep_client_receive(o->client, POLL_SECONDS, &message, &error);
    if (!status) {
        take_message(o, message);
    } else if (status != GEP_ERROR_TIMEOUT) {
        complain(&o->refused, "%s", error.message);
        dds_sleepfor((dds_duration_t)(POLL_SECONDS * DDS_NSECS_IN_SEC));
    }
}

static void report(output *o) {
    double now = cli_now();
    pthread_mutex_lock(&o->node->lock);
    double last_input = o->node->last_input;
    pthread_mutex_unlock(&o->node->lock);
    health_publish(
        o->node,
        (health){.daemon_silent = now - o->heard,
                 .input_silent = now - last_input,
                 .trouble = o->trouble.status ? o->trouble.message : NULL,
                 .refusal = now - o->refused_at < STALE_SECONDS ? o->refusal.message : NULL});
}

gep_status output_run(node *n, gep_client *client, gep_error *error) {
    static const char *const kinds[] = {"prediction", "segment", "episode", "mistake", "error"};
    output o = {
        .node = n, .client = client, .heard = -INFINITY, .refused_at = -INFINITY, .epoch = NAN};
    gep_status status = GEP_OK;
    for (size_t i = 0; !status && i < COUNT_OF(kinds); i++)
        status = gep_client_subscribe(client, kinds[i], n->stream, error);
    /* Only on request, as a reader of `~/event` may know just the kinds above. */
    if (!status && n->publishes_plans)
        status = gep_client_subscribe(client, "plan", n->stream, error);
    if (!status)
        status = gep_client_subscribe(client, "status", NULL, error);
    for (double reported = cli_now(); !status && !cli_stopped();) {
        receive(&o);
        if (cli_now() - reported >= heartbeat) {
            reported = cli_now();
            report(&o);
        }
    }
    pthread_mutex_lock(&n->lock);
    n->stopping = true;
    o.closed = n->frame_count == 0;
    pthread_mutex_unlock(&n->lock);
    for (double began = cli_now(); !o.closed && cli_now() - began < patience;)
        receive(&o);
    wire_reader_free(&o.reader);
    array_free(&o.results);
    text_free(&o.frame_id);
    return status;
}
