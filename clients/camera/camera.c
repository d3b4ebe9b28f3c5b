/* gep camera */
#include "clients/camera/own_daemon.h"
#include "clients/camera/places.h"
#include "clients/camera/relay.h"
#include "clients/web/address.h"
#include "proto/ingest.h"

#define USUAL_ADDRESS "127.0.0.1:5615"

enum { TICK_MILLISECONDS = 500 };
static const int stop_signals[] = {SIGINT, SIGTERM, SIGHUP};

extern const asset camera_assets[];

typedef struct {
    invocation *in;
    uv_loop_t loop;
    uv_timer_t timer;
    uv_signal_t signals[COUNT_OF(stop_signals)];
    names hosts;
    web_server server;
    own_daemon daemon;
    relay relay;
} camera;

static unsigned route(void *owner, struct lws *wsi, const char *path, text *out,
                      const char **type) {
    static const char folder[] = "/pose/";
    (void)wsi;
    if (string_starts(path, folder) &&
        places_read_pose(((camera *)owner)->relay.pose_folder, path + strlen(folder), out) &&
        out->count) {
        *type = web_content_type(path);
        return HTTP_STATUS_OK;
    }
    text_clear(out);
    text_put(out, "Not found; try /.\n");
    return HTTP_STATUS_NOT_FOUND;
}

static int on_socket(void *owner, struct lws *wsi, enum lws_callback_reasons reason, void *in,
                     size_t size) {
    return pages_on_socket(&((camera *)owner)->relay.pages, wsi, reason, in, size);
}

/* The policy lets neither the page nor the pose package reach any other server. */
static const web_site site = {
    .command = "camera",
    .policy = "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; img-src data:; "
              "media-src blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    .assets = camera_assets,
    .route = route,
    .on_socket = on_socket};

static bool is_given_daemon(const invocation *in) {
    for (const gep_option_info *f = client_flags; f->name; f++)
        if (option(in, f->name))
            return true;
    return option(in, "model-file") != NULL;
}

static gep_status check_flags(invocation *in, const char *stream) {
    if (!stream_name_valid(stream))
        return FAIL(&in->error, GEP_ERROR_USAGE,
                    "--stream takes 1 to %d bytes, with no / or control characters",
                    MAX_STREAM_NAME);
    if (!option(in, "ingest") != !option(in, "publish") ||
        !option(in, "ingest") != !option(in, "control"))
        return FAIL(
            &in->error, GEP_ERROR_USAGE,
            "to use a daemon that is running, pass all of --ingest, --publish and --control");
    if (is_given_daemon(in) && option(in, "sockets"))
        return FAIL(&in->error, GEP_ERROR_USAGE,
                    "--sockets is for a daemon that gep camera starts; leave it out");
    return GEP_OK;
}

static gep_status start_own_daemon(camera *c) {
    static const char *const settings[] = {"ingest", "publish", "control"};
    invocation *in = c->in;
    own_daemon *d = &c->daemon;
    TRY(own_daemon_start(d, option(in, "sockets"), &in->error));
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        TRY(gep_client_set(in->client, settings[i], d->endpoints[i], &in->error));
    c->relay.model_file = d->model;
    c->relay.endpoint = d->endpoints[GEP_PUBLISH];
    if (!d->has_usual_ports && !option(in, "sockets"))
        cli_warn("gep: the usual ports are in use; to follow the stream, pass --publish %s "
                 "--control %s",
                 d->endpoints[GEP_PUBLISH], d->endpoints[GEP_CONTROL]);
    return GEP_OK;
}

/* If the usual port is in use and no other was asked for, any free one will do. */
static gep_status listen_for_browsers(camera *c, const web_address *address) {
    gep_error *error = &c->in->error;
    gep_status status = web_server_start(&c->server, &c->loop, address->host, address->port, error);
    if (status && !option(c->in, "listen"))
        return web_server_start(&c->server, &c->loop, address->host, 0, error);
    return status;
}

static void on_tick(uv_timer_t *timer) {
    camera *c = timer->data;
    own_daemon_tend(&c->daemon);
    relay_tend(&c->relay);
}

static void on_stop_signal(uv_signal_t *handle, int number) {
    (void)number;
    uv_stop(handle->loop);
}

static void warn_of_missing_pose(const char *folder) {
    text advice = {0};
    places_explain_pose(folder, &advice);
    if (!places_have_pose(folder))
        cli_warn("gep: %s", text_string(&advice));
    text_free(&advice);
}

static gep_status serve(camera *c) {
    invocation *in = c->in;
    web_address address;
    TRY(check_flags(in, c->relay.stream));
    TRY(web_address_read(in, USUAL_ADDRESS, &address, &c->hosts));
    for (size_t i = 0; i < COUNT_OF(stop_signals); i++)
        uv_signal_start(&c->signals[i], on_stop_signal, stop_signals[i]);
    TRY(listen_for_browsers(c, &address));
    if (!is_given_daemon(in))
        TRY(start_own_daemon(c));
    TRY(relay_start(&c->relay, &c->loop, &in->error));
    warn_of_missing_pose(c->relay.pose_folder);
    printf("http://%s:%d/\n", address.shown, c->server.port);
    (void)fflush(stdout);
    uv_timer_start(&c->timer, on_tick, TICK_MILLISECONDS, TICK_MILLISECONDS);
    uv_run(&c->loop, UV_RUN_DEFAULT);
    return GEP_OK;
}

static void shut_down(camera *c) {
    relay_stop(&c->relay);
    own_daemon_stop(&c->daemon);
    uv_close((uv_handle_t *)&c->timer, NULL);
    for (size_t i = 0; i < COUNT_OF(stop_signals); i++)
        uv_close((uv_handle_t *)&c->signals[i], NULL);
    web_server_stop(&c->server);
    uv_run(&c->loop, UV_RUN_DEFAULT);
    web_server_stop(&c->server);
    uv_loop_close(&c->loop);
    relay_free(&c->relay);
    names_free(&c->hosts);
}

static gep_status run(invocation *in) {
    camera c = {
        .in = in,
        .timer.data = &c,
        .server = {.site = &site, .owner = &c, .hosts = &c.hosts},
        .relay = {.client = in->client,
                  .stream = option(in, "stream") ? option(in, "stream") : "camera",
                  .model_file = option(in, "model-file"),
                  .endpoint = option(in, "publish") ? option(in, "publish") : DEFAULT_PUBLISH,
                  .pose_folder = option(in, "pose")}};
    (void)signal(SIGPIPE, SIG_IGN);
    bool ready = uv_loop_init(&c.loop) == 0 && uv_timer_init(&c.loop, &c.timer) == 0;
    for (size_t i = 0; i < COUNT_OF(stop_signals); i++)
        ready = ready && uv_signal_init(&c.loop, &c.signals[i]) == 0;
    if (!ready)
        return FAIL(&in->error, GEP_ERROR_IO,
                    "cannot make an event loop; raise the limit on open files");
    gep_status status = serve(&c);
    shut_down(&c);
    return status;
}

const command camera_command = {
    "camera",
    "[OPTION...]",
    "Serve a page that follows a person through a webcam; it starts a daemon unless given one",
    0,
    0,
    FLAGS({"listen", "ADDRESS:PORT", "where to serve; port 0 takes a free one (" USUAL_ADDRESS ")"},
          {"allow-host", "NAME", "also answer to this name in Host (repeatable)"},
          {"insecure", NULL, "listen beyond loopback, with no login"},
          {"stream", "NAME", "the stream that the frames go to (camera)"},
          {"pose", "DIR", "where the pose model is, if fetch-pose was given a folder"},
          {"sockets", "DIR", "put its own daemon's sockets there, and not on the usual ports"},
          {"model-file", "FILE", "a running daemon's model, to overwrite with the page's recipe"}),
    USES_CLIENT,
    run};
