/* What a stream has announced: the mistakes that stand, and its checklist. */
#ifndef HISTORY_BULLETIN_H
#define HISTORY_BULLETIN_H

#include "history/review.h"

typedef ARRAY(gep_mistake) mistake_array;

/* A zeroed one is empty. */
typedef struct {
    mistake_array standing; /* the first `settled` of them rest on deeds that are forgotten */
    size_t settled;
    mistake_array news;
    size_t news_read;
    ARRAY(gep_step) steps;
    gep_checklist checklist;
} bulletin;

/* These return false when memory runs out. */

/* Announces the review's likely faults that are new, and withdraws those that it no longer has. */
bool bulletin_post_mistakes(bulletin *b, const review *r);
bool bulletin_post_checklist(bulletin *b, const review *r, const dossier *d);

/* Lets an announced fault stand for good, since no later review will find it. */
void bulletin_settle(bulletin *b, const gep_mistake *m);
/* Hands over the mistakes of an episode that has ended, by frame. The caller frees them. */
mistake_array bulletin_end_episode(bulletin *b);

/* The news in order, and then NULL. */
const gep_mistake *bulletin_next(bulletin *b);
void bulletin_clear_news(bulletin *b);
void bulletin_free(bulletin *b);

#endif
