/* Reading the tentative part of a parse into a check's episodes, and judging them. */
#ifndef CHECK_FOLLOW_H
#define CHECK_FOLLOW_H

#include "check/state.h"

static inline bool parsed_is_action(const parsed_segment *p) {
    return p->step.move != MOVE_PAUSE && p->segment.end > p->segment.start &&
           p->segment.label != NO_LABEL;
}

/* Whether a new activity may begin with this segment, after an action that ended at `last_action`.
 */
bool may_begin_activity(const check *c, const parsed_segment *p, int64_t last_action);

/* These return false when memory runs out. */

/* Makes the parse's segments from `first` on the tentative ones, decides whether a new activity
 * begins among them, and reaches the verdicts. */
bool follow_parse(check *c, const history *h, const search *s, size_t first, int64_t frames);
/* Reaches the verdicts on the segments, and with the boundary, that the check has. */
bool follow_judge(check *c);
/* Whether the parse has the actions that the verdicts are about, wherever it puts their ends. */
bool follow_is_current(const check *c, const open_parse *open);

/* Marks a parsed action, which is segment `index` of the open episode's. */
void follow_mark(const check *c, size_t index, parsed_segment *p);
/* Tells the tracker of the open episode's mistakes. */
bool follow_announce(check *c);
/* Brings the plan filter on towards this frame. */
bool follow_filter(check *c, int64_t until);

#endif
