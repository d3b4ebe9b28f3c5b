/* The mistakes that a stream has announced, and the changes to them that are news. */
#ifndef CHECK_TRACKER_H
#define CHECK_TRACKER_H

#include "check/mistakes.h"

/* A zeroed one is empty. */
typedef struct {
    mistake_list standing; /* the first `settled` of them rest on actions that are forgotten */
    size_t settled;
    mistake_list news;
    size_t news_read;
    uint64_t changes; /* rises when the standing mistakes are worth showing again */
} mistake_tracker;

/* Announces those of `found` that are new, and withdraws those that stand and are not among them.
 * False when memory runs out. */
bool tracker_update(mistake_tracker *t, const mistake_list *found);
/* Lets those that stand and are not in `found` stand for good, since the actions that they rest on
 * have been forgotten. */
void tracker_settle(mistake_tracker *t, const mistake_list *found);
/* Hands over the mistakes of an episode that has ended, by frame. The caller frees them. */
mistake_list tracker_end_episode(mistake_tracker *t);

/* The news in order, and then NULL. */
const found_mistake *tracker_next(mistake_tracker *t);
void tracker_clear_news(mistake_tracker *t);
void tracker_free(mistake_tracker *t);

#endif
