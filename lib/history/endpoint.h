/* When a pause is long enough to end an activity. */
#ifndef HISTORY_ENDPOINT_H
#define HISTORY_ENDPOINT_H

#include "model/settings.h"

/* In seconds. `end` is the search's chance that no further action comes. */
double endpoint_pause(const settings *s, double end, bool steps_remain);

#endif
