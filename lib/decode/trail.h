/* The grammar's view of the best parse. Records hold only labels and moves; replaying them gives
 * back the states, the skipped steps and the path, for the one parse that is shown. */
#ifndef DECODE_TRAIL_H
#define DECODE_TRAIL_H

#include "decode/decoder.h"
#include "decode/detour.h"

typedef struct {
    int16_t label;
    uint8_t move, skipped_count;
    int16_t skipped[MAX_SKIPPED];
    state *state;           /* after the step */
    state *before, *traced; /* in the engine for paths, around the step; NULL if a limit cut them */
} mark;

typedef struct {
    ARRAY(mark) marks; /* the root record's, and then one for each record after it */
    ARRAY(const char *) path;
    const state *path_from;
    int32_t path_label;
} trail;

/* The mark of a step that follows `previous`, which is NULL at the start. */
bool mark_after(gep_decoder *d, const mark *previous, int32_t label, int move, mark *out);

/* Makes the marks those of `path`, replaying only what changed. */
bool trail_follow(gep_decoder *d, trail *t, const beam *b, const int_array *path);
/* Brings `t->path` up to date with one mark. */
bool trail_name_path(gep_decoder *d, trail *t, size_t index);
/* Forgets the first `count` marks. */
void trail_drop(trail *t, size_t count);
/* Keeps the trail's states through a sweep. */
void trail_keep(trail *t);
void trail_free(trail *t);

/* The goal that the step most likely served, given each goal's `posterior`; or -1. */
int32_t mark_goal(const mark *m, const double *posterior);

#endif
