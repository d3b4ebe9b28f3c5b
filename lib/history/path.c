#include "history/path.h"

/* The state before step `index`. */
static grammar_state *replay(const rule_path *p, const backpointer *steps, size_t index) {
    grammar_state *at = p->before_root;
    for (size_t i = 0; i < index; i++)
        if (steps[i + 1].restart)
            at = engine_start(p->engine);
        else if (at && (steps[i].move == MOVE_STEP || steps[i].move == MOVE_SKIP))
            at = state_advance(p->engine, at, steps[i].label);
    return at;
}

bool rule_path_name(rule_path *p, const backpointer *steps, size_t index) {
    const grammar_state *from = steps[index].move == MOVE_STEP ? replay(p, steps, index) : NULL;
    if (from && from == p->named_from && steps[index].label == p->named_label)
        return true;
    p->names.count = p->numbers.count = 0;
    p->named_from = NULL;
    bool found = from && state_path(p->engine, from, steps[index].label, &p->numbers);
    if (engine_failed(p->engine) || !array_reserve(&p->names, p->numbers.count))
        return false;
    if (!found)
        return true;
    for (size_t i = 0; i < p->numbers.count; i++)
        p->names.at[p->names.count++] = p->nonterminals->at[p->numbers.at[i]];
    p->named_from = from;
    p->named_label = steps[index].label;
    return true;
}

bool rule_path_move_root(rule_path *p, const backpointer *steps, size_t index) {
    p->before_root = replay(p, steps, index);
    return !engine_failed(p->engine);
}

void rule_path_keep(rule_path *p) {
    engine_keep(p->engine, p->before_root);
    p->named_from = NULL;
}

void rule_path_free(rule_path *p) {
    array_free(&p->names);
    array_free(&p->numbers);
}
