/* From the segments of a parse, and what the stream was told, to the observations that an alignment
 * explains. */
#ifndef CHECK_ACTIONS_H
#define CHECK_ACTIONS_H

#include "check/observed.h"
#include "model/model.h"

/* A segment of the parse that is no pause. */
typedef struct {
    int64_t start, end;
    int64_t unusual;   /* a length in frames that is unusually long for its label, or 0 */
    float odds;        /* see `observed` */
    float posterior;   /* that the odds were found from; it is not saved */
    float filter_odds; /* likewise */
    int32_t label;
    bool ongoing;
    bool inserted; /* the search found no place for it in the grammar */
    bool whole;    /* a detector gave it as one action, so it is neither a part nor several */
    /* Found by actions_observe(): */
    int32_t observation; /* -1 if there was no room */
    bool resumes;        /* it may go on with an earlier segment */
} action_segment;

/* What the stream was told of one step. If it is about an action too, a denial takes that back. A
 * confirmation then only makes it certain, and leaves open which step it did. */
typedef struct {
    int64_t frame;
    int64_t action_start, action_end; /* the frames of the action that it is about; or -1 */
    int32_t label, ordinal;
    bool done;
} correction;

/* The lengths of an episode's final segments, in seconds. */
typedef struct {
    double longest, total, count;
    double slowness, timed; /* the sum of ln(length / usual length), and of how many segments */
} pace;

typedef ARRAY(action_segment) segment_array;
typedef ARRAY(correction) correction_array;

/* A zeroed one is empty. */
typedef struct {
    segment_array segments; /* the final ones that are not settled, and then the tentative ones */
    size_t final_count;
    correction_array corrections; /* that are not settled */
    pace pace;

    observed_array observed; /* the settled ones, and then those of the above */
    size_t stable;           /* how many of them come before the last final segment */
} action_log;

/* How many segments begin before this frame. */
size_t actions_before(const action_log *log, int64_t frame);
/* Replaces all but the first `settled` observations by those from before frame `until`. False when
 * memory runs out. */
bool actions_observe(action_log *log, size_t settled, int64_t until, const gep_model *model,
                     double fps);
/* Makes the first tentative segment final. */
void actions_finalize(action_log *log, const gep_model *model, double fps);
/* The mean logarithm of how much longer than usual the finished segments have taken. */
double actions_tempo(const action_log *log, const gep_model *model, double fps);
/* Forgets what was told up to and in this frame. */
void actions_drop_corrections(action_log *log, int64_t frame);
/* Empties it, but for what was told after frame `start`. */
void actions_begin_episode(action_log *log, int64_t start);
void actions_free(action_log *log);

#endif
