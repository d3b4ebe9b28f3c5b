/* A stream's past: when segments become final, when episodes end, and the parse that is shown. */
#ifndef HISTORY_HISTORY_H
#define HISTORY_HISTORY_H

#include "history/belief.h"
#include "history/checker.h"
#include "history/ledger.h"
#include "history/path.h"
#include "history/traceback.h"

/* A zeroed one is empty, and needs history_begin(). */
typedef struct {
    const settings *settings;
    ledger ledger;
    checker checker;
    belief belief;
    traceback traceback;
    rule_path path;
    skip_list shown_skips;
    bool broken; /* memory ran out while segments were being made final */
} history;

/* Goes on with a new search, perhaps of another model. `paths` is an engine that keeps paths.
 * If memory runs out it returns false, and nothing has changed. */
bool history_begin(history *h, const gep_model *model, const settings *s, engine *paths);

/* Where a stream can begin anew with nothing lost: in a segment that is all there is of the episode
 * under way. */
typedef struct {
    bool reached;
    int32_t label;
    int64_t start;
} fresh_start;

/* Makes final what has become so after `frames` frames. If `fresh` is reached, all before it is
 * final and the search must be replaced. That happens after a rest, and with `moving` at the first
 * chance. False when memory runs out. */
bool history_advance(history *h, search *s, int64_t frames, bool moving, fresh_start *fresh);
/* Makes everything final. */
bool history_close(history *h, search *s, int64_t frames, gep_reason reason);

/* Fills in what a prediction says of the parse `shown`; its `current` must be set. */
bool history_show(history *h, const search *s, parse shown, gep_prediction *out);
/* Brings the checklist and the mistakes up to date with a parse. */
bool history_check(history *h, const search *s, parse shown, int64_t frames);
/* The tree of the episode under way in that parse. NULL when memory runs out. */
gep_tree *history_tree(history *h, const search *s, parse shown, int64_t frames);

/* Forgets the events and the mistakes that the last call brought. */
void history_clear_news(history *h);
void history_free(history *h);

#endif
