/* The interface of the three searches: frames (the default), plain and detections.
 *
 * Each keeps its own kind of hypothesis and extends it in its own way. What they show to history
 * and to prediction is the same: a posterior over (state, label, age), and the best parse that
 * leads to each part of it. */
#ifndef SEARCH_SEARCH_H
#define SEARCH_SEARCH_H

#include "base/archive.h"
#include "search/network.h"

/* The beginning of a segment in some parse. Number 0 is the root, the latest that is final, and
 * parents precede their children. */
typedef struct {
    int64_t start;
    grammar_state *state; /* after the segment */
    int32_t parent;
    int16_t label;
    uint8_t move; /* a move_kind */
    bool restart; /* a new activity begins with it */
} backpointer;

/* The part of a hypothesis whose segment began at about the same frame. */
typedef struct {
    double mass; /* the posterior: the sum over its parses. All cohorts together have 1 */
    double best; /* what parses are ranked by. It is never compared with a mass */
    float age;   /* from 1 to the `last_age` of its label's durations */
    int32_t backpointer;
} cohort;

/* What habits and a told goal need to know of a parse exactly. Without them it never changes. */
typedef struct {
    int16_t last;     /* the last action, or NO_LABEL */
    uint8_t activity; /* counts restarts, and may wrap around */
} lineage;

typedef struct {
    grammar_state *state;
    next_distribution next_distribution; /* see next_probs.h */
    lineage past;
    /* The share of its language-model state that is newer than its row's probabilities. It is 1 if
     * the row has none yet. */
    float drift;
    double mass;           /* of its cohorts together */
    float off_grammar;     /* the share of that which has lately left the grammar */
    float misplaced;       /* the part of that share which stays while the segment lasts */
    uint32_t first, count; /* its cohorts, the oldest first */
    uint32_t own;          /* an index into what else its search knows of it */
    int16_t label;         /* of the segment under way */
    int16_t label_now;     /* of the latest frame; it differs only just after a detection */
    uint8_t move;          /* how that segment began */
} hypothesis;

typedef struct {
    int64_t start, end; /* frames */
    int32_t label;
    double p;
} detection;

/* What a search is advanced by. Each reads only its own part. */
typedef struct {
    int64_t frame;
    /* frames */
    double missed;            /* frames lost just before this one */
    const float *emission;    /* by label: e(t, k) */
    const float *look_ahead;  /* by label: how much the classifier has lately favoured it */
    const int32_t *supported; /* the labels whose segments may begin in this frame */
    size_t supported_count;
    bool blank;       /* it says nothing */
    int32_t choice;   /* the likeliest label; in a blank frame the background, or NO_LABEL */
    float least_stay; /* for a segment in overtime that has this label */
    /* plain */
    const double *probs;
    /* detections: one that has ended by `frame`, or NULL if only time has passed */
    const detection *detection;
} observation;

/* A parse: one cohort of one hypothesis. */
typedef struct {
    const hypothesis *hypothesis;
    const cohort *cohort;
} parse;

typedef struct search search;

typedef struct {
    /* A refused observation, or one that runs out of memory, leaves the search as it was. */
    gep_status (*advance)(search *s, const observation *seen, gep_error *error);
    /* The logarithm of a parse's weight, given that the stream ends here. */
    double (*ending)(const search *s, parse p);
    /* These are for what the search has besides this struct. The second may be NULL. */
    void (*archive)(archive *a, search *s, int64_t frames);
    void (*free)(search *s);
    bool soft_boundaries; /* parses that differ only in their boundaries count as agreeing */
    bool after_the_fact;  /* it hears of an action only once that is over, however long it took */
} search_methods;

struct search {
    const search_methods *methods;
    network *network;
    const timing *timing;
    size_t beam;
    int64_t lag; /* the frames after which the best parse is imposed; the caller sets it */
    ARRAY(hypothesis) hypotheses;
    ARRAY(cohort) cohorts;
    ARRAY(backpointer) backpointers;
    double_array rows; /* by a hypothesis's `own`, if it has one */
    int32_t told_goal; /* or -1 */
    uint8_t told_activity;
    double likelihood; /* of the latest frame given those before; 0 if the search has none */
    bool exact;        /* nothing has been pruned, so nothing should be forced */
    bool pruned;       /* a limit has cost the latest posterior something */
};

/* For a search's constructor: `size` bytes that begin with a search, whose one hypothesis is in the
 * segment `root` and has reached `age`. NULL when memory runs out. */
search *search_new(size_t size, search fields, backpointer root, double age);
void search_free(search *s);

/* These keep the search's states through a sweep: first those that something may still follow, and
 * then the summaries of the rest. */
void search_keep(const search *s);
void search_keep_past(const search *s);

/* The best parse whose latest segment has this label; there must be one. */
parse search_best_with(const search *s, int32_t label);
parse search_best(const search *s);
/* The best parse, given that the stream ends here. */
parse search_best_ending(const search *s);

/* A mass that is too small to matter, for the width of the beam. */
static inline double faint_mass(const search *s) {
    static const double in_a_beam_of_one = 0.5;
    return in_a_beam_of_one / ((double)s->beam * (double)s->beam);
}

static inline bool is_faint(const search *s, double mass) {
    return mass < faint_mass(s);
}

/* Whether a cohort's best parse has a segment of this label in its latest activity, or with
 * `ever` in any. */
bool search_parse_has(const search *s, const cohort *c, int32_t label, bool ever);

/* The mass of the parses that have one in any. */
double search_share_with(const search *s, int32_t label);

/* Where the segment of `steps[0]`, which begins at `start`, ends; there are `count` steps, the last
 * of which goes on up to `frames`. Blank frames before a stream's first action go to that action.
 */
static inline int64_t segment_end(const search *s, const backpointer *steps, size_t count,
                                  int64_t start, int64_t frames) {
    if (count == 1)
        return frames;
    bool blank = steps->label == NO_LABEL && !s->methods->after_the_fact;
    return blank || steps->move == MOVE_SKIP ? start : steps[1].start;
}

/* The backpointers that search_extend() adds for an arc. */
static inline size_t arc_backpointers(const arc *a) {
    return 1 + (a->via ? (size_t)a->via->depth : 0);
}

/* Adds a segment that follows `parent` by an arc, with the steps that the arc skips before it, and
 * returns its number. There must be room. */
int32_t search_extend(search *s, int32_t parent, const arc *a, int32_t label, grammar_state *to,
                      int64_t start);

/* Moves the search to another rate. Its segments keep their ages in seconds, up to the `frames`
 * that the stream has had: so a rate that was wrong from the start leaves no trace. */
void search_retime(search *s, const timing *t, int64_t frames);

/* Scales the masses to sum to 1, and the best parse to weigh 1. */
void search_rescale(search *s);

/* Asserts what every search must leave true. It does nothing in a release build. */
void search_check(const search *s);

static inline cohort *cohorts_of(const search *s, const hypothesis *h) {
    return s->cohorts.at + h->first;
}

#endif
