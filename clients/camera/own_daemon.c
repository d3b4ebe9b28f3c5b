#include "clients/camera/own_daemon.h"

#include "base/fail.h"
#include "base/file.h"
#include "base/output.h"
#include "clients/camera/places.h"
#include "clients/cli/program.h"
#include "proto/wire.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static const char *const usual_endpoints[] = {DEFAULT_INGEST, DEFAULT_PUBLISH, DEFAULT_CONTROL};
static const char *const socket_names[] = {"ingest", "publish", "control"};
/* A daemon needs a model to start, so it has this one until a page sends a recipe. */
static const char first_model[] = "%labels idle move\n%background idle\nWaiting -> 'move'\n";
static const double seconds_between_starts = 3;

static bool is_free(const char *endpoint) {
    uint16_t port = (uint16_t)strtoul(strrchr(endpoint, ':') + 1, NULL, 10);
    struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    int probe = socket(AF_INET, SOCK_STREAM, 0), on = 1;
    if (probe < 0)
        return false;
    bool bound = setsockopt(probe, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
                 bind(probe, (struct sockaddr *)&address, sizeof address) == 0;
    close(probe);
    return bound;
}

static void choose_endpoints(own_daemon *d, const char *sockets) {
    d->has_usual_ports = !sockets;
    for (size_t i = 0; i < COUNT_OF(usual_endpoints); i++)
        d->has_usual_ports = d->has_usual_ports && is_free(usual_endpoints[i]);
    for (size_t i = 0; i < COUNT_OF(usual_endpoints); i++)
        if (d->has_usual_ports)
            string_format(d->endpoints[i], PATH_MAX, "%s", usual_endpoints[i]);
        else
            string_format(d->endpoints[i], PATH_MAX, "ipc://%s/%s", sockets ? sockets : d->folder,
                          socket_names[i]);
}

/* In a group of its own, it does not get the terminal's Ctrl-C, and can take the stream's end. */
static _Noreturn void become_daemon(char *const *arguments, int log, pid_t parent) {
    static const char missing[] = "cannot run gepd; put it beside gep, or on PATH\n";
    if (setpgid(0, 0) == 0 && prctl(PR_SET_PDEATHSIG, SIGTERM) == 0 && getppid() == parent &&
        dup2(log, STDOUT_FILENO) >= 0 && dup2(log, STDERR_FILENO) >= 0)
        execvp(arguments[0], arguments);
    write_whole(log, missing, sizeof missing - 1);
    _exit(EXIT_FAILURE);
}

static gep_status launch(own_daemon *d, gep_error *error) {
    char program[PATH_MAX];
    places_find_daemon(program);
    /* A video that is paused sends no frames, so the stream must never count as idle. */
    char *const arguments[] = {program,
                               "--model",
                               d->model,
                               "--idle",
                               "0",
                               "--ingest",
                               d->endpoints[GEP_INGEST],
                               "--publish",
                               d->endpoints[GEP_PUBLISH],
                               "--control",
                               d->endpoints[GEP_CONTROL],
                               NULL};
    d->started = cli_now();
    int log = open(d->log, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, S_IRUSR | S_IWUSR);
    pid_t parent = getpid(), child = log < 0 ? -1 : fork();
    if (child == 0)
        become_daemon(arguments, log, parent);
    int cause = errno;
    if (log >= 0)
        close(log);
    if (child < 0)
        return FAIL(error, GEP_ERROR_IO, "cannot start gepd (%s); free some memory, or space in %s",
                    errno_text(cause), d->folder);
    d->process = child;
    return GEP_OK;
}

gep_status own_daemon_start(own_daemon *d, const char *sockets, gep_error *error) {
    const char *temporary = getenv("TMPDIR");
    if (sockets && mkdir(sockets, S_IRWXU) != 0 && !path_is_folder(sockets))
        return FAIL(error, GEP_ERROR_IO, "cannot make the folder %s; pass another as --sockets",
                    sockets);
    temporary = temporary && *temporary ? temporary : "/tmp";
    string_format(d->folder, PATH_MAX, "%s/gep-camera-XXXXXX", temporary);
    if (!mkdtemp(d->folder)) {
        *d->folder = '\0';
        return FAIL(error, GEP_ERROR_IO, "cannot make a folder in %s (%s); set TMPDIR to another",
                    temporary, errno_text(errno));
    }
    string_format(d->model, PATH_MAX, "%s/camera.gep", d->folder);
    string_format(d->log, PATH_MAX, "%s/log", d->folder);
    choose_endpoints(d, sockets);
    TRY(file_write(d->model, &(text){.at = (char *)first_model, .count = sizeof first_model - 1},
                   error));
    return launch(d, error);
}

static void report_end(const own_daemon *d, int how) {
    text log = {0};
    const char *last = "";
    if (!WIFSIGNALED(how) && file_read(d->log, &log, NULL) == GEP_OK && log.count) {
        last = string_trim(log.at);
        last = strrchr(last, '\n') ? strrchr(last, '\n') + 1 : last;
    }
    cli_warn("gep: the daemon has ended (%s); starting another",
             WIFSIGNALED(how) ? strsignal(WTERMSIG(how)) : last);
    text_free(&log);
}

void own_daemon_tend(own_daemon *d) {
    int how = 0;
    gep_error error;
    if (d->process && waitpid(d->process, &how, WNOHANG) == d->process) {
        d->process = 0;
        report_end(d, how);
    }
    if (*d->folder && !d->process && cli_now() - d->started > seconds_between_starts &&
        launch(d, &error))
        cli_warn("gep: %s", error.message);
}

void own_daemon_stop(own_daemon *d) {
    if (d->process) {
        kill(d->process, SIGTERM);
        kill(d->process, SIGCONT);
        while (waitpid(d->process, NULL, 0) < 0 && errno == EINTR)
            continue;
    }
    names files = {0};
    if (*d->folder && folder_list(d->folder, &files, NULL) == GEP_OK) {
        for (size_t i = 0; i < files.count; i++)
            unlink(files.at[i]);
        rmdir(d->folder);
    }
    names_free(&files);
}
