/* The HTTP server of gep's pages. It answers GET only, and only if Host and Origin are its own. A
 * site may also take WebSockets, which pass the same checks. */
#ifndef WEB_SERVER_H
#define WEB_SERVER_H

#include "base/names.h"
#include "base/text.h"

#include <gep/error.h>

#include <libwebsockets.h>
#include <uv.h>

/* A file of a page, which the build turns into C. A list ends with a NULL path. */
typedef struct {
    const char *path;
    const unsigned char *bytes;
    size_t size;
} asset;

typedef struct {
    const char *command; /* of gep, for messages */
    const char *policy;  /* the Content-Security-Policy */
    const asset *assets;
    /* Answers a path that is no asset, and returns the status. `type` is plain text until set. */
    unsigned (*route)(void *owner, struct lws *wsi, const char *path, text *out, const char **type);
    /* Gets every event of a WebSocket, and returns -1 to close it. If NULL, none is accepted. */
    int (*on_socket)(void *owner, struct lws *wsi, enum lws_callback_reasons reason, void *in,
                     size_t size);
} web_site;

/* Set the first three, and zero the rest. */
typedef struct {
    const web_site *site;
    void *owner;
    const names *hosts; /* accepted besides loopback's, in lower case */

    struct lws_context *context;
    void *loops[1];
    int port;
} web_server;

/* `host` is a numeric address. A `port` of 0 becomes a free one. After GEP_ERROR_NETWORK it may be
 * called again with another port. */
gep_status web_server_start(web_server *s, uv_loop_t *loop, const char *host, int port,
                            gep_error *error);
/* Call it, run the loop until it is empty, and call it again. */
void web_server_stop(web_server *s);

/* The Content-Type for a file's name. */
const char *web_content_type(const char *path);

#endif
