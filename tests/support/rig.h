/* Real programs and real sockets. Endpoints are ipc paths in the test's own folder. */
#ifndef TESTS_RIG_H
#define TESTS_RIG_H

#include "tests/support/test.h"

#include <jansson.h>
#include <sys/types.h>
#include <zmq.h>

#define GEP BIN_DIR "/gep"
#define GEPD BIN_DIR "/gepd"
#define ENDPOINTS " --ingest ipc://in --publish ipc://out --control ipc://control"
#define KITCHEN SOURCE_DIR "/clients/examples/kitchen.gep"
#define FIVE_STEPS "%labels a b c d e x\n%fps 10\nS -> 'a' 'b' 'c' 'd' 'e'\n"

typedef struct {
    int status;
    const char *out, *err;
} finished;

/* Runs a shell command to its end. */
finished shell(const char *command);
/* The output of one that must succeed. */
const char *output_of(const char *command);
/* Starts one in the background. It is killed when the test ends, unless it was waited for. */
pid_t spawn(const char *command);
/* Sends the signal, unless it is 0, and returns the exit status. */
int await(pid_t child, int signal_number);
/* Waits until the file has this in it. */
void await_text(const char *path, const char *part);
double seconds_now(void);

typedef struct {
    pid_t pid;
    void *ingest, *subscriber, *control;
} rig;

/* Starts gepd with these flags, its log in "log", and connects to it. The subscriber is sure to get
 * all that follows. When the test ends, the daemon must still exit with 0. */
rig *rig_start(const char *flags);
void rig_stop(rig *r);
pid_t daemon_start(const char *flags);
void *socket_to(int type, const char *endpoint);
/* A subscriber to everything, once it has heard the daemon. */
void *rig_subscribe(void);

/* Messages are written as JSON, with ' for ". Results last for the rest of the test. */
json_t *json_of(const char *source);
void send_json(void *socket, const char *source);
void rig_frame(const rig *r, const char *stream, const float *probs, size_t count,
               const char *more);
/* `count` frames of FIVE_STEPS that give the label 0.9. */
void rig_act(const rig *r, const char *stream, char label, int count, const char *more);
json_t *rig_ask(const rig *r, const char *request);
/* The next body, with its topic added under "topic". NULL after `milliseconds` of silence. */
json_t *receive(void *socket, int milliseconds);
/* The next body whose topic starts with this, passing over all others. */
json_t *expect(void *socket, const char *topic);

/* Values at a path such as "next.probs.0". They must be there. */
json_t *at(const json_t *value, const char *path);
double number_at(const json_t *value, const char *path);
const char *text_at(const json_t *value, const char *path);

#endif
