/* One line for each event on standard error, with syslog priorities when that is the journal. */
#ifndef DAEMON_LOG_H
#define DAEMON_LOG_H

#include <stdbool.h>
#include <stdint.h>

typedef enum { LEVEL_ERROR = 3, LEVEL_WARNING = 4, LEVEL_INFO = 6 } log_level;

typedef struct {
    bool journal;
    int written; /* limited lines in this window */
    int64_t suppressed;
    uint64_t window_start;
} logger;

logger log_open(void);
void log_line(logger *log, log_level level, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* True if a line that clients can cause may be written now; otherwise it is counted. */
bool log_admit(logger *log);
/* Call it often. It reports what was suppressed and opens the next window. */
void log_tick(logger *log, uint64_t milliseconds);

#endif
