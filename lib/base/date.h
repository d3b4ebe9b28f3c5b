/* Dates as ISO 8601 writes them. */
#ifndef BASE_DATE_H
#define BASE_DATE_H

#include <stdbool.h>

enum { DAY_SECONDS = 86400 };

/* Reads a day, or a day and a time with an optional offset, into seconds since 1970. With no offset
 * it is in UTC. False if that is not all that is written, or if there is no such day. */
bool date_parse(const char *written, double *seconds);

#endif
