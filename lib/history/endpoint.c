#include "history/endpoint.h"

#include <math.h>

/* People take breaks, so an activity with steps left waits this long for them, unless a patience is
 * stated. */
static const double longest_break = 12 * 60 * 60;

double endpoint_pause(const settings *s, double end, bool steps_remain) {
    if (s->plain)
        return INFINITY;
    if (steps_remain && !settings_stated(s, SETTING_patience))
        return fmax(s->rest, longest_break);
    return fmax(s->rest, s->patience * (1 - end));
}
