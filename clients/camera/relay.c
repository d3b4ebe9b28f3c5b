#include "clients/camera/relay.h"

#include "base/output.h"
#include "clients/c/client.h"
#include "clients/camera/page_recipe.h"
#include "clients/camera/places.h"
#include "clients/cli/cli.h"
#include "clients/cli/json.h"

/* A daemon that serves several models must give the page's this name. */
static const char page_model[] = "camera";
static const double flush_seconds = 2;

static bool is_text(const json_t *object, const char *key, const char *expected) {
    const char *found = json_string_value(json_object_get(object, key));
    return found && strcmp(found, expected) == 0;
}

static void send_failure(page *p, const char *kind, const gep_error *error) {
    page_send(p, json_pack("{ss ss ss}", "kind", kind, "code", gep_status_name(error->status),
                           "message", error->message));
}

static bool daemon_answers(relay *r) {
    return r->heard > 0 && cli_now() - r->heard <= STALE_SECONDS &&
           gep_client_connected(r->client, GEP_PUBLISH);
}

/* Tells every page, if anything has changed. */
static void update_state(relay *r) {
    text advice = {0};
    if (!places_have_pose(r->pose_folder))
        places_explain_pose(r->pose_folder, &advice);
    json_t *state = json_pack("{ss si sb so? sO? so?}", "kind", "state", "fps", PAGE_FPS, "daemon",
                              daemon_answers(r) && r->model, "endpoint", json_string(r->endpoint),
                              "fixed_model", r->model_file ? NULL : r->model, "pose_advice",
                              advice.count ? json_string(advice.at) : NULL);
    text_free(&advice);
    for (page *p = r->pages.all; p < r->pages.all + MAX_PAGES; p++)
        if (p->socket && !json_equal(state, r->state))
            page_send(p, json_incref(state));
    json_decref(r->state);
    r->state = state;
}

/* The reply to any earlier request is then dropped. Both requests are answered with the models. */
static bool ask(relay *r, const char *op) {
    text request = {0};
    put_map(&request, 1);
    put_key_text(&request, "op", op);
    bool sent = client_ask(r->client, &request);
    text_free(&request);
    watcher_check(&r->replies);
    return sent;
}

/* Adds the stream's name, and releases the message. */
static gep_status send_to_daemon(relay *r, json_t *message, gep_error *error) {
    text body = {0};
    bool named = json_object_set_new(message, "stream", json_string(r->stream)) == 0;
    put_json(&body, message);
    json_decref(message);
    gep_status status = named && !body.failed
                            ? gep_client_send_body(r->client, body.at, body.count, 0, error)
                            : FAIL_MEMORY(error);
    text_free(&body);
    return status;
}

static void end_stream(relay *r) {
    if (r->stream_is_open)
        (void)send_to_daemon(r, json_pack("{sb}", "end", true), NULL);
    r->stream_is_open = false;
}

static void dismiss_performer(relay *r, const gep_error *why) {
    if (r->performer && r->stage != PERFORMANCE_ENDED)
        send_failure(r->performer, "stopped", why);
    r->performer = NULL;
    end_stream(r);
}

static void check_recipe(page *p, const json_t *message) {
    text model = {0};
    gep_error error;
    json_t *warnings = json_array();
    gep_status status =
        page_recipe_compile(json_string_value(json_object_get(message, "recipe")),
                            json_object_get(message, "labels"), &model, warnings, &error);
    text_free(&model);
    page_send(p,
              json_pack("{ss sO? ss? so}", "kind", "checked", "id", json_object_get(message, "id"),
                        "error", status ? error.message : NULL, "warnings", warnings));
}

static gep_status install_recipe(const relay *r, const json_t *message, gep_error *error) {
    text model = {0};
    gep_status status =
        page_recipe_compile(json_string_value(json_object_get(message, "recipe")),
                            json_object_get(message, "labels"), &model, NULL, error);
    if (!status)
        status = file_write(r->model_file, &model, error);
    text_free(&model);
    return status;
}

static gep_status fail_away(const relay *r, gep_error *error) {
    return FAIL(error, GEP_ERROR_NETWORK, "no daemon answers at %s; try again once one does",
                r->endpoint);
}

static gep_status start(relay *r, page *p, const json_t *message, gep_error *error) {
    TRY(page_labels_check(json_object_get(message, "labels"), error));
    if (!daemon_answers(r))
        return fail_away(r, error);
    if (r->model_file)
        TRY(install_recipe(r, message, error));
    gep_error taken_over;
    error_set(&taken_over, GEP_ERROR_CANCELLED, "another page has started a performance");
    if (r->performer == p)
        r->performer = NULL;
    dismiss_performer(r, &taken_over);
    json_decref(r->labels);
    r->labels = json_incref(json_object_get(message, "labels"));
    r->performer = p;
    r->stage = PERFORMANCE_LOADING;
    r->first_seq = r->next_seq;
    r->answered = false;
    if (ask(r, r->model_file ? "reload" : "models"))
        return GEP_OK;
    r->performer = NULL;
    return fail_away(r, error);
}

/* Only the keys named here reach the daemon, so a page can touch no other stream or model. The
 * daemon checks their values. */
static gep_status pass_on(relay *r, const json_t *message, gep_error *error) {
    json_t *out =
        json_pack("{sO? si}", "model", json_object_get(r->model, "name"), "fps", PAGE_FPS);
    if (is_text(message, "op", "tell")) {
        json_object_set(out, "tell", json_object_get(message, "tell"));
    } else {
        json_object_set(out, "probs", json_object_get(message, "probs"));
        json_object_set(out, "labels", r->labels);
        json_object_set_new(out, "seq", json_integer(r->next_seq++));
    }
    r->stream_is_open = true;
    return send_to_daemon(r, out, error);
}

static void on_received(void *owner, page *p, const json_t *message) {
    relay *r = owner;
    gep_error error;
    bool performing = p == r->performer && r->stage == PERFORMANCE_LIVE;
    if (is_text(message, "op", "frame") || is_text(message, "op", "tell")) {
        if (performing && pass_on(r, message, &error))
            send_failure(p, "error", &error);
    } else if (is_text(message, "op", "check")) {
        check_recipe(p, message);
    } else if (is_text(message, "op", "start")) {
        if (start(r, p, message, &error))
            send_failure(p, "stopped", &error);
    } else if (!is_text(message, "op", "end")) {
        error_set(&error, GEP_ERROR_MESSAGE, "op must be check, start, frame, tell or end");
        send_failure(p, "error", &error);
    } else if (p == r->performer) {
        r->performer = r->stage == PERFORMANCE_LOADING ? NULL : p;
        r->stage = PERFORMANCE_ENDED;
        end_stream(r);
    }
}

static void on_opened(void *owner, page *p) {
    page_send(p, json_incref(((relay *)owner)->state));
}

static void on_closed(void *owner, page *p) {
    relay *r = owner;
    if (p != r->performer)
        return;
    r->performer = NULL;
    end_stream(r);
}

/* The model that is named for the page, or else the daemon's default. */
static json_t *choose_model(const gep_message *reply) {
    json_t *models = json_from_wire(message_find(reply, "models"));
    const json_t *chosen = json_array_get(models, 0);
    for (size_t i = 0; i < json_array_size(models); i++)
        if (is_text(json_array_get(models, i), "name", page_model))
            chosen = json_array_get(models, i);
    json_t *model = json_pack("{sO sO sO?}", "name", json_object_get(chosen, "name"), "labels",
                              json_object_get(chosen, "labels"), "background",
                              json_object_get(chosen, "background"));
    json_decref(models);
    return model;
}

static gep_status check_loaded(const relay *r, gep_error *error) {
    const char *refusal = gep_message_text(&r->reply, "message");
    if (refusal)
        return FAIL(error, GEP_ERROR_MODEL, "the daemon refused: %s", refusal);
    if (r->model_file && !json_equal(r->labels, json_object_get(r->model, "labels")))
        return FAIL(error, GEP_ERROR_MODEL,
                    "the daemon does not serve the recipe; start it with --model %s=%s", page_model,
                    r->model_file);
    return GEP_OK;
}

static bool read_reply(void *context) {
    relay *r = context;
    gep_error error;
    gep_status status = client_take_reply(r->client, &r->reply, NULL);
    if (status)
        return status != GEP_ERROR_TIMEOUT;
    if (message_find(&r->reply, "models")) {
        json_decref(r->model);
        r->model = choose_model(&r->reply);
        update_state(r);
    }
    if (!r->performer || r->stage != PERFORMANCE_LOADING)
        return true;
    r->stage = PERFORMANCE_LIVE;
    if (check_loaded(r, &error))
        dismiss_performer(r, &error);
    else
        page_send(r->performer, json_pack("{ss}", "kind", "started"));
    return true;
}

/* A new daemon may have other models, and never answers a request to the one before it. */
static void note_heartbeat(relay *r, const gep_message *m) {
    gep_error error;
    double epoch = gep_message_number(m, "epoch");
    r->heard = cli_now();
    if (epoch != r->epoch && r->stage == PERFORMANCE_LOADING && fail_away(r, &error))
        dismiss_performer(r, &error);
    if (epoch != r->epoch) {
        json_decref(r->model);
        r->model = NULL;
    }
    r->epoch = epoch;
    if (!r->model && !(r->performer && r->stage == PERFORMANCE_LOADING))
        ask(r, "models");
    update_state(r);
}

/* What comes before the answer to its first frame is about an earlier performance. */
static void pass_back(relay *r, const gep_message *m) {
    if (gep_message_number(m, "seq") >= (double)r->first_seq)
        r->answered = true;
    if (r->performer && r->answered)
        page_send(r->performer, json_pack("{ss so}", "kind", "published", gep_message_kind(m),
                                          json_from_wire(&m->reader.body)));
}

static bool read_published(void *context) {
    relay *r = context;
    const gep_message *m = NULL;
    gep_status status = gep_client_receive(r->client, 0, &m, NULL);
    if (m && strcmp(gep_message_kind(m), "status") == 0)
        note_heartbeat(r, m);
    else if (m)
        pass_back(r, m);
    return status != GEP_ERROR_TIMEOUT;
}

gep_status relay_start(relay *r, uv_loop_t *loop, gep_error *error) {
    static const char *const kinds[] = {"prediction", "plan", "episode", "error"};
    void *published = NULL, *control = NULL;
    r->pages =
        (pages){.owner = r, .opened = on_opened, .received = on_received, .closed = on_closed};
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        TRY(gep_client_subscribe(r->client, kinds[i], r->stream, error));
    TRY(gep_client_subscribe(r->client, "status", NULL, error));
    TRY(client_subscribe(r->client, HEARTBEAT_NOW, error));
    TRY(client_socket(r->client, GEP_PUBLISH, &published, error));
    TRY(client_socket(r->client, GEP_CONTROL, &control, error));
    if (!watcher_start(&r->published, loop, published, read_published, r) ||
        !watcher_start(&r->replies, loop, control, read_reply, r))
        return FAIL(error, GEP_ERROR_IO, "cannot watch %s; raise the limit on open files",
                    r->endpoint);
    update_state(r);
    return GEP_OK;
}

void relay_tend(relay *r) {
    gep_client_connected(r->client, GEP_CONTROL);
    watcher_check(&r->published);
    watcher_check(&r->replies);
    update_state(r);
}

void relay_stop(relay *r) {
    end_stream(r);
    (void)gep_client_flush(r->client, flush_seconds, NULL);
    watcher_stop(&r->published);
    watcher_stop(&r->replies);
}

void relay_free(relay *r) {
    message_clear(&r->reply);
    json_decref(r->model);
    json_decref(r->state);
    json_decref(r->labels);
}
