/* The live hypotheses of one stream, and the segmentations that they carry. */
#ifndef DECODE_BEAM_H
#define DECODE_BEAM_H

#include "decode/phases.h"
#include "earley/engine.h"

/* How a segment began. */
enum {
    MOVE_STEP,   /* by the grammar */
    MOVE_SKIP,   /* by the grammar, after steps that nobody saw */
    MOVE_INSERT, /* off the grammar */
    MOVE_PAUSE,  /* as background */
    MOVE_KIND = 3,
    MOVE_RESTART = 4, /* added to a kind: as the first step of a new activity */
};

enum { NO_LABEL = -1 };

/* The beginning of a segment. Record 0 is the latest that is final; parents precede children. */
typedef struct {
    int64_t start;
    int32_t parent;
    int16_t label;
    uint8_t move;
} record;

/* All prefixes that end in the same state, label and kind; under `plain`, a single prefix. */
typedef struct {
    phases mass;
    union {
        phases best; /* the weight of the best way into each phase, which `token` records */
        struct {
            double log_mass, log_best;
            uint64_t prefix, parent;
        };
    };
    phase_ints token;
    state *state;
    int64_t high; /* set only for detections: where the last one taken ends, and its label */
    int16_t taken;
    float total;
    float stray; /* the share that has lately been off the grammar */
    int16_t label;
    uint8_t kind; /* MOVE_STEP, MOVE_INSERT or MOVE_PAUSE */
} cell;

typedef ARRAY(cell) cell_array;

typedef struct {
    cell_array cells;
    ARRAY(record) records;
    float cut;   /* the priority that the last frame needed to stay in the beam */
    bool pruned; /* under `plain`: the beam has been full */
} beam;

/* Working memory of beam_commit(). */
typedef struct {
    int32_t steps, shared, target;
    bool agrees, old, live;
} fate;

typedef ARRAY(fate) fate_array;

/* Leaves one hypothesis. It cannot fail once it has succeeded on this beam. */
bool beam_reset(beam *b, state *s, record root);

/* The record of the phase with the most mass times `weights`, which may be NULL. */
static inline int32_t cell_token(const cell *c, const phases *weights) {
    phases mass = c->mass;
    for (int b = 0; weights && b < BLOCKS; b++)
        mass.block[b] *= weights->block[b];
    return c->token.at[phases_argmax(&mass)];
}

/* The heaviest cell with this label, or of all if it is NO_LABEL. NULL if there is none. */
const cell *beam_best(const beam *b, int32_t label);
/* The records from the root, excluded, to `token`. */
bool beam_path(const beam *b, int32_t token, int_array *path);

/* How many records of `path` every hypothesis has. `fates` must have room for every record. */
size_t beam_agreement(beam *b, const int_array *path, fate *fates);
/* Makes the last of the first `count` records of `path` the root. Drops the hypotheses that took
 * other steps, or that have a segment of their own from before `oldest`, and frees dead records. */
void beam_commit(beam *b, const int_array *path, size_t count, int64_t oldest, fate *fates);

void beam_free(beam *b);

#endif
