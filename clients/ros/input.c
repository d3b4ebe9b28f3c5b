/* From `probs` and `~/tell` to the daemon. */
#include "clients/ros/input.h"
#include "base/label.h"
#include "clients/cli/json.h"

/* A stamp that is earlier by more than these seconds begins a new stream. The daemon refuses one
 * that is less so, as a frame out of order. */
static const double jump_back = 0.5;

typedef struct {
    node *node;
    gep_client *client;
    text body;
    int_array ids;
    text names; /* of the known classes, packed: an id could mean another label by now */
    double latest_stamp, deaf_until;
    bool open;
    complaint unknown, unsent, bad_tell;
} input;

static void send_body(input *in) {
    gep_error error = {.message = "out of memory"};
    if (in->body.failed || gep_client_send_body(in->client, in->body.at, in->body.count, 0, &error))
        complain(&in->unsent, "a message was lost: %s", error.message);
}

static void begin_body(input *in, size_t further_keys) {
    text_clear(&in->body);
    put_map(&in->body, 3 + further_keys);
    put_key_text(&in->body, "stream", in->node->stream);
    put_key_text(&in->body, "model", in->node->model);
    put_key_known(&in->body, "fps", in->node->fps);
}

static void end_stream(input *in) {
    gep_error error;
    if (in->open && gep_client_end(in->client, in->node->stream, &error))
        complain(&in->unsent, "the stream's end was lost: %s", error.message);
    in->open = false;
}

/* A name comes before a number, since a label may be named by one. */
static int32_t label_of(const names *labels, const char *class_id) {
    int32_t named = label_match(labels, class_id);
    if (named >= 0 || !*class_id || class_id[strspn(class_id, "0123456789")])
        return named;
    unsigned long number = strtoul(class_id, NULL, 10);
    return number < labels->count ? (int32_t)number : -1;
}

/* Fills `names`, and `ids` with -1 for an unknown class. Returns how many are known. */
static size_t match_classes(input *in, const ros_classification *frame) {
    const names *labels = &in->node->labels;
    size_t known = 0;
    in->ids.count = 0;
    text_clear(&in->names);
    for (size_t i = 0; labels->count && i < frame->results._length; i++) {
        const char *class_id = frame->results._buffer[i].class_id;
        int32_t id = label_of(labels, class_id);
        if (!array_push(&in->ids, id))
            return 0;
        known += id >= 0;
        if (id >= 0)
            put_text(&in->names, labels->at[id]);
        else
            complain(&in->unknown,
                     "the model has no class '%.100s', so it is left out; send a label's name, or "
                     "its number from 0 to %zu",
                     class_id, labels->count - 1);
    }
    return known;
}

static void note_frame(node *n, const ros_header *header, double key) {
    frame_note *note = &n->frames[n->frame_count++ % REMEMBERED_FRAMES];
    note->key = key;
    note->arrived = n->last_input;
    note->stamp = header->stamp;
    text_clear(&note->frame_id);
    text_put(&note->frame_id, header->frame_id);
}

static void forward_frame(input *in, const void *sample) {
    const ros_classification *frame = sample;
    node *n = in->node;
    double stamp = frame->header.stamp.sec + frame->header.stamp.nanosec / (double)DDS_NSECS_IN_SEC;
    pthread_mutex_lock(&n->lock);
    n->last_input = cli_now();
    size_t known = n->last_input < in->deaf_until ? 0 : match_classes(in, frame);
    /* A change of state needs a time, so one with no stamp gets that of its arrival. */
    if (stamp == 0 && n->holds)
        stamp = n->last_input;
    double key = stamp != 0 ? stamp : (double)n->frame_count;
    /* A message with no results says that nothing was seen. */
    bool is_frame = known || (!frame->results._length && n->last_input >= in->deaf_until);
    if (is_frame)
        note_frame(n, &frame->header, key);
    pthread_mutex_unlock(&n->lock);
    if (!is_frame)
        return;

    if (stamp < in->latest_stamp - jump_back)
        end_stream(in);
    in->latest_stamp = in->open ? fmax(in->latest_stamp, stamp) : stamp;
    in->open = true;
    begin_body(in, 3 + (size_t)n->holds);
    if (n->holds)
        put_key_bool(&in->body, "hold", true);
    put_key_double(&in->body, stamp != 0 ? "time" : "seq", key);
    put_key_array(&in->body, "labels", known);
    text_add(&in->body, text_string(&in->names), in->names.count);
    in->body.failed |= in->names.failed;
    put_key_array(&in->body, "probs", known);
    for (size_t i = 0; known && i < in->ids.count; i++)
        if (in->ids.at[i] >= 0)
            put_float(&in->body, frame->results._buffer[i].score);
    send_body(in);
}

static void forward_tell(input *in, const void *sample) {
    const char *source = ((const ros_string *)sample)->data;
    json_t *tell = json_loads(source, 0, NULL);
    if (json_is_object(tell)) {
        begin_body(in, 1);
        put_key(&in->body, "tell");
        put_json(&in->body, tell);
        send_body(in);
    } else {
        complain(&in->bad_tell, "'%.100s' is no tell; send JSON such as {\"done\": \"add_salt\"}",
                 source);
    }
    json_decref(tell);
}

static void take_all(input *in, topic_id topic, void (*forward)(input *, const void *)) {
    dds_entity_t reader = in->node->graph.endpoints[topic];
    dds_sample_info_t info;
    for (void *sample = NULL; reader && dds_take(reader, &sample, &info, 1, 1) > 0; sample = NULL) {
        if (info.valid_data)
            forward(in, sample);
        dds_return_loan(reader, &sample, 1);
    }
}

static bool is_stopping(node *n) {
    pthread_mutex_lock(&n->lock);
    bool stopping = n->stopping;
    pthread_mutex_unlock(&n->lock);
    return stopping;
}

void input_run(node *n, gep_client *client) {
    input in = {.node = n, .client = client};
    dds_entity_t waitset = dds_create_waitset(n->graph.participant);
    for (topic_id t = TOPIC_PROBS; t <= TOPIC_TELL; t++)
        if (n->graph.endpoints[t])
            dds_waitset_attach(waitset,
                               dds_create_readcondition(n->graph.endpoints[t], DDS_ANY_STATE), 0);
    for (double woke = cli_now(); !is_stopping(n);) {
        dds_waitset_wait(waitset, NULL, 0, (dds_duration_t)(POLL_SECONDS * DDS_NSECS_IN_SEC));
        double now = cli_now();
        if (now - woke > POLL_SECONDS + n->max_age)
            in.deaf_until = now + CATCH_UP_SECONDS;
        woke = now;
        take_all(&in, TOPIC_TELL, forward_tell);
        take_all(&in, TOPIC_PROBS, forward_frame);
    }
    end_stream(&in);
    text_free(&in.body);
    text_free(&in.names);
    array_free(&in.ids);
}
