/* The publish socket. It never blocks: a subscriber whose queue is full loses messages. */
#include "daemon/server.h"

#include <zmq.h>

void outlet_send(server *s, const char *kind, const char *name) {
    text_clear(&s->topic);
    text_put(&s->topic, kind);
    text_put(&s->topic, "/");
    if (name) {
        text_put(&s->topic, name);
        text_put(&s->topic, "/");
    }
    void *socket = s->sockets.of[ROLE_PUBLISH];
    zmq_msg_t body;
    if (s->topic.failed || s->body.failed || zmq_msg_init_size(&body, s->body.count) != 0) {
        if (log_admit(s->log))
            log_line(s->log, LEVEL_ERROR, "out of memory: a %s message was lost", kind);
        return;
    }
    memcpy(zmq_msg_data(&body), s->body.at, s->body.count);
    if (zmq_send(socket, s->topic.at, s->topic.count, ZMQ_SNDMORE | ZMQ_DONTWAIT) < 0 ||
        zmq_msg_send(&body, socket, ZMQ_DONTWAIT) < 0)
        zmq_msg_close(&body);
}

/* input/ doubles the traffic, and a released subscriber to everything knows none of these. XPUB
 * reports the first subscription to a prefix with a 1 before it, and the end of the last with a 0.
 */
bool outlet_read(void *context) {
    static const char *const names_of[NAMED_TOPICS] = {"input", "mistake", "plan"};
    server *s = context;
    char notice[16] = {0};
    if (zmq_recv(s->sockets.of[ROLE_PUBLISH], notice, sizeof notice - 1, ZMQ_DONTWAIT) < 0)
        return false;
    notice[1 + strcspn(notice + 1, "/")] = '\0';
    for (named_topic t = 0; t < NAMED_TOPICS && (notice[0] == 0 || notice[0] == 1); t++)
        if (strcmp(notice + 1, names_of[t]) == 0)
            s->subscribed[t] = MAX(s->subscribed[t] + (notice[0] ? 1 : -1), 0);
    return true;
}
