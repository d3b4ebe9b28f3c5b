#include "daemon/sockets.h"

#include "base/fail.h"
#include "proto/events.h"
#include "proto/socket_options.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>
#include <zmq.h>

enum { LINGER_MILLISECONDS = 1500, CONTROL_QUEUE = 64, SMALL_MESSAGE = 65536 };

/* ZeroMQ hangs up without a word on a part over its own limit, so that limit stands above ours. */
enum { HANG_UP_FACTOR = 16 };

static bool is_listening(const struct sockaddr_un *address) {
    int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    bool listening =
        probe >= 0 &&
        (connect(probe, (const struct sockaddr *)address, sizeof *address) == 0 || errno == EAGAIN);
    if (probe >= 0)
        close(probe);
    return listening;
}

/* ZeroMQ replaces whatever is at an ipc path, a live daemon's socket included. */
static gep_status claim_path(const char *path, int *lock, gep_error *error) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (strlen(path) >= sizeof address.sun_path)
        return FAIL(error, GEP_ERROR_NETWORK, "the path %s is over %zu bytes; shorten it", path,
                    sizeof address.sun_path - 1);
    memcpy(address.sun_path, path, strlen(path));
    struct stat found;
    if (lstat(path, &found) == 0 && !S_ISSOCK(found.st_mode))
        return FAIL(error, GEP_ERROR_NETWORK, "%s exists and is not a socket; choose another path",
                    path);
    char name[sizeof address.sun_path + 8];
    (void)snprintf(name, sizeof name, "%s.lock", path);
    *lock = open(name, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
    if (*lock < 0)
        return FAIL(error, GEP_ERROR_NETWORK, "cannot create %s (%s); check the folder", name,
                    strerror(errno));
    if (flock(*lock, LOCK_EX | LOCK_NB) != 0 || is_listening(&address))
        return FAIL(error, GEP_ERROR_NETWORK,
                    "%s is in use by another daemon; stop it, or choose another path", path);
    return GEP_OK;
}

static bool configure(void *socket, role r, const config *c, const access_list *access) {
    int64_t hang_up =
        r == ROLE_INGEST ? MAX(HANG_UP_FACTOR * (int64_t)c->max_message, 1 << 20) : SMALL_MESSAGE;
    bool ok = zmq_setsockopt(socket, ZMQ_MAXMSGSIZE, &hang_up, sizeof hang_up) == 0 &&
              set_int(socket, ZMQ_LINGER, r == ROLE_PUBLISH ? LINGER_MILLISECONDS : 100) &&
              set_int(socket, ZMQ_SNDHWM, r == ROLE_PUBLISH ? (int)c->queue : CONTROL_QUEUE) &&
              set_int(socket, ZMQ_TCP_KEEPALIVE, 1) &&
              set_int(socket, ZMQ_TCP_KEEPALIVE_IDLE, 60) && set_int(socket, ZMQ_BACKLOG, 1024) &&
              set_int(socket, ZMQ_IPV6, strchr(c->endpoints[r], '[') != NULL);
    /* Each subscriber's first subscription tells which key its connection has. */
    ok = ok && (r != ROLE_PUBLISH || set_int(socket, ZMQ_XPUB_VERBOSE, 1));
    if (!ok || !*access->secret)
        return ok;
    return set_int(socket, ZMQ_CURVE_SERVER, 1) &&
           zmq_setsockopt(socket, ZMQ_CURVE_SECRETKEY, access->secret, KEY_TEXT + 1) == 0 &&
           zmq_setsockopt(socket, ZMQ_ZAP_DOMAIN, role_names[r], strlen(role_names[r])) == 0;
}

static gep_status open_role(sockets *s, role r, const config *c, const access_list *access,
                            gep_error *error) {
    /* XPUB is PUB that also tells what is subscribed to. */
    static const int types[ROLE_COUNT] = {ZMQ_PULL, ZMQ_XPUB, ZMQ_ROUTER};
    const char *endpoint = c->endpoints[r];
    char numeric[64];
    if (string_starts(endpoint, "tcp://localhost:")) {
        (void)snprintf(numeric, sizeof numeric, "tcp://127.0.0.1%s", strrchr(endpoint, ':'));
        endpoint = numeric;
    }
    if (string_starts(endpoint, "ipc://") && endpoint[6] != '@' && endpoint[6] != '*')
        TRY(claim_path(endpoint + 6, &s->locks[r], error));
    size_t size = sizeof s->bound[r];
    s->of[r] = zmq_socket(s->context, types[r]);
    if (s->of[r])
        s->clients[r].events =
            events_open(s->context, s->of[r],
                        ZMQ_EVENT_ACCEPTED | ZMQ_EVENT_ACCEPT_FAILED | ZMQ_EVENT_DISCONNECTED);
    if (!s->clients[r].events || !configure(s->of[r], r, c, access) ||
        zmq_bind(s->of[r], endpoint) != 0 ||
        zmq_getsockopt(s->of[r], ZMQ_LAST_ENDPOINT, s->bound[r], &size) != 0)
        return FAIL(error, GEP_ERROR_NETWORK,
                    "cannot listen on %s (%s); %schoose another with --%s", endpoint,
                    zmq_strerror(errno), errno == EADDRINUSE ? "stop the other daemon, or " : "",
                    role_names[r]);
    return GEP_OK;
}

gep_status sockets_open(sockets *s, const config *c, const access_list *access, logger *log,
                        gep_error *error) {
    *s = (sockets){.context = zmq_ctx_new(), .locks = {-1, -1, -1}};
    if (!s->context)
        return FAIL_MEMORY(error);
    for (role r = 0; r < ROLE_COUNT; r++)
        s->clients[r] = (connections){.role = r, .log = log};
    if (*access->secret &&
        (!(s->zap = zmq_socket(s->context, ZMQ_REP)) || !set_int(s->zap, ZMQ_LINGER, 0) ||
         zmq_bind(s->zap, "inproc://zeromq.zap.01") != 0))
        return FAIL(error, GEP_ERROR_NETWORK, "cannot start checking keys (%s)",
                    zmq_strerror(errno));
    TRY(open_role(s, ROLE_PUBLISH, c, access, error));
    TRY(open_role(s, ROLE_INGEST, c, access, error));
    return open_role(s, ROLE_CONTROL, c, access, error);
}

void sockets_close_role(sockets *s, role r) {
    events_close(s->clients[r].events, s->of[r]);
    s->clients[r].events = NULL;
    array_free(&s->clients[r].by_descriptor);
    if (s->of[r])
        zmq_close(s->of[r]);
    s->of[r] = NULL;
}

void sockets_close(sockets *s) {
    if (!s->context)
        return;
    for (role r = 0; r < ROLE_COUNT; r++)
        sockets_close_role(s, r);
    if (s->zap)
        zmq_close(s->zap);
    while (zmq_ctx_term(s->context) != 0 && errno == EINTR)
        continue;
    for (int r = 0; r < ROLE_COUNT; r++) {
        if (s->locks[r] >= 0 && *s->bound[r])
            unlink(s->bound[r] + 6);
        if (s->locks[r] >= 0)
            close(s->locks[r]);
    }
}
