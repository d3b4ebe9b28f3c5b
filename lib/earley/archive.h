/* Saving and restoring grammar states, with the sets and items that they share. */
#ifndef EARLEY_ARCHIVE_H
#define EARLEY_ARCHIVE_H

#include "base/archive.h"
#include "base/arena.h"
#include "base/table.h"
#include "earley/limits.h"

/* The objects of one kind that have been met. Each is spelled out once, and then has a number. */
typedef struct {
    ARRAY(void *) objects;
    table numbers; /* only while saving */
} roster;

/* Set the first two, and zero the rest. */
typedef struct {
    archive *a;
    engine *e;
    roster states, sets, items;
    arena storage;
} state_archive;

/* Never NULL: if the archive fails, a restored state is the start. */
grammar_state *archive_state(state_archive *s, grammar_state *state);
void state_archive_free(state_archive *s);

#endif
