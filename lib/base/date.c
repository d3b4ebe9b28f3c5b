#include "base/date.h"

#include <string.h>
#include <time.h>

enum { HOUR_SECONDS = 3600, MINUTE_SECONDS = 60, FIRST_YEAR = 1900, YEAR_DIGITS = 4, DECIMAL = 10 };

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static bool take_mark(const char **at, const char *marks) {
    bool found = **at && strchr(marks, **at);
    *at += found;
    return found;
}

/* Moves past a number of up to so many digits, if it is no more than `most`. */
static bool take_number(const char **at, size_t digits, int most, int *out) {
    const char *first = *at;
    for (*out = 0; is_digit(**at) && (size_t)(*at - first) < digits; ++*at)
        *out = DECIMAL * *out + (**at - '0');
    return *at > first && *out <= most;
}

static bool take_day(const char **at, double *seconds) {
    const char *first = *at;
    int year = 0, month = 0, day = 0;
    if (!take_number(at, YEAR_DIGITS, 9999, &year) || *at != first + YEAR_DIGITS ||
        !take_mark(at, "-") || !take_number(at, 2, 12, &month) || !take_mark(at, "-") ||
        !take_number(at, 2, 31, &day))
        return false;
    struct tm parts = {.tm_year = year - FIRST_YEAR, .tm_mon = month - 1, .tm_mday = day};
    *seconds = (double)timegm(&parts);
    /* timegm() turns February 30 into a day of March. */
    return parts.tm_mon == month - 1;
}

static bool take_time(const char **at, double *seconds) {
    int hours = 0, minutes = 0, whole = 0;
    if (!take_number(at, 2, 23, &hours) ||
        (take_mark(at, ":") && !take_number(at, 2, 59, &minutes)) ||
        (take_mark(at, ":") && !take_number(at, 2, 60, &whole)))
        return false;
    double fraction = 0, place = 1;
    for (bool marked = take_mark(at, ".,"); marked && is_digit(**at); ++*at) {
        place /= DECIMAL;
        fraction += place * (**at - '0');
    }
    *seconds += hours * HOUR_SECONDS + minutes * MINUTE_SECONDS + whole + fraction;
    return true;
}

static bool take_offset(const char **at, double *seconds) {
    int hours = 0, minutes = 0, sign = **at == '-' ? -1 : 1;
    if (take_mark(at, "Z") || !take_mark(at, "+-"))
        return true;
    if (!take_number(at, 2, 23, &hours) ||
        ((take_mark(at, ":") || **at) && !take_number(at, 2, 59, &minutes)))
        return false;
    *seconds -= sign * (hours * HOUR_SECONDS + minutes * MINUTE_SECONDS);
    return true;
}

bool date_parse(const char *written, double *seconds) {
    const char *at = written;
    if (!take_day(&at, seconds))
        return false;
    if (take_mark(&at, "T ") && !(take_time(&at, seconds) && take_offset(&at, seconds)))
        return false;
    return !*at;
}
