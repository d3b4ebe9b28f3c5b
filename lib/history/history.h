/* A stream's past: when segments become final, when a pause is an endpoint, and the parse that is
 * shown. */
#ifndef HISTORY_HISTORY_H
#define HISTORY_HISTORY_H

#include "history/committed.h"
#include "history/path.h"
#include "history/posteriors.h"
#include "history/traceback.h"

/* One step of a parse with its frames. A step that the parse skips has none. */
typedef struct {
    backpointer step;
    gep_segment segment; /* with what the search knows of its goal, and of its being expected */
    double share;        /* of the parses that have it, if it is a detection */
} parsed_segment;

/* The part of a parse that is not among the committed segments. */
typedef struct {
    ARRAY(parsed_segment) segments;
    size_t final_count; /* these have just become final, and so has the start of the next */
    bool ends;          /* the episode ends after them */
} open_parse;

/* A zeroed one is empty, and needs history_begin(). */
typedef struct {
    const gep_model *model;
    const settings *settings;
    committed_segments committed;
    open_parse parse;
    posteriors posteriors;
    traceback traceback;
    rule_path path;
} history;

/* Goes on with a new search, perhaps of another model. `paths` is an engine that keeps paths. */
void history_begin(history *h, const gep_model *model, const settings *s, engine *paths);

/* What decides how soon segments become final. */
typedef struct {
    bool acted;        /* the episode has a final action, or has been told of a step */
    bool steps_remain; /* its plan has required steps that are still to come */
    bool moving;       /* the stream waits to move to another model */
} episode_standing;

/* All that return bool return false when memory runs out. */

/* Decides what has become final after `frames` frames, and leaves that in `parse`, for the caller
 * to commit. The parse is empty if no decision was due. If it `ends`, the search must be replaced.
 */
bool history_advance(history *h, search *s, int64_t frames, episode_standing standing);
/* The same, but everything is final. */
bool history_close(history *h, search *s, int64_t frames);
/* Leaves a parse in `parse`, with nothing final. */
bool history_follow(history *h, const search *s, parse shown, int64_t frames);

/* Whether all that the episode under way has so far is the last segment of `parse`, once that has
 * been committed. A new search can then begin in that segment with nothing lost. */
bool history_is_at_start(const history *h, episode_standing standing);

/* Notes how sure a prediction is of its `current`. */
bool history_observe(history *h, const gep_prediction *out);
/* Fills in a prediction's segments from `parse`, which follows `shown`. Its `current` is set. */
bool history_show(history *h, parse shown, gep_prediction *out);
/* Names the rules above the current action, as the search's states have them. */
bool history_show_path(history *h, parse shown, gep_prediction *out);

/* The mean posterior of a segment's label, and the chance that this label is right. */
double history_posterior(const history *h, const search *s, const parsed_segment *p);
double history_segment_p(const history *h, const search *s, const parsed_segment *parsed);

void history_free(history *h);

#endif
