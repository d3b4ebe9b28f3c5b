/* The JSON of the history page. */
#ifndef MONITOR_PAST_H
#define MONITOR_PAST_H

#include "base/text.h"

#include <jansson.h>

/* `asked` has the page's filters as text: "id", or any of "day", "stream", "goal" and "faulty".
 * With no day it takes the latest that has an episode. A failure is written as "error". */
void past_write(const char *journal, json_t *asked, text *out);

#endif
