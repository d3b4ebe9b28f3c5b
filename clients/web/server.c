#include "clients/web/server.h"

#include "base/fail.h"
#include "proto/address.h"

#include <ctype.h>

enum { CHUNK = 16384, SEND_SECONDS = 20 };

typedef struct {
    text body;
    size_t sent;
} response;

/* Checking Host stops a page elsewhere from reading this one through a rebound name. */
static bool is_welcome(const web_server *s, struct lws *wsi) {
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
    return names_find(s->hosts, host) >= 0;
}

const char *web_content_type(const char *path) {
    static const char *const types[][2] = {{".html", "text/html; charset=utf-8"},
                                           {".css", "text/css"},
                                           {".js", "text/javascript"},
                                           {".wasm", "application/wasm"}};
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (string_ends(path, types[i][0]))
            return types[i][1];
    return "application/octet-stream";
}

static unsigned route(const web_server *s, struct lws *wsi, const char *path, text *out,
                      const char **type) {
    *type = "text/plain; charset=utf-8";
    if (!is_welcome(s, wsi)) {
        text_format(out, "This Host or Origin is not allowed; see gep %s --allow-host.\n",
                    s->site->command);
        return HTTP_STATUS_FORBIDDEN;
    }
    if (!lws_hdr_total_length(wsi, WSI_TOKEN_GET_URI)) {
        text_put(out, "These pages are read-only; use GET.\n");
        return HTTP_STATUS_METHOD_NOT_ALLOWED;
    }
    for (const asset *a = s->site->assets; a->path; a++)
        if (strcmp(a->path, strcmp(path, "/") == 0 ? "/index.html" : path) == 0) {
            *type = web_content_type(a->path);
            text_add(out, a->bytes, a->size);
            return HTTP_STATUS_OK;
        }
    return s->site->route(s->owner, wsi, path, out, type);
}

static int begin_response(const web_server *s, struct lws *wsi, response *r, const char *path) {
    const char *const headers[][2] = {{"content-security-policy:", s->site->policy},
                                      {"x-content-type-options:", "nosniff"},
                                      {"cache-control:", "no-store"}};
    unsigned char buffer[LWS_PRE + 1024], *start = buffer + LWS_PRE, *at = start,
                                          *end = buffer + sizeof buffer - 1;
    const char *type = NULL;
    text_clear(&r->body);
    r->sent = 0;
    unsigned status = route(s, wsi, path, &r->body, &type);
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
    const web_server *s = lws_context_user(lws_get_context(wsi));
    response *r = user;
    switch (reason) {
    case LWS_CALLBACK_HTTP_CONFIRM_UPGRADE:
        return s->site->on_socket && string_among(in, "websocket") && is_welcome(s, wsi) ? 0 : -1;
    case LWS_CALLBACK_HTTP:
        return r ? begin_response(s, wsi, r, in) : 0;
    case LWS_CALLBACK_HTTP_WRITEABLE:
        return r ? continue_response(wsi, r) : 0;
    case LWS_CALLBACK_CLOSED_HTTP:
    case LWS_CALLBACK_HTTP_DROP_PROTOCOL:
        if (r)
            text_free(&r->body);
        return 0;
    case LWS_CALLBACK_ESTABLISHED:
    case LWS_CALLBACK_RECEIVE:
    case LWS_CALLBACK_SERVER_WRITEABLE:
    case LWS_CALLBACK_CLOSED:
        return s->site->on_socket ? s->site->on_socket(s->owner, wsi, reason, in, size) : -1;
    default:
        return 0;
    }
}

gep_status web_server_start(web_server *s, uv_loop_t *loop, const char *host, int port,
                            gep_error *error) {
    static const struct lws_protocols protocols[] = {{"http", on_event, sizeof(response)}, {NULL}};
    s->loops[0] = loop;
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
        .user = s,
        .foreign_loops = s->loops,
        .pcontext = &s->context};
    lws_set_log_level(0, NULL);
    if (!s->context && !(s->context = lws_create_context(&info)))
        return FAIL(error, GEP_ERROR_NETWORK,
                    "libwebsockets has no libuv support; install libwebsockets-evlib-uv");
    struct lws_vhost *listener = lws_create_vhost(s->context, &info);
    if (!listener)
        return FAIL(error, GEP_ERROR_NETWORK,
                    "cannot listen on %s:%d; it may be in use, so choose another with --listen",
                    host, port);
    s->port = lws_get_vhost_listen_port(listener);
    return GEP_OK;
}

void web_server_stop(web_server *s) {
    if (s->context)
        lws_context_destroy(s->context);
}
