/* Corrections: conditioning a stream on what it is told about the episode under way. */
#ifndef HISTORY_TELL_H
#define HISTORY_TELL_H

#include "history/history.h"

/* Checks the whole tell first, and changes nothing if it is refused. `now` gets the label that the
 * next frame must have, if the tell names one. */
gep_status tell_stream(history *h, search *s, const gep_tell *tell, int64_t frames, int32_t *now,
                       gep_error *error);

/* Conditions a search that has just begun on what the episode has been told already. False when
 * memory runs out. */
bool tell_again(history *h, search *s);

#endif
