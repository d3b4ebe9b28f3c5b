/* Groups under way: braces, goals and concurrent goals (Maraist 2017).
 *
 * Each part has a set of its own. A step picks uniformly among all pending actions, which couples
 * the parts through their numbers of pending actions and nothing else. So a group item fixes each
 * part's number, and given those the parts are independent. Parts that began together and have not
 * been touched share one number, their pool's total: twenty optional steps then make 21 items, not
 * 2^20. A goal has one part and leaves its number open.
 *
 * For concurrent goals, fixing every goal and number multiplies into more explanations than any
 * beam holds. So unless exact, each is one set with SOME pending, and is picked in proportion to
 * its mean number. That is the same law where each goal has one action pending at a time. */
#ifndef EARLEY_GROUPS_H
#define EARLEY_GROUPS_H

#include "earley/sets.h"

/* Concurrent goals have no pool, and use the pool's field to say that no goal has begun. */
enum { NO_GOAL_BEGUN = 1 };

/* The next action may come from this part, given that it has `pending` of them (or ANY). */
typedef struct {
    size_t index;
    part part;
    double weight;
} choice;

typedef ARRAY(choice) choice_array;

/* Groups nest. To number a part is to look inside its set, where further groups may have to be
 * opened; the caller says how, so that this file knows only one level. */
typedef struct {
    engine *e;
    const digest *(*digest_of)(engine *e, set *s);
} group_context;

/* An ITEM_GROUP, with `pooled` actions pending in its pool. */
item *group_item(engine *e, int32_t group, int32_t pooled, const part *parts, size_t count);

/* A set with an entry for each way in which the group can begin. */
set *group_open(group_context cx, int32_t group);

/* With a number for `pending`, weights count each pending action as 1, jointly with there being
 * that many. With ANY they are probabilities: each of n pending actions counts 1 / n. */
void group_choices(group_context cx, const item *group, int32_t pending, choice_array *out);

/* Appends `base` under each group that can follow when the chosen part has become `moved`. */
void group_move(group_context cx, const item *group, const choice *chosen, set *moved, stack base,
                stack_array *out);

static inline nonterminal_kind group_kind(const engine *e, const item *group) {
    return e->c->grammar->nonterminals.at[group->a].kind;
}

static inline bool group_is_coarse(const engine *e, int32_t group) {
    return !e->limits.exact && e->c->grammar->nonterminals.at[group].kind == KIND_CONCURRENT;
}

#endif
