/* Acting out a sequence of steps for a stream, as a confident classifier would see it, and noting
 * all that the stream says of mistakes. */
#ifndef TESTS_PERFORMANCE_H
#define TESTS_PERFORMANCE_H

#include "tests/support/test.h"

enum { MAX_NOTED = 1024 };

typedef struct {
    const gep_model *model;
    gep_stream *stream;
    const gep_prediction *latest;
    gep_mistake news[MAX_NOTED], final[MAX_NOTED]; /* from mistake/ and from the episodes */
    size_t news_count, final_count;
    int activities;   /* episodes in which something was done */
    int unexpected;   /* final segments */
    gep_episode last; /* the latest of those episodes, without its lists */
    const char *tree; /* its tree_text() */
} performance;

/* It lasts for the rest of the test. */
performance *performance_of(const gep_model *model);
/* Starts it again on a stream that the caller owns. */
void performance_begin(performance *p, const gep_model *model, gep_stream *stream);
void perform_frame(performance *p, const float *probs);
void perform_label(performance *p, int32_t label, int frames);
/* Labels separated by spaces, each for `seconds` or for those after a colon, as in "stir:1.5". */
void perform(performance *p, const char *script, double seconds);
gep_status perform_tell(performance *p, gep_tell tell);
void perform_close(performance *p);

/* Such as "missing b, order c/b, -missing b", where a minus is a withdrawal. */
const char *mistakes_text(const gep_model *model, const gep_mistake *mistakes, size_t count);
/* Such as "Tea: a=done b=current c?=ready". */
const char *checklist_text(const performance *p);

#endif
