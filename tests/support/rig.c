#include "tests/support/rig.h"

#include "clients/cli/json.h"

#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { PATIENCE_MILLISECONDS = 20000 };

double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void reap(void *pid) {
    if (waitpid(*(pid_t *)pid, NULL, WNOHANG) == 0)
        await(*(pid_t *)pid, SIGKILL);
    free(pid);
}

pid_t spawn(const char *command) {
    const char *line = strpbrk(command, "|;(") ? command : format("exec %s", command);
    pid_t *child = later(reap, NEW(pid_t, 1));
    *child = fork();
    if (*child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        execl("/bin/sh", "sh", "-c", line, NULL);
        _exit(127);
    }
    ck_assert(*child > 0);
    return *child;
}

int await(pid_t child, int signal_number) {
    int status = 0;
    if (signal_number)
        kill(child, signal_number);
    ck_assert(waitpid(child, &status, 0) == child);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

finished shell(const char *command) {
    finished f = {await(spawn(format("(%s) >.out 2>.err", command)), 0), load(".out"),
                  load(".err")};
    ck_assert_msg(!strstr(f.err, "Sanitizer") && !strstr(f.err, "runtime error"), "%s: %.1500s",
                  command, f.err);
    return f;
}

const char *output_of(const char *command) {
    finished f = shell(command);
    ck_assert_msg(f.status == 0, "%s: exit %d: %.1000s", command, f.status, f.err);
    return f.out;
}

void await_text(const char *path, const char *part) {
    for (int waited = 0; access(path, R_OK) != 0 || !strstr(load(path), part); waited += 10) {
        if (waited > PATIENCE_MILLISECONDS)
            ck_abort_msg("%s lacks '%s': %.1000s", path, part, load(path));
        usleep(10000);
    }
}

static void *context;

static void end_context(void *ending) {
    zmq_ctx_term(ending);
}

static void close_socket(void *socket) {
    zmq_close(socket);
}

void *socket_to(int type, const char *endpoint) {
    if (!context)
        context = later(end_context, zmq_ctx_new());
    void *socket = later(close_socket, zmq_socket(context, type));
    int zero = 0, soon = 10;
    zmq_setsockopt(socket, ZMQ_LINGER, &zero, sizeof zero);
    zmq_setsockopt(socket, ZMQ_RCVHWM, &zero, sizeof zero);
    zmq_setsockopt(socket, ZMQ_RECONNECT_IVL, &soon, sizeof soon);
    ck_assert(!endpoint || zmq_connect(socket, endpoint) == 0);
    return socket;
}

/* Provokes errors until one comes back, and then waits for the last of them. */
void *rig_subscribe(void) {
    void *subscriber = socket_to(ZMQ_SUB, "ipc://out"), *ingest = socket_to(ZMQ_PUSH, "ipc://in");
    zmq_setsockopt(subscriber, ZMQ_SUBSCRIBE, "", 0);
    int probes = 0;
    do {
        send_json(ingest, format("{'stream': 'probe%d'}", ++probes));
        ck_assert_int_lt(probes, 1000);
    } while (!receive(subscriber, 20));
    send_json(ingest, "{'stream': 'last probe'}");
    expect(subscriber, "error/last probe/");
    return subscriber;
}

pid_t daemon_start(const char *flags) {
    unlink("log");
    pid_t pid = spawn(format(GEPD ENDPOINTS " %s 2>log", flags));
    await_text("log", "ready");
    return pid;
}

void rig_stop(rig *r) {
    if (r->pid)
        ck_assert_msg(await(r->pid, SIGTERM) == 0, "gepd failed: %.2000s", load("log"));
    r->pid = 0;
}

static void stop_rig(void *object) {
    rig_stop(object);
    free(object);
}

rig *rig_start(const char *flags) {
    pid_t pid = daemon_start(flags);
    rig made = {pid, socket_to(ZMQ_PUSH, "ipc://in"), rig_subscribe(),
                socket_to(ZMQ_REQ, "ipc://control")};
    rig *r = later(stop_rig, NEW(rig, 1));
    *r = made;
    return r;
}

static void release_json(void *value) {
    json_decref(value);
}

json_t *json_of(const char *source) {
    char *copy = (char *)format("%s", source);
    for (char *c = copy; !strchr(source, '"') && *c; c++)
        *c = (char)(*c == '\'' ? '"' : *c);
    json_error_t problem;
    json_t *value = json_loads(copy, JSON_DISABLE_EOF_CHECK, &problem);
    ck_assert_msg(value, "%s in %.500s", problem.text, source);
    return later(release_json, value);
}

void send_json(void *socket, const char *source) {
    text body = {0};
    put_json(&body, json_of(source));
    ck_assert(zmq_send(socket, body.at, body.count, 0) >= 0);
    text_free(&body);
}

void rig_frame(const rig *r, const char *stream, const float *probs, size_t count,
               const char *more) {
    text source = {0};
    text_format(&source, "{'stream': '%s', %s%s'probs': [", stream, more, *more ? ", " : "");
    for (size_t k = 0; k < count; k++)
        text_format(&source, "%.10g%s", probs[k], k + 1 < count ? ", " : "]}");
    send_json(r->ingest, source.at);
    text_free(&source);
}

void rig_act(const rig *r, const char *stream, char label, int count, const char *more) {
    float probs[6];
    confident_frame(probs, 6, label == 'x' ? 5 : label - 'a', 0.9F);
    while (count--)
        rig_frame(r, stream, probs, 6, more);
}

json_t *receive(void *socket, int milliseconds) {
    char topic[256] = {0};
    zmq_msg_t part;
    zmq_msg_init(&part);
    zmq_setsockopt(socket, ZMQ_RCVTIMEO, &milliseconds, sizeof milliseconds);
    if (zmq_msg_recv(&part, socket, 0) < 0)
        return NULL;
    if (zmq_msg_more(&part)) {
        memcpy(topic, zmq_msg_data(&part), MIN(zmq_msg_size(&part), sizeof topic - 1));
        ck_assert(zmq_msg_recv(&part, socket, 0) >= 0 && !zmq_msg_more(&part));
    }
    msgpack_unpacked unpacked;
    msgpack_unpacked_init(&unpacked);
    ck_assert(msgpack_unpack_next(&unpacked, zmq_msg_data(&part), zmq_msg_size(&part), NULL) ==
              MSGPACK_UNPACK_SUCCESS);
    json_t *body = later(release_json, json_from_wire(&unpacked.data));
    json_object_set_new(body, "topic", json_string(topic));
    msgpack_unpacked_destroy(&unpacked);
    zmq_msg_close(&part);
    return body;
}

json_t *expect(void *socket, const char *topic) {
    for (double until = seconds_now() + PATIENCE_MILLISECONDS / 1000.0; seconds_now() < until;) {
        json_t *body = receive(socket, 100);
        if (body && string_starts(text_at(body, "topic"), topic))
            return body;
    }
    ck_abort_msg("nothing came under '%s'", topic);
}

json_t *rig_ask(const rig *r, const char *request) {
    send_json(r->control, request);
    return expect(r->control, "");
}

json_t *at(const json_t *value, const char *path) {
    for (const char *rest = path; value && *rest;) {
        size_t length = strcspn(rest, ".");
        value = json_is_array(value) ? json_array_get(value, strtoul(rest, NULL, 10))
                                     : json_object_getn(value, rest, length);
        rest += length + (rest[length] == '.');
    }
    if (!value)
        ck_abort_msg("nothing at %s", path);
    return (json_t *)value;
}

double number_at(const json_t *value, const char *path) {
    value = at(value, path);
    if (!json_is_number(value) && !json_is_boolean(value))
        ck_abort_msg("%s is no number", path);
    return json_is_true(value) ? 1 : json_number_value(value);
}

const char *text_at(const json_t *value, const char *path) {
    value = at(value, path);
    return json_is_null(value)     ? "nil"
           : json_is_string(value) ? json_string_value(value)
                                   : "no text";
}
