/* Dates in UTC, as seconds since 1970 and as text. */
#ifndef CLI_DATE_H
#define CLI_DATE_H

#include <stdbool.h>

enum { DATE_SIZE = 32, DAY_SECONDS = 86400 };

double date_now(void);
/* Such as 2026-03-02T09:15:04Z. Returns `out`. */
const char *date_text(double seconds, char out[DATE_SIZE]);
/* Reads a day, or a day and a time with an optional offset. */
bool date_parse(const char *written, double *seconds);

#endif
