#include "clients/monitor/web.h"

#include "base/fail.h"
#include "clients/monitor/past.h"
#include "proto/address.h"

#include <ctype.h>
#include <libwebsockets.h>

enum { CHUNK = 16384, SEND_SECONDS = 20 };

typedef struct {
    text body;
    size_t sent;
} response;

/* Checking Host stops a page elsewhere from reading this one through a rebound name. */
static bool is_welcome(const web *w, struct lws *wsi) {
    char host[256] = "", origin[272] = "";
    if (lws_hdr_copy(wsi, host, sizeof host, WSI_TOKEN_HOST) <= 0 ||
        lws_hdr_copy(wsi, origin, sizeof origin, WSI_TOKEN_ORIGIN) < 0)
        return false;
    const char *authority = strstr(origin, "://");
    if (*origin && (!authority || strcmp(authority + 3, host) != 0))
        return false;
    if (address_is_loopback(host))
        return true;
    host[*host == '[' ? strcspn(host, "]") + (strchr(host, ']') != NULL) : strcspn(host, ":")] =
        '\0';
    for (char *c = host; *c; c++)
        *c = (char)tolower((unsigned char)*c);
    return names_find(&w->hosts, host) >= 0;
}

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

static unsigned route(web *w, struct lws *wsi, const char *path, text *out, const char **type) {
    *type = "text/plain; charset=utf-8";
    if (!is_welcome(w, wsi)) {
        text_put(out, "This Host or Origin is not allowed; see gep monitor --allow-host.\n");
        return HTTP_STATUS_FORBIDDEN;
    }
    if (!lws_hdr_total_length(wsi, WSI_TOKEN_GET_URI)) {
        text_put(out, "The monitor is read-only; use GET.\n");
        return HTTP_STATUS_METHOD_NOT_ALLOWED;
    }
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
    for (const asset *a = assets; a->path; a++)
        if (strcmp(a->path, strcmp(path, "/") == 0 ? "/index.html" : path) == 0) {
            *type = string_ends(a->path, ".js")    ? "text/javascript"
                    : string_ends(a->path, ".css") ? "text/css"
                                                   : "text/html; charset=utf-8";
            text_add(out, a->bytes, a->size);
        }
    if (out->count)
        return HTTP_STATUS_OK;
    text_put(out, "Not found; try /, /metrics or /healthz.\n");
    return HTTP_STATUS_NOT_FOUND;
}

static int begin_response(struct lws *wsi, response *r, const char *path) {
    static const char *const headers[][2] = {
        {"content-security-policy:",
         "default-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'"},
        {"x-content-type-options:", "nosniff"},
        {"cache-control:", "no-store"}};
    unsigned char buffer[LWS_PRE + 1024], *start = buffer + LWS_PRE, *at = start,
                                          *end = buffer + sizeof buffer - 1;
    const char *type = NULL;
    text_clear(&r->body);
    r->sent = 0;
    unsigned status = route(lws_context_user(lws_get_context(wsi)), wsi, path, &r->body, &type);
    bool failed =
        r->body.failed || lws_add_http_common_headers(wsi, status, type, r->body.count, &at, end);
    for (size_t i = 0; !failed && i < COUNT_OF(headers); i++)
        failed = lws_add_http_header_by_name(wsi, (const unsigned char *)headers[i][0],
                                             (const unsigned char *)headers[i][1],
                                             (int)strlen(headers[i][1]), &at, end);
    if (failed || lws_finalize_write_http_header(wsi, start, &at, end))
        return -1;
    lws_set_timeout(wsi, PENDING_TIMEOUT_HTTP_CONTENT, SEND_SECONDS);
    lws_callback_on_writable(wsi);
    return 0;
}

/* One chunk for each turn, and only when the socket has room: a slow reader holds up nobody. */
static int continue_response(struct lws *wsi, response *r) {
    unsigned char buffer[LWS_PRE + CHUNK];
    size_t size = MIN(r->body.count - r->sent, (size_t)CHUNK);
    if (!size)
        return 0;
    memcpy(buffer + LWS_PRE, r->body.at + r->sent, size);
    r->sent += size;
    bool last = r->sent == r->body.count;
    if (lws_write(wsi, buffer + LWS_PRE, size, last ? LWS_WRITE_HTTP_FINAL : LWS_WRITE_HTTP) < 0)
        return -1;
    if (!last)
        return lws_callback_on_writable(wsi) < 0 ? -1 : 0;
    text_free(&r->body);
    r->sent = 0;
    return lws_http_transaction_completed(wsi) ? -1 : 0;
}

static int on_event(struct lws *wsi, enum lws_callback_reasons reason, void *user, void *in,
                    size_t size) {
    (void)size;
    response *r = user;
    if (reason == LWS_CALLBACK_HTTP_CONFIRM_UPGRADE)
        return -1;
    if (r && reason == LWS_CALLBACK_HTTP)
        return begin_response(wsi, r, in);
    if (r && reason == LWS_CALLBACK_HTTP_WRITEABLE)
        return continue_response(wsi, r);
    if (r && (reason == LWS_CALLBACK_CLOSED_HTTP || reason == LWS_CALLBACK_HTTP_DROP_PROTOCOL))
        text_free(&r->body);
    return 0;
}

gep_status web_start(web *w, uv_loop_t *loop, const char *host, int port, gep_error *error) {
    static const struct lws_protocols protocols[] = {{"http", on_event, sizeof(response)}, {NULL}};
    w->loops[0] = loop;
    struct lws_context_creation_info info = {
        .port = port,
        .iface = strcmp(host, "0.0.0.0") == 0 || strcmp(host, "::") == 0 ? NULL : host,
        .protocols = protocols,
        .gid = -1,
        .uid = -1,
        .options = LWS_SERVER_OPTION_LIBUV | LWS_SERVER_OPTION_EXPLICIT_VHOSTS |
                   LWS_SERVER_OPTION_UV_NO_SIGSEGV_SIGFPE_SPIN |
                   LWS_SERVER_OPTION_FAIL_UPON_UNABLE_TO_BIND |
                   (strchr(host, ':') ? 0 : LWS_SERVER_OPTION_DISABLE_IPV6),
        .user = w,
        .foreign_loops = w->loops,
        .pcontext = &w->context};
    lws_set_log_level(0, NULL);
    if (!(w->context = lws_create_context(&info)))
        return FAIL(error, GEP_ERROR_NETWORK,
                    "libwebsockets has no libuv support; install libwebsockets-evlib-uv");
    struct lws_vhost *listener = lws_create_vhost(w->context, &info);
    if (!listener)
        return FAIL(error, GEP_ERROR_NETWORK,
                    "cannot listen on %s:%d; it may be in use, so choose another with --listen",
                    host, port);
    w->port = lws_get_vhost_listen_port(listener);
    return GEP_OK;
}

void web_stop(web *w) {
    if (w->context)
        lws_context_destroy(w->context);
}
