/* What an episode says of itself. That comes from the grammar's states while they can tell, and
 * else from the checker's latest review. */
#ifndef HISTORY_EPISODE_H
#define HISTORY_EPISODE_H

#include "history/checker.h"
#include "history/ledger.h"

/* Ends the episode of the final segments, whose last state is `last`. False when memory runs out.
 */
bool episode_end(ledger *l, checker *c, network *n, grammar_state *last, gep_reason reason);

/* By the review, of its first `count` deeds: the steps that were passed over and not done since,
 * and the tree, which is NULL when memory runs out. */
void episode_skips(const checker *c, size_t count, skip_list *out);
gep_tree *episode_tree(const ledger *l, const checker *c, size_t count);

#endif
