#include "clients/monitor/board.h"

#include "clients/c/client.h"
#include "clients/cli/cli.h"
#include "clients/cli/json.h"

#include <time.h>

enum { MAX_STREAMS = 8192, MAX_RAW_LABELS = 32768 };
static const double forget_closed = 120, forget_silent = 900;
static const double ask_seconds = 0.25;

static bool has_name(const void *object, const void *key) {
    return strcmp(((const watched_stream *)object)->name, key) == 0;
}

watched_stream *board_find(const watched_daemon *d, const char *name) {
    return table_find(&d->index, hash_bytes(name, strlen(name)), has_name, name);
}

bool daemon_is_stale(const watched_daemon *d) {
    return d->heard == 0 || d->gone || cli_now() - d->heard > STALE_SECONDS;
}

static void forget(watched_daemon *d, size_t index) {
    watched_stream *s = d->streams.at[index];
    table_remove(&d->index, hash_bytes(s->name, strlen(s->name)), s);
    d->streams.at[index] = d->streams.at[--d->streams.count];
    text_free(&s->prediction);
    array_free(&s->raw);
    names_free(&s->raw_labels);
    json_decref(s->errors);
    json_decref(s->episodes);
    json_decref(s->last_episode);
    json_decref(s->tree);
    json_decref(s->plan);
    free(s);
}

static watched_stream *find_or_add(watched_daemon *d, const char *name) {
    watched_stream *s = board_find(d, name);
    if (s || strlen(name) > MAX_STREAM_NAME)
        return s;
    size_t stalest = 0;
    for (size_t i = 1; d->streams.count == MAX_STREAMS && i < MAX_STREAMS; i++)
        stalest = d->streams.at[i]->heard < d->streams.at[stalest]->heard ? i : stalest;
    if (d->streams.count == MAX_STREAMS)
        forget(d, stalest);
    s = NEW(watched_stream, 1);
    if (!s || !array_reserve(&d->streams, d->streams.count + 1) ||
        !table_add(&d->index, hash_bytes(name, strlen(name)), s)) {
        free(s);
        return NULL;
    }
    *s = (watched_stream){.heard = cli_now(), .errors = json_array(), .episodes = json_array()};
    memcpy(s->name, name, strlen(name));
    return d->streams.at[d->streams.count++] = s;
}

static void note_raw(watched_stream *s, const char *label, double frame) {
    int32_t number =
        s->raw_labels.count < MAX_RAW_LABELS ? names_add(&s->raw_labels, label ? label : "") : -1;
    if (number < 0 || (s->raw.count && array_last(&s->raw).label == number))
        return;
    if (s->raw.count == RAW_RUNS)
        memmove(s->raw.at, s->raw.at + RAW_RUNS / 4,
                (s->raw.count -= RAW_RUNS / 4) * sizeof(raw_run));
    (void)array_push(&s->raw, (raw_run){frame, number});
}

static void take_prediction(watched_stream *s, const gep_message *m, double now) {
    double frame = gep_message_number(m, "frame");
    if (s->closed || frame < s->frame || !s->prediction.count) {
        /* A stream that has resumed keeps its past. */
        while (s->raw.count && array_last(&s->raw).start >= frame)
            s->raw.count--;
        json_decref(s->tree);
        s->tree = NULL;
        s->counted_since = now;
        s->counted = -1;
    }
    if (++s->counted > 0 && now - s->counted_since >= 1) {
        s->rate = s->counted / (now - s->counted_since);
        s->counted_since = now;
        s->counted = 0;
    }
    s->closed = false;
    s->heard = now;
    s->frame = frame;
    s->fps = gep_message_number(m, "fps");
    note_raw(s, gep_message_text(m, "raw"), frame);
    text_clear(&s->prediction);
    text_add(&s->prediction, m->bytes.at, m->bytes.count);
}

static void keep_notice(json_t *list, const gep_message *m) {
    json_t *body = json_from_wire(&m->reader.body);
    json_object_del(body, "tree");
    json_object_del(body, "steps");
    json_object_set_new(body, "at", json_integer(time(NULL)));
    json_array_insert_new(list, 0, body);
    json_array_remove(list, KEPT_NOTICES);
}

static void take_tree(watched_stream *s, const gep_message *m) {
    json_decref(s->tree);
    s->tree = json_from_wire(message_find(m, "tree"));
}

static void take_plan(watched_stream *s, const gep_message *m) {
    json_decref(s->plan);
    s->plan = json_from_wire(&m->reader.body);
    s->awaits_plan = false;
}

/* An older daemon's episode has no `steps`, and then the latest plan stays. */
static void show_last_episode(watched_stream *s) {
    const json_t *episode = s->last_episode;
    if (json_is_string(json_object_get(episode, "goal"))) {
        json_decref(s->tree);
        s->tree = json_incref(json_object_get(episode, "tree"));
    }
    if (json_object_get(episode, "steps")) {
        json_decref(s->plan);
        s->plan = json_pack("{sO? sO sO?}", "goal", json_object_get(episode, "goal"), "steps",
                            json_object_get(episode, "steps"), "mistakes",
                            json_object_get(episode, "mistakes"));
        s->awaits_plan = false;
    }
}

/* A stream that closes goes on showing its last activity, not the empty pause after it. */
static void take_episode(watched_stream *s, const gep_message *m, const char *reason) {
    if (gep_message_number(m, "empty") != 1) {
        keep_notice(s->episodes, m);
        json_decref(s->last_episode);
        s->last_episode = json_from_wire(&m->reader.body);
    }
    s->closed = strcmp(reason, "finished") != 0;
    if (s->closed)
        show_last_episode(s);
}

static void take(watched_daemon *d, const gep_message *m) {
    const char *kind = gep_message_kind(m), *name = gep_message_text(m, "stream"),
               *reason = gep_message_text(m, "reason");
    double epoch = gep_message_number(m, "epoch");
    for (size_t i = 0; epoch != d->epoch && i < d->streams.count; i++)
        d->streams.at[i]->closed = true;
    d->epoch = epoch;
    d->heard = cli_now();
    if (strcmp(kind, "status") == 0) {
        json_decref(d->status);
        d->status = json_from_wire(&m->reader.body);
        return;
    }
    watched_stream *s = name ? find_or_add(d, name) : NULL;
    if (s && strcmp(kind, "prediction") == 0) {
        take_prediction(s, m, d->heard);
    } else if (s && strcmp(kind, "plan") == 0) {
        take_plan(s, m);
    } else if (s && reason) {
        tallies_add_episode(&d->tallies, m);
        take_episode(s, m, reason);
    } else if (s) {
        keep_notice(s->errors, m);
        s->heard = s->prediction.count ? s->heard : d->heard;
    }
}

static bool read_published(void *context) {
    watched_daemon *d = context;
    const gep_message *m = NULL;
    gep_status status = gep_client_receive(d->client, 0, &m, NULL);
    if (m)
        take(d, m);
    else
        d->gone = !gep_client_connected(d->client, GEP_PUBLISH);
    return status != GEP_ERROR_TIMEOUT;
}

static bool read_reply(void *context) {
    watched_daemon *d = context;
    gep_status status = client_take_reply(d->client, &d->reply, NULL);
    const char *name = status ? NULL : gep_message_text(&d->reply, "stream");
    watched_stream *s = name ? board_find(d, name) : NULL;
    if (s && !s->closed && message_find(&d->reply, "tree"))
        take_tree(s, &d->reply);
    if (s && s->awaits_plan && message_find(&d->reply, "steps"))
        take_plan(s, &d->reply);
    return status != GEP_ERROR_TIMEOUT;
}

void board_refresh(watched_daemon *d, watched_stream *s) {
    if (!d->control || s->closed || daemon_is_stale(d) || cli_now() - d->asked < ask_seconds)
        return;
    s->asked_tree = !s->asked_tree;
    if (!s->asked_tree)
        s->awaits_plan = true;
    text request = {0};
    put_map(&request, 2);
    put_key_text(&request, "op", s->asked_tree ? "tree" : "plan");
    put_key_text(&request, "stream", s->name);
    client_ask(d->client, &request);
    text_free(&request);
    d->asked = cli_now();
    watcher_check(&d->replies);
}

gep_status board_watch(watched_daemon *d, bool has_control, uv_loop_t *loop, gep_error *error) {
    static const char *const kinds[] = {"prediction", "plan", "episode", "error", "status"};
    void *published = NULL;
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        TRY(gep_client_subscribe(d->client, kinds[i], NULL, error));
    TRY(client_socket(d->client, GEP_PUBLISH, &published, error));
    if (has_control)
        TRY(client_socket(d->client, GEP_CONTROL, &d->control, error));
    if (!watcher_start(&d->published, loop, published, read_published, d) ||
        (has_control && !watcher_start(&d->replies, loop, d->control, read_reply, d)))
        return FAIL(error, GEP_ERROR_IO, "cannot watch %s; raise the limit on open files",
                    d->endpoint);
    return GEP_OK;
}

void board_tend(board *b) {
    for (watched_daemon *d = b->daemons; d < b->daemons + b->count; d++) {
        gep_client_connected(d->client, GEP_CONTROL);
        d->gone = !gep_client_connected(d->client, GEP_PUBLISH);
        watcher_check(&d->published);
        watcher_check(&d->replies);
    }
}

void board_expire(board *b) {
    double now = cli_now();
    for (watched_daemon *d = b->daemons; d < b->daemons + b->count; d++)
        for (size_t i = d->streams.count; i-- > 0;)
            if (now - d->streams.at[i]->heard >
                (d->streams.at[i]->closed ? forget_closed : forget_silent))
                forget(d, i);
}

void board_stop(board *b) {
    for (watched_daemon *d = b->daemons; d < b->daemons + b->count; d++) {
        watcher_stop(&d->published);
        watcher_stop(&d->replies);
    }
}

void board_free(board *b) {
    for (watched_daemon *d = b->daemons; d < b->daemons + b->count; d++) {
        while (d->streams.count)
            forget(d, 0);
        array_free(&d->streams);
        table_free(&d->index);
        json_decref(d->status);
        tallies_free(&d->tallies);
        message_clear(&d->reply);
        gep_client_free(d->client);
    }
}
