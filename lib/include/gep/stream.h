/* Streaming decoding: push a frame, get a prediction. Labels and goals are the model's ids, frames
 * count from 0, and every `end` frame is excluded. */
#ifndef GEP_STREAM_H
#define GEP_STREAM_H

#include <gep/model.h>

/* The cache and working memory that streams share. A decoder and its streams belong to one thread
 * at a time; give each thread its own. */
typedef struct gep_decoder gep_decoder;
typedef struct gep_stream gep_stream;

typedef struct {
    int64_t start, end;
    int32_t label;
    int32_t goal;  /* the goal that it serves; -1 if none, or if that is undecided */
    bool expected; /* false if off the grammar */
} gep_segment;

typedef struct {
    int32_t label, frames;
    double p; /* the mean over those frames */
} gep_run;

typedef struct {
    int64_t frame; /* where it should have been */
    int32_t label;
} gep_skip;

typedef struct {
    const gep_model *model;
    int64_t frame;

    int32_t raw; /* the classifier's own choice */
    int32_t current;
    int64_t since;
    const double *current_probs; /* by label */

    const gep_segment *segments; /* of the best parse; the latest 64 at most */
    size_t segment_count;
    double parse_p;
    int64_t committed;       /* frames before this are final */
    const char *const *path; /* from the root to the current action; empty if that has no rule */
    size_t path_length;

    int32_t next;             /* -1 if no action can follow */
    double next_in;           /* seconds */
    const double *next_probs; /* by label; they sum to 1 with `end` */
    double end;

    const gep_run *future;
    size_t future_count;

    const double *goals; /* by goal */
    double fit;
    const gep_skip *skipped; /* steps of this episode that were passed over and not done since */
    size_t skipped_count;
    bool pruned; /* the budget, a limit on state sets, or under `plain` the beam cut something */
    int64_t final_segments; /* how many have been reported as final */
} gep_prediction;

typedef enum {
    GEP_REASON_FINISHED,
    GEP_REASON_END,
    GEP_REASON_IDLE,
    GEP_REASON_SHUTDOWN
} gep_reason;

typedef struct {
    int64_t start, end;
    bool complete;
    int32_t goal; /* -1 if nothing was done, or if it is undecided */
    gep_reason reason;
    const gep_tree *tree; /* NULL only if memory ran out */
    bool truncated;       /* the tree stops at the `steps` limit */
    const gep_skip *skipped;
    size_t skipped_count;
    const int32_t *remaining; /* labels that would likely have completed it */
    size_t remaining_count;
    bool pruned; /* the budget cut the search for `tree` or `remaining` */
} gep_episode;

/* Something that has become final: one of the two is set. */
typedef struct {
    const gep_model *model;
    const gep_segment *segment;
    const gep_episode *episode;
    int64_t index; /* among the stream's segments, or its episodes */
} gep_event;

/* The model must outlive the decoder, and the decoder its streams. */
GEP_API gep_status gep_decoder_new(const gep_model *model, gep_decoder **out, gep_error *error);
GEP_API void gep_decoder_free(gep_decoder *decoder);
GEP_API size_t gep_decoder_stream_count(const gep_decoder *decoder);
GEP_API size_t gep_decoder_cache_bytes(const gep_decoder *decoder);

/* An `fps` of 0 stands for the model's. */
GEP_API gep_status gep_stream_new(gep_decoder *decoder, double fps, gep_stream **out,
                                  gep_error *error);
GEP_API void gep_stream_free(gep_stream *stream);

/* Advances by one frame. The result belongs to the stream and lasts until the next push or close.
 * A frame that is refused changes nothing. */
GEP_API gep_status gep_stream_push(gep_stream *stream, const float *probs, size_t count,
                                   const gep_prediction **out, gep_error *error);

/* A frame with more to it. Zero the struct and set `size`, so that later releases can add to it. */
typedef struct {
    size_t size; /* sizeof(gep_frame) */
    const float *probs;
    size_t count;
    const float *next_probs; /* optional: a classifier's view of the next segment, by label */
    size_t next_count;
    double missed; /* frames lost just before this one; they advance the durations */
} gep_frame;

GEP_API gep_status gep_stream_push_frame(gep_stream *stream, const gep_frame *frame,
                                         const gep_prediction **out, gep_error *error);

/* "This label ran from `start` to `end`, in seconds, with likelihood `p`." */
typedef struct {
    double start, end, p;
    int32_t label;
} gep_detection;

/* For detectors that report after the fact, in place of frames. Give detections in order of their
 * ends; any may be spurious. `now` (or NaN) moves the stream on to that time. Frames are times
 * multiplied by the rate. Where nothing was detected the label is the background, or else -1. */
GEP_API gep_status gep_stream_detect(gep_stream *stream, const gep_detection *detections,
                                     size_t count, double now, const gep_prediction **out,
                                     gep_error *error);

/* Makes everything final, ending with an episode. The stream takes no more frames. */
GEP_API gep_status gep_stream_close(gep_stream *stream, gep_reason reason, gep_error *error);

/* What the latest push or close made final, in order, and then NULL. The event belongs to the
 * stream and lasts until the next call on it. */
GEP_API const gep_event *gep_stream_next_event(gep_stream *stream);

/* The tree of the episode under way. The caller frees it. */
GEP_API gep_status gep_stream_tree(gep_stream *stream, gep_tree **out, gep_error *error);

/* Moves the stream to another decoder once its episode is over; NULL cancels. The labels must be
 * the same. The stream counts as one of its old decoder's until it moves; read the events of that
 * push before freeing the old model. */
GEP_API gep_status gep_stream_switch(gep_stream *stream, gep_decoder *decoder, gep_error *error);

GEP_API double gep_stream_fps(const gep_stream *stream);
/* A static string: "finished", "end", "idle" or "shutdown". */
GEP_API const char *gep_reason_name(gep_reason reason);

#endif
