#include "clients/cli/date.h"

#include <time.h>

double date_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

const char *date_text(double seconds, char out[DATE_SIZE]) {
    static const double latest = 1e11;
    time_t whole = seconds > 0 && seconds < latest ? (time_t)seconds : 0;
    struct tm parts;
    if (!gmtime_r(&whole, &parts) || !strftime(out, DATE_SIZE, "%Y-%m-%dT%H:%M:%SZ", &parts))
        *out = '\0';
    return out;
}
