#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
#include "daemon/reload_result.h"

#include "base/fail.h"
#include "base/text.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

/* The unit's watchdog allows a reload no longer. */
enum { PATIENCE_SECONDS = 30 };

static const char reloaded[] = "ok";

static struct sockaddr_un address_of(pid_t daemon) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    (void)snprintf(address.sun_path + 1, sizeof address.sun_path - 1, "gepd-reload-%d", daemon);
    return address;
}

/* Anyone may use an abstract name, so each side checks who the other is. */
static struct ucred peer_of(int connection) {
    struct ucred peer = {.pid = -1, .uid = (uid_t)-1};
    (void)getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer});
    return peer;
}

static gep_status await_result(int listener, pid_t daemon, gep_error *error) {
    char reload_result[sizeof error->message] = "";
    for (int connection; !*reload_result && (connection = accept(listener, NULL, NULL)) >= 0;) {
        if (peer_of(connection).pid == daemon)
            (void)recv(connection, reload_result, sizeof reload_result - 1, 0);
        close(connection);
    }
    if (!*reload_result)
        return FAIL(error, GEP_ERROR_TIMEOUT,
                    "process %d did not answer in %d s; check that it is gepd, and read its log",
                    daemon, PATIENCE_SECONDS);
    if (strcmp(reload_result, reloaded) != 0)
        return FAIL(error, GEP_ERROR_VALUE, "reload failed, so nothing changes: %s", reload_result);
    return GEP_OK;
}

gep_status reload_result_ask(pid_t daemon, gep_error *error) {
    struct sockaddr_un address = address_of(daemon);
    struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
    int listener = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    bool asked = listener >= 0 &&
                 setsockopt(listener, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) == 0 &&
                 bind(listener, (struct sockaddr *)&address, sizeof address) == 0 &&
                 listen(listener, 1) == 0 && kill(daemon, SIGHUP) == 0;
    gep_status status =
        asked ? await_result(listener, daemon, error)
              : FAIL(error, GEP_ERROR_IO,
                     "cannot ask process %d to reload (%s); check that it runs as this user, and "
                     "that no other reload is under way",
                     daemon, strerror(errno));
    if (listener >= 0)
        close(listener);
    return status;
}

void reload_result_tell(const gep_error *refusal) {
    struct sockaddr_un address = address_of(getpid());
    const char *reload_result = refusal ? refusal->message : reloaded;
    int connection = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (connection < 0)
        return;
    if (connect(connection, (struct sockaddr *)&address, sizeof address) == 0) {
        uid_t asker = peer_of(connection).uid;
        if (asker == 0 || asker == geteuid())
            (void)send(connection, reload_result, strlen(reload_result), MSG_NOSIGNAL);
    }
    close(connection);
}
