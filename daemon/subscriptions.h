/* The topics that anyone subscribes to, so that no other message need be worked out. */
#ifndef DAEMON_SUBSCRIPTIONS_H
#define DAEMON_SUBSCRIPTIONS_H

#include "base/table.h"

/* Topics that are sent only while someone subscribes to them by name. input/ doubles the traffic,
 * and a released subscriber to everything knows none of these. */
typedef enum { TOPIC_INPUT, TOPIC_MISTAKE, TOPIC_PLAN, NAMED_TOPICS } named_topic;

/* A zeroed one has none. */
typedef struct {
    table prefixes;
    int named[NAMED_TOPICS]; /* how many of the prefixes are of each */
    int broad;               /* how many may match the predictions of several streams */
    bool incomplete;         /* memory ran out, so there may be more */
} subscriptions;

/* Notes the first subscription to a prefix, or the end of the last. A repeat changes nothing. */
void subscriptions_note(subscriptions *s, const char *prefix, bool begins);
/* It errs only towards true. */
bool subscriptions_cover_prediction(const subscriptions *s, const char *stream);
void subscriptions_free(subscriptions *s);

#endif
