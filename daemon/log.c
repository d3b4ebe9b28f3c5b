#include "daemon/log.h"

#include "base/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum { WINDOW_LINES = 10, WINDOW_MILLISECONDS = 10000 };

/* JOURNAL_STREAM is inherited, so it counts only if it names this very standard error. */
logger log_open(void) {
    const char *stream = getenv("JOURNAL_STREAM");
    char *colon = NULL;
    struct stat own;
    return (logger){.journal = stream && fstat(STDERR_FILENO, &own) == 0 &&
                               strtoull(stream, &colon, 10) == own.st_dev && *colon == ':' &&
                               strtoull(colon + 1, NULL, 10) == own.st_ino};
}

void log_line(logger *log, log_level level, const char *format, ...) {
    char line[1536];
    va_list arguments;
    va_start(arguments, format);
    line_format(line, sizeof line, format, arguments);
    va_end(arguments);
    if (log->journal)
        (void)fprintf(stderr, "<%d>%s\n", level, line);
    else
        (void)fprintf(stderr, "gepd: %s%s\n", level == LEVEL_WARNING ? "warning: " : "", line);
}

bool log_admit(logger *log) {
    bool admitted = log->written < WINDOW_LINES;
    log->written += admitted;
    log->suppressed += !admitted;
    return admitted;
}

void log_tick(logger *log, uint64_t milliseconds) {
    if (milliseconds - log->window_start < WINDOW_MILLISECONDS)
        return;
    if (log->suppressed)
        log_line(log, LEVEL_WARNING, "%lld more lines were suppressed; gep status has the counts",
                 (long long)log->suppressed);
    *log = (logger){.journal = log->journal, .window_start = milliseconds};
}
