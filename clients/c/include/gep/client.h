/* libgep-client: talk to a running gepd. A client belongs to one thread at a time. It reconnects by
 * itself when the daemon restarts or has refused its key, and in a child after fork(). Timeouts are
 * in seconds; a negative one waits for ever. */
#ifndef GEP_CLIENT_H
#define GEP_CLIENT_H

#include <gep/error.h>

#include <stdbool.h>
#include <stddef.h>

typedef struct gep_client gep_client;
typedef struct gep_message gep_message;

typedef enum { GEP_INGEST, GEP_PUBLISH, GEP_CONTROL } gep_port;

/* Makes a client for the default endpoints, which the caller frees. It connects when first used. */
GEP_API gep_status gep_client_new(gep_client **out, gep_error *error);
/* Flushes for at most "linger" seconds. Call gep_client_flush() first to learn how that went. */
GEP_API void gep_client_free(gep_client *client);

/* Call it before the client connects. The names are "ingest", "publish" and "control" (endpoints),
 * "server-key" (the daemon's public key or its file), "key" (the client's secret key file),
 * "linger" (2 by default) and "max-age": the seconds after which a frame that could not be
 * delivered is dropped (2 by default; 0 never). */
GEP_API gep_status gep_client_set(gep_client *client, const char *name, const char *value,
                                  gep_error *error);

/* Optional: waits until the daemon has accepted the connection, and says why if it does not. Make
 * it the first use of that port, apart from subscribing. */
GEP_API gep_status gep_client_connect(gep_client *client, gep_port port, double timeout,
                                      gep_error *error);

/* Whether the port's connection is up. Once it is down, what is still to be received is old. */
GEP_API bool gep_client_connected(gep_client *client, gep_port port);

/* Sends one frame, and never blocks. When the queue is full it fails with GEP_ERROR_TIMEOUT and
 * sends nothing. */
GEP_API gep_status gep_client_send(gep_client *client, const char *stream, const float *probs,
                                   size_t count, gep_error *error);
/* Ends the stream, which makes all of it final. It queues and fails as gep_client_send() does. */
GEP_API gep_status gep_client_end(gep_client *client, const char *stream, gep_error *error);
/* `what` is "now", "done", "not_done" or "goal". For "done" and "not_done", `name` is a step's id
 * or a label. A refusal comes as an "error" message. */
GEP_API gep_status gep_client_tell(gep_client *client, const char *stream, const char *what,
                                   const char *name, gep_error *error);
/* Sends an ingest message that the caller has packed. */
GEP_API gep_status gep_client_send_body(gep_client *client, const void *body, size_t size,
                                        double timeout, gep_error *error);

/* What has become of a frame or a tell. The daemon's receipts come over "publish", and need the
 * right to subscribe. Without them, a message counts as delivered if its connection stays up. */
typedef enum {
    GEP_DELIVERED,   /* the daemon has decoded or refused it */
    GEP_WAITING,     /* it has not left yet */
    GEP_UNCONFIRMED, /* it has left, and no receipt has come */
    GEP_DROPPED      /* it waited for longer than "max-age" */
} gep_fate;

/* How many frames and tells have this fate. */
GEP_API size_t gep_client_count(gep_client *client, gep_fate fate);
/* Waits until no message is waiting and no receipt is due. */
GEP_API gep_status gep_client_flush(gep_client *client, double timeout, gep_error *error);

/* `kind` is "prediction", "segment", "episode", "mistake", "plan", "error" or "status". A NULL
 * stream is every stream.
 *
 * Each stream's segments and episodes come once and in order: those that were missed are fetched
 * over "control". Where they cannot be, an "error" with the code "gap" comes in their place, even
 * if errors were not subscribed to. */
GEP_API gep_status gep_client_subscribe(gep_client *client, const char *kind, const char *stream,
                                        gep_error *error);

/* Both fail with GEP_ERROR_TIMEOUT if nothing comes, or if a signal cuts the wait short. The
 * message belongs to the client and lasts until the next call of the same function. */
GEP_API gep_status gep_client_receive(gep_client *client, double timeout, const gep_message **out,
                                      gep_error *error);
/* `stream` may be NULL. A reply with "ok": false becomes the error that it names. A request that
 * has timed out never reaches a daemon that starts later. */
GEP_API gep_status gep_client_request(gep_client *client, const char *op, const char *stream,
                                      double timeout, const gep_message **out, gep_error *error);

/* The part of the topic before the first '/', such as "prediction". Empty for a reply. */
GEP_API const char *gep_message_kind(const gep_message *message);
/* The MessagePack map and its size. It belongs to the message. */
GEP_API const void *gep_message_body(const gep_message *message, size_t *size);

/* A path names a value, such as "next.label" or "future.0.frames". Text belongs to the message, and
 * is NULL if there is none there. */
GEP_API const char *gep_message_text(const gep_message *message, const char *path);
/* The number at a path, 0 or 1 for a boolean, or NaN if there is none. */
GEP_API double gep_message_number(const gep_message *message, const char *path);
/* The length of an array, or 0. */
GEP_API size_t gep_message_count(const gep_message *message, const char *path);

#endif
