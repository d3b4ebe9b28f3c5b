#include "clients/monitor/web.h"

#include "clients/monitor/past.h"

extern const asset monitor_assets[];

static unsigned write_health(const board *b, text *out) {
    for (size_t i = 0; i < b->count; i++)
        if (daemon_is_stale(&b->daemons[i]))
            text_format(out, "no heartbeat from %s\n", b->daemons[i].endpoint);
    if (out->count)
        return HTTP_STATUS_SERVICE_UNAVAILABLE;
    text_put(out, "ok\n");
    return HTTP_STATUS_OK;
}

/* The stream's name comes as hexadecimal bytes, which no URL decoding can alter. */
static void write_state(board *b, struct lws *wsi, text *out) {
    char number[32], hex[2 * MAX_STREAM_NAME + 32], name[MAX_STREAM_NAME + 1] = "";
    const char *index = lws_get_urlarg_by_name(wsi, "daemon=", number, sizeof number);
    const char *digits = lws_get_urlarg_by_name(wsi, "stream=", hex, sizeof hex);
    if (digits)
        lws_hex_to_byte_array(digits, (uint8_t *)name, MAX_STREAM_NAME);
    report_state(b, index ? strtoul(index, NULL, 10) : 0, digits ? name : NULL, out);
}

/* Each filter comes as hexadecimal bytes too. */
static void write_history(const web *w, struct lws *wsi, text *out) {
    enum { LONGEST = 600 };
    static const char *const keys[] = {"id", "day", "stream", "goal", "faulty"};
    json_t *asked = json_object();
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        char key[16], hex[2 * LONGEST + 32], value[LONGEST + 1] = "";
        string_format(key, sizeof key, "%s=", keys[i]);
        const char *digits = lws_get_urlarg_by_name(wsi, key, hex, sizeof hex);
        if (digits && lws_hex_to_byte_array(digits, (uint8_t *)value, LONGEST) > 0)
            json_object_set_new(asked, keys[i], json_string(value));
    }
    past_write(w->journal, asked, out);
    json_decref(asked);
}

static unsigned route(void *owner, struct lws *wsi, const char *path, text *out,
                      const char **type) {
    web *w = owner;
    if (strcmp(path, "/healthz") == 0)
        return write_health(w->board, out);
    if (strcmp(path, "/metrics") == 0) {
        *type = "text/plain; version=0.0.4; charset=utf-8";
        report_metrics(w->board, out);
    } else if (strcmp(path, "/state") == 0) {
        *type = "application/json";
        write_state(w->board, wsi, out);
    } else if (strcmp(path, "/history") == 0 && w->journal) {
        *type = "application/json";
        write_history(w, wsi, out);
    }
    if (out->count)
        return HTTP_STATUS_OK;
    text_put(out, "Not found; try /, /metrics or /healthz.\n");
    return HTTP_STATUS_NOT_FOUND;
}

gep_status web_start(web *w, uv_loop_t *loop, const char *host, int port, gep_error *error) {
    static const web_site site = {
        .command = "monitor",
        .policy = "default-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'",
        .assets = monitor_assets,
        .route = route};
    w->server = (web_server){.site = &site, .owner = w, .hosts = &w->hosts};
    gep_status status = web_server_start(&w->server, loop, host, port, error);
    w->port = w->server.port;
    return status;
}

void web_stop(web *w) {
    web_server_stop(&w->server);
}
