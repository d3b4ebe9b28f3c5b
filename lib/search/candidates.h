/* For the default search: the segments that may begin in a frame, and the states they lead to. */
#ifndef SEARCH_CANDIDATES_H
#define SEARCH_CANDIDATES_H

#include "search/search.h"

/* What leaves a hypothesis between two frames. */
typedef struct {
    double mass, best;
    int32_t backpointer; /* of the parse that has `best` */
} outflow;

typedef struct {
    float gain; /* its emission times its look-ahead score */
    int32_t label;
} ranked_label;

/* A segment that may begin in this frame. */
typedef struct {
    arc arc;
    grammar_state *to; /* NULL until it is built */
    float score;       /* its mass times the look-ahead score */
    int32_t source;    /* a hypothesis of the frame before */
    int32_t label;
    int32_t sibling; /* the one before it that led to the same hypothesis, or -1 */
    double mass;
} candidate;

/* A zeroed one is empty. */
typedef struct {
    ARRAY(outflow) outflows; /* by hypothesis; the caller fills them in */
    ARRAY(ranked_label) actions;
    ARRAY(candidate) candidates;
    ARRAY(candidate *) unbuilt;
} candidate_list;

/* These return false when memory runs out. */

/* Lists the segments that may begin, with a score above the threshold. */
bool candidates_propose(const search *s, candidate_list *list, const observation *seen,
                        double threshold);
/* Finds where the best `limit` of them lead. States that are not in the cache are built in order of
 * score, so that those which the budget leaves out are the least likely. */
bool candidates_follow(const search *s, candidate_list *list, size_t limit);

void candidates_free(candidate_list *list);

#endif
