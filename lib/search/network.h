/* The network that every search walks: the grammar's states, with the arcs that leave the grammar
 * added. This is P(k' | s, k) of docs/algorithm.md. The streams of one decoder share it. */
#ifndef SEARCH_NETWORK_H
#define SEARCH_NETWORK_H

#include "model/timing.h"
#include "search/deletion_path.h"

/* How a segment began. */
typedef enum {
    MOVE_STEP,   /* by the grammar */
    MOVE_SKIP,   /* by the grammar, but nobody saw it, so it has no frames */
    MOVE_INSERT, /* off the grammar */
    MOVE_PAUSE,  /* as background */
} move_kind;

typedef struct {
    engine *engine;
    size_t labels;
    int32_t background; /* or NO_LABEL */
    double pause;       /* the chance of background between two actions */
    double escape, restart;
    double cut_off; /* the weight of a stream that ends before its activity does */
    double rare;    /* a label less likely than this may be reached by leaving the grammar */
    size_t budget;  /* the engine's work for one frame */
    deletion_paths *from_start;
    bool concurrent;

    const habits *habits; /* or NULL */
    /* Under %loose there is one state, from which the habits lead to every action. */
    bool loose;
    int16_t *every_label; /* in order, as the followers of that state */
    double anywhere;      /* the part of `escape` that each label has there */
    /* A row is the probabilities of each label and of the end, and then a language-model state. */
    size_t row_size;
    double *first_row; /* before any action; NULL without habits */
    double *scratch;
    double_array spare_rows; /* which a search fills, and then exchanges for its own */

    bool failed; /* memory has run out */
} network;

/* What may follow in a state. */
typedef struct {
    grammar_state *state;
    const double *next_probs;
    double end;
} next_distribution;

static inline next_distribution next_probs_of(grammar_state *s) {
    return (next_distribution){.state = s, .next_probs = state_next_probs(s), .end = state_end(s)};
}

/* All other labels have no probability. */
static inline label_list network_followers(const network *n, const next_distribution *o) {
    return n->loose ? (label_list){n->every_label, n->labels} : state_followers(o->state);
}

/* Adds each label's probability, times `weight`, to its sum. */
static inline void network_add_next(const network *n, const next_distribution *o, double weight,
                                    double *restrict sums) {
    /* A loop over all the labels is vectorised, and gets through this many in the time of one. */
    enum { SPEEDUP = 3 };
    const double *next = o->next_probs;
    label_list followers = network_followers(n, o);
    if (SPEEDUP * followers.count < n->labels)
        for (size_t i = 0; i < followers.count; i++)
            sums[followers.at[i]] += weight * next[followers.at[i]];
    else
        for (size_t k = 0; k < n->labels; k++)
            sums[k] += weight * next[k];
}

static inline float *row_lm_state(const network *n, double *row) {
    return (float *)(row + n->labels + 1);
}

/* One way into a segment. */
typedef struct {
    double weight;
    grammar_state *from; /* the state in which the label is taken */
    const waypoint *via; /* the last of the steps that are skipped on the way there, or NULL */
    uint8_t move;        /* a move_kind other than MOVE_SKIP */
    bool restart;        /* it begins a new activity */
} arc;

/* A step, an insertion and a deletion path; and a step and a deletion path in a new activity. */
enum { MAX_ARCS = 5 };

/* Needs network_free() even after a failure. */
gep_status network_init(network *n, const gep_model *model, const settings *s, gep_error *error);
void network_free(network *n);
/* Keeps the network's own states through a sweep. */
void network_keep(const network *n);
/* True if memory has run out since the last call. */
bool network_failed(network *n);

/* Fills in a row's probabilities, from the state's and the row's own language-model state. */
void network_predict(const network *n, const grammar_state *s, int32_t last, double *row);

/* The state after a step: if it is in the cache, and else built. NULL as for state_advance(). */
static inline grammar_state *network_successor(const network *n, grammar_state *s, int32_t label) {
    return n->loose ? s : state_successor(s, label);
}

static inline grammar_state *network_advance(const network *n, grammar_state *s, int32_t label) {
    return n->loose ? s : state_advance(n->engine, s, label);
}

/* The chance that background follows an action that left this next probabilities. */
double network_pause(const network *n, const next_distribution *o);

/* The share of the restarts from this state that abandon an unfinished activity. */
double network_abandoning(const network *n, const next_distribution *o);

/* What the arcs from one state have in common. */
typedef struct {
    grammar_state *state;
    const double *next_probs, *start_probs;
    double skip;   /* the weight of a deletion path */
    double anew;   /* and of a new activity */
    bool may_skip; /* deletion paths are costly to find, so a caller may do without */
} arc_source;

/* `after` is how the segment that ends in the state began. `acted` matters under %loose, whose one
 * state does not tell if the activity has begun. */
arc_source network_source(const network *n, const next_distribution *o, bool acted, move_kind after,
                          bool may_skip);

/* Appends the arcs to an action that leave the grammar, and returns the place after them. */
arc *network_escapes(network *n, const arc_source *from, int32_t label, double least, arc *out);

/* Lists the arcs to an action that weigh more than `least`, and returns their number. */
static inline size_t network_arcs(network *n, const arc_source *from, int32_t label, double least,
                                  arc out[MAX_ARCS]) {
    double following = (1 - n->escape) * from->next_probs[label] + n->anywhere;
    double restart = from->anew * (1 - n->escape) * from->start_probs[label];
    arc *next = out;
    if (following > least)
        *next++ = (arc){.weight = following, .from = from->state, .move = MOVE_STEP};
    if (restart > least)
        *next++ = (arc){
            .weight = restart, .from = engine_start(n->engine), .move = MOVE_STEP, .restart = true};
    if (!n->loose && MAX(n->escape, from->skip) > least)
        next = network_escapes(n, from, label, least, next);
    return (size_t)(next - out);
}

/* The state after an arc. Where a limit or the budget forbids a plain step, the arc becomes an
 * insertion, so that a stream can still follow its frames. NULL if they forbid any other arc, or if
 * memory ran out. */
grammar_state *network_follow(network *n, arc *a, int32_t label);

/* The weight of a stream's ending in this state. `over` is that of its last segment's ending. */
double network_ending(const network *n, const next_distribution *o, double over);

#endif
