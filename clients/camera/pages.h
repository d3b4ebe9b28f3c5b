/* The WebSockets of the open pages. Each message is one JSON object. The number of pages, the size
 * and rate of what they send, and the bytes that wait for a slow one are all bounded. */
#ifndef CAMERA_PAGES_H
#define CAMERA_PAGES_H

#include "clients/web/server.h"

#include <jansson.h>

enum { MAX_PAGES = 8, MAX_PAGE_MESSAGE = 16384 };

typedef struct {
    struct lws *socket; /* NULL if this place is free */
    text incoming;      /* the parts of a message so far */
    text outgoing;      /* messages, each with its NUL */
    bool warned;        /* it has been told of the messages that are being dropped */
} page;

/* Set the first four, and zero the rest. */
typedef struct {
    void *owner;
    void (*opened)(void *owner, page *p);
    void (*received)(void *owner, page *p, const json_t *message);
    void (*closed)(void *owner, page *p);

    page all[MAX_PAGES];
    double debt, debt_at; /* a leaky bucket for all pages together, so reconnecting gains nothing */
} pages;

/* For web_site.on_socket. */
int pages_on_socket(pages *list, struct lws *wsi, enum lws_callback_reasons reason, void *in,
                    size_t size);

/* Queues the message and releases it. A page that has stopped reading is closed instead. */
void page_send(page *p, json_t *message);

#endif
