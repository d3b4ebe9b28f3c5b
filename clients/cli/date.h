/* Dates in UTC, as seconds since 1970 and as text. */
#ifndef CLI_DATE_H
#define CLI_DATE_H

#include "base/date.h"

enum { DATE_SIZE = 32 };

double date_now(void);
/* Such as 2026-03-02T09:15:04Z. Returns `out`. */
const char *date_text(double seconds, char out[DATE_SIZE]);

#endif
