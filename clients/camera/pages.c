#include "clients/camera/pages.h"

#include "clients/cli/program.h"

#include <math.h>

enum { MAX_OUTGOING = 4 << 20 };
/* In frames, of which a page sends ten a second. The burst lets it catch up after a stall. */
static const double cost_a_second = 50, greatest_burst = 300, cost_of_a_recipe = 10;

void page_send(page *p, json_t *message) {
    char *dumped = json_dumps(message, JSON_COMPACT | JSON_REAL_PRECISION(10));
    json_decref(message);
    if (dumped && p->outgoing.count < MAX_OUTGOING)
        text_add(&p->outgoing, dumped, strlen(dumped) + 1);
    else
        p->outgoing.failed = true;
    free(dumped);
    if (p->outgoing.failed)
        lws_set_timeout(p->socket, PENDING_TIMEOUT_CLOSE_SEND, LWS_TO_KILL_ASYNC);
    else
        lws_callback_on_writable(p->socket);
}

static int write_next(page *p) {
    if (!p->outgoing.count)
        return 0;
    size_t size = strlen(p->outgoing.at);
    unsigned char *framed = malloc(LWS_PRE + size + 1);
    if (!framed)
        return -1;
    memcpy(framed + LWS_PRE, p->outgoing.at, size + 1);
    int written = lws_write(p->socket, framed + LWS_PRE, size, LWS_WRITE_TEXT);
    free(framed);
    p->outgoing.count -= size + 1;
    memmove(p->outgoing.at, p->outgoing.at + size + 1, p->outgoing.count);
    if (p->outgoing.count)
        lws_callback_on_writable(p->socket);
    return written < 0 ? -1 : 0;
}

static int refuse(struct lws *wsi, enum lws_close_status status, const char *reason) {
    lws_close_reason(wsi, status, (unsigned char *)reason, strlen(reason));
    return -1;
}

static bool can_afford(pages *list, double cost) {
    double now = cli_now();
    list->debt = fmax(list->debt - (now - list->debt_at) * cost_a_second, 0);
    list->debt_at = now;
    if (list->debt + cost > greatest_burst)
        return false;
    list->debt += cost;
    return true;
}

static void admit(pages *list, page *p, const json_t *message) {
    bool affordable = can_afford(list, json_object_get(message, "recipe") ? cost_of_a_recipe : 1);
    if (affordable)
        list->received(list->owner, p, message);
    else if (!p->warned)
        page_send(p, json_pack("{ss ss ss}", "kind", "error", "code", "limit", "message",
                               "messages came too fast, so some were dropped; send fewer"));
    p->warned = !affordable;
}

static int read_part(pages *list, page *p, const void *part, size_t size) {
    if (p->incoming.count + size > MAX_PAGE_MESSAGE)
        return refuse(p->socket, LWS_CLOSE_STATUS_MESSAGE_TOO_LARGE, "a message is over 16 KiB");
    if (size)
        text_add(&p->incoming, part, size);
    if (!lws_is_final_fragment(p->socket))
        return 0;
    json_t *message = json_loadb(text_string(&p->incoming), p->incoming.count, 0, NULL);
    bool valid = json_is_object(message) && !p->incoming.failed;
    text_clear(&p->incoming);
    if (valid)
        admit(list, p, message);
    json_decref(message);
    return valid ? 0 : refuse(p->socket, LWS_CLOSE_STATUS_INVALID_PAYLOAD, "send a JSON object");
}

static page *find(pages *list, const struct lws *wsi) {
    for (page *p = list->all; p < list->all + MAX_PAGES; p++)
        if (p->socket == wsi)
            return p;
    return NULL;
}

int pages_on_socket(pages *list, struct lws *wsi, enum lws_callback_reasons reason, void *in,
                    size_t size) {
    page *p = find(list, reason == LWS_CALLBACK_ESTABLISHED ? NULL : wsi);
    if (!p)
        return reason == LWS_CALLBACK_CLOSED
                   ? 0
                   : refuse(wsi, LWS_CLOSE_STATUS_POLICY_VIOLATION, "too many pages are open");
    if (reason == LWS_CALLBACK_RECEIVE)
        return read_part(list, p, in, size);
    if (reason == LWS_CALLBACK_SERVER_WRITEABLE)
        return write_next(p);
    if (reason == LWS_CALLBACK_ESTABLISHED) {
        p->socket = wsi;
        list->opened(list->owner, p);
        return 0;
    }
    list->closed(list->owner, p);
    text_free(&p->incoming);
    text_free(&p->outgoing);
    *p = (page){0};
    return 0;
}
