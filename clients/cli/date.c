#include "clients/cli/date.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { HOUR_SECONDS = 3600, MINUTE_SECONDS = 60, FIRST_YEAR = 1900, DECIMAL = 10 };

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

/* Moves past one of the marks and a number up to `most`, if that is what stands there. */
static bool take_part(const char **at, const char *marks, long most, int *out) {
    const char *digits = *at + (*marks != '\0');
    char *end = NULL;
    if ((*marks && (!**at || !strchr(marks, **at))) || !strspn(digits, "0123456789"))
        return false;
    long value = strtol(digits, &end, DECIMAL);
    if (value > most)
        return false;
    *out = (int)value;
    *at = end;
    return true;
}

bool date_parse(const char *at, double *seconds) {
    struct tm t = {0};
    int hours = 0, minutes = 0;
    if (!take_part(&at, "", 9999, &t.tm_year) || !take_part(&at, "-", 12, &t.tm_mon) ||
        !take_part(&at, "-", 31, &t.tm_mday) || !t.tm_mon || !t.tm_mday)
        return false;
    if (take_part(&at, "T ", 23, &t.tm_hour) && take_part(&at, ":", 59, &t.tm_min))
        take_part(&at, ":", 60, &t.tm_sec);
    int sign = *at == '-' ? -1 : 1;
    if (take_part(&at, "+-", 23, &hours))
        take_part(&at, ":", 59, &minutes);
    t.tm_year -= FIRST_YEAR;
    t.tm_mon--;
    *seconds = (double)timegm(&t) - sign * (hours * HOUR_SECONDS + minutes * MINUTE_SECONDS);
    return !*at || strcmp(at, "Z") == 0;
}
