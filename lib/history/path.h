/* The rules above the current action. A search's states forget finished rules, so that prefixes can
 * share them. So the one parse that is shown is replayed in an engine that remembers. */
#ifndef HISTORY_PATH_H
#define HISTORY_PATH_H

#include "search/search.h"

typedef struct {
    engine *engine;
    const names *nonterminals;
    grammar_state *before_root;      /* NULL if a limit has lost the episode's beginning */
    ARRAY(const char *) names;       /* from the start symbol down */
    const grammar_state *named_from; /* what `names` are for */
    int32_t named_label;
    int_array numbers;
} rule_path;

/* `steps` begin at the root. These return false when memory runs out; past the engine's budget, the
 * path is empty. */
bool rule_path_name(rule_path *p, const backpointer *steps, size_t index);
bool rule_path_move_root(rule_path *p, const backpointer *steps, size_t index);

/* Keeps its state through a sweep. */
void rule_path_keep(rule_path *p);
void rule_path_free(rule_path *p);

#endif
