#include "clients/cli/program.h"

#include "base/fail.h"
#include "proto/wire.h"

#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <time.h>

static volatile sig_atomic_t stopped;

const gep_option_info client_flags[] = {
    {"ingest", "ENDPOINT", "the daemon's (" DEFAULT_INGEST ")"},
    {"publish", "ENDPOINT", "the daemon's (" DEFAULT_PUBLISH ")"},
    {"control", "ENDPOINT", "the daemon's (" DEFAULT_CONTROL ")"},
    {"server-key", "FILE", "for CURVE: the daemon's public key"},
    {"key", "FILE", "for CURVE: this client's secret key"},
    {NULL, NULL, NULL}};

gep_status cli_open_client(const flags *given, gep_client **out, gep_error *error) {
    TRY(gep_client_new(out, error));
    for (const gep_option_info *f = client_flags; f->name; f++)
        if (flags_value(given, f->name))
            TRY(gep_client_set(*out, f->name, flags_value(given, f->name), error));
    return GEP_OK;
}

void cli_warn(const char *format, ...) {
    char line[1536];
    va_list arguments;
    va_start(arguments, format);
    line_format(line, sizeof line, format, arguments);
    va_end(arguments);
    (void)fprintf(stderr, "%s\n", line);
}

double cli_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void on_signal(int number) {
    stopped = number;
}

void cli_catch_signals(void) {
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = (int)SA_RESETHAND};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

bool cli_stopped(void) {
    return stopped != 0;
}
