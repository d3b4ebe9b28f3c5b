#include "clients/cli/cli.h"

#include "base/file.h"

#include <signal.h>
#include <stdarg.h>
#include <time.h>

static volatile sig_atomic_t stopped;

gep_status cli_find_label(invocation *in, const char *name, int32_t *out) {
    return gep_model_match_label(in->model, name, out, &in->error);
}

gep_status cli_output(invocation *in, const text *content) {
    const char *path = option(in, "output");
    if (path && strcmp(path, "-") != 0)
        return file_write(path, content, &in->error);
    if (content->failed)
        return FAIL_MEMORY(&in->error);
    (void)fwrite(text_string(content), 1, content->count, stdout);
    return GEP_OK;
}

void cli_warn(const char *format, ...) {
    char line[1536];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    utf8_sanitize(line);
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
