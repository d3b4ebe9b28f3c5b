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

    /* The 10th, 50th and 90th percentile of the seconds until an action begins, given that one
     * does; 0 if `next` is -1. */
    double when[3];
    const double *soon; /* by label: it is the next action, and begins within the horizon */
    double horizon_p;   /* the chance that the last frame of `future` is right */

    const double *skipped_p; /* for each of `skipped`: the chance that it really was left out */

    /* While an activity is under way: how much of it is over, from 0 to 1, and the 10th, 50th and
     * 90th percentile of the seconds until its last action ends. */
    bool under_way;
    double progress, time_left[3];
} gep_prediction;

typedef enum {
    GEP_REASON_FINISHED,
    GEP_REASON_END,
    GEP_REASON_IDLE,
    GEP_REASON_SHUTDOWN
} gep_reason;

typedef enum {
    GEP_MISTAKE_MISSING,  /* a required step was not done; `frame` is where it was due */
    GEP_MISTAKE_ORDER,    /* it was done against its order with `other`; `frame` is its start */
    GEP_MISTAKE_EXTRA,    /* the plan has no place for it, or no further one; likewise */
    GEP_MISTAKE_OVERTIME, /* it lasts longer than 99% do; `frame` is when it passed that */
} gep_mistake_kind;

typedef struct {
    int64_t frame;
    double p;
    gep_mistake_kind kind;
    int32_t label;
    int32_t other;  /* -1 but for an order */
    bool withdrawn; /* it was reported, and has been put right or proved false */
} gep_mistake;

typedef enum {
    GEP_STEP_DONE,
    GEP_STEP_CURRENT,
    GEP_STEP_READY,   /* it may come next */
    GEP_STEP_WAITING, /* for another step */
    GEP_STEP_SKIPPED, /* its time has passed, which is a mistake unless it is optional */
} gep_step_state;

typedef struct {
    double p; /* the chance that it has been begun, if done or current; else that it has not */
    int32_t label;
    gep_step_state state;
    bool optional;
} gep_step;

/* More about a step. Later releases may add to its end, so it is always reached by a pointer. */
typedef struct {
    const char *id;     /* names the step within its episode, and does not change */
    const char *text;   /* what to show for it */
    double done;        /* the chance that it has been begun, whatever its state */
    int64_t start, end; /* its frames; -1 if it was not seen */
    /* The 10th, 50th and 90th percentile of the seconds until it begins; NaN once it has, or if it
     * will not. */
    double when[3];
    bool overdue; /* it is required and ready, and the person has been idle for unusually long */
} gep_step_detail;

/* What a stream was told of a step. */
typedef struct {
    int64_t frame;
    int32_t label;
    bool done;
} gep_correction;

/* The likeliest goal's steps, and the mistakes that stand in the episode under way. */
typedef struct {
    const gep_model *model;
    int64_t revision; /* it rises when the goal, a step's state or the set of mistakes changes */
    int32_t goal;
    const gep_step *steps;
    size_t step_count;
    const gep_mistake *mistakes;
    size_t mistake_count;
    const gep_step_detail *const *details; /* for each step */
    const char *const *mistake_steps;      /* for each mistake: its step's id, or NULL */
} gep_checklist;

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
    bool pruned;                 /* the budget cut the search for `tree` or `remaining` */
    const gep_mistake *mistakes; /* the final list, by frame */
    size_t mistake_count;
    const double *skipped_p; /* for each of `skipped`: the chance that it really was left out */
    const gep_checklist *checklist; /* the final one; its mistakes are those above */
    bool empty; /* it has no action, and follows another episode: it is only a trailing pause */
    const gep_correction *corrections; /* in a very long episode, only the latest */
    size_t correction_count;
} gep_episode;

/* Something that has become final: one of the two is set. */
typedef struct {
    const gep_model *model;
    const gep_segment *segment;
    const gep_episode *episode;
    int64_t index; /* among the stream's segments, or its episodes */
    double p;      /* for a segment: the chance that its label is right */
} gep_event;

/* Makes a decoder, which holds the caches that its streams share. The model must outlive the
 * decoder, and the decoder its streams. */
GEP_API gep_status gep_decoder_new(const gep_model *model, gep_decoder **out, gep_error *error);
/* Frees it and its caches. Free its streams first. */
GEP_API void gep_decoder_free(gep_decoder *decoder);
/* How many streams are on it now. */
GEP_API size_t gep_decoder_stream_count(const gep_decoder *decoder);
/* The memory that its cached state sets take. */
GEP_API size_t gep_decoder_cache_bytes(const gep_decoder *decoder);

/* Opens a stream. An `fps` of 0 stands for the model's; any other must be from 0.01 to 1000, or it
 * fails with GEP_ERROR_VALUE. */
GEP_API gep_status gep_stream_new(gep_decoder *decoder, double fps, gep_stream **out,
                                  gep_error *error);
/* Frees it, open or closed, with all that belongs to it. */
GEP_API void gep_stream_free(gep_stream *stream);

/* Advances by one frame. The result belongs to the stream and lasts until the next push or close.
 * It fails with GEP_ERROR_LENGTH or GEP_ERROR_VALUE for a faulty frame, and with GEP_ERROR_USAGE
 * once the stream is closed. A frame that is refused changes nothing. */
GEP_API gep_status gep_stream_push(gep_stream *stream, const float *probs, size_t count,
                                   const gep_prediction **out, gep_error *error);

/* What a person or robot knows for sure about the episode under way, as names of labels and of a
 * goal. `done` and `not_done` also take a step's id. Given a label, `done` means the first such
 * step that is due, and `not_done` the latest that was seen. Zero the struct, set `size`, and set
 * any of the others. */
typedef struct {
    size_t size;          /* sizeof(gep_tell) */
    const char *now;      /* the label of the frame that it comes with, or else of the next one */
    const char *done;     /* this step has been done */
    const char *not_done; /* this step has not been, so far */
    const char *goal;
} gep_tell;

/* Conditions the stream on it. The checklist and mistakes follow at once, and the prediction with
 * the next frame. An unknown name (GEP_ERROR_VALUE) or a contradiction (GEP_ERROR_IMPOSSIBLE)
 * changes nothing. */
GEP_API gep_status gep_stream_tell(gep_stream *stream, const gep_tell *tell, gep_error *error);

/* A frame with more to it. Zero the struct and set `size`, so that later releases can add to it. */
typedef struct {
    size_t size; /* sizeof(gep_frame) */
    const float *probs;
    size_t count;
    const float *next_probs; /* optional: a classifier's view of the next segment, by label */
    size_t next_count;
    double missed;        /* frames lost just before this one; they advance the durations */
    const gep_tell *tell; /* optional: applied before the frame, and refused together with it */
} gep_frame;

/* As gep_stream_push(). It also fails as gep_stream_tell() does, and with GEP_ERROR_USAGE if `size`
 * or `missed` is wrong. */
GEP_API gep_status gep_stream_push_frame(gep_stream *stream, const gep_frame *frame,
                                         const gep_prediction **out, gep_error *error);

/* A stream that defers saves about a quarter of each frame, for a caller that reads few
 * predictions. Its events, mistakes and checklist are the same. Of a prediction, only `frame`,
 * `raw`, `current`, `since`, `committed` and the segments may be read until gep_stream_complete()
 * has been called. */
GEP_API void gep_stream_defer(gep_stream *stream, bool deferring);
/* Works out the rest of the latest prediction, if any was deferred. It fails only when memory runs
 * out. */
GEP_API gep_status gep_stream_complete(gep_stream *stream, gep_error *error);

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

/* Something that the user should know of the stream's frames, once, as a static string; or NULL. */
GEP_API const char *gep_stream_warning(gep_stream *stream);

/* Makes everything final, ending with an episode. The stream takes no more frames. */
GEP_API gep_status gep_stream_close(gep_stream *stream, gep_reason reason, gep_error *error);

/* What the latest push or close made final, in order, and then NULL. The event belongs to the
 * stream and lasts until the next call on it. */
GEP_API const gep_event *gep_stream_next_event(gep_stream *stream);

/* The mistakes that the latest push, tell or close found likely or withdrew, in order, and then
 * NULL. Each belongs to the stream and lasts until the next such call. */
GEP_API const gep_mistake *gep_stream_next_mistake(gep_stream *stream);
/* The id of the step that the mistake last returned is about, or NULL if it is about none. The text
 * lasts as long as that mistake. */
GEP_API const char *gep_stream_mistake_step(const gep_stream *stream);
/* It belongs to the stream, and changes with it. It has no steps before the first frame or tell. */
GEP_API const gep_checklist *gep_stream_checklist(const gep_stream *stream);

/* The tree of the episode under way. The caller frees it. */
GEP_API gep_status gep_stream_tree(gep_stream *stream, gep_tree **out, gep_error *error);

/* Moves the stream to another decoder once its episode is over; NULL cancels. The labels must be
 * the same. The stream counts as one of its old decoder's until it moves; read the events of that
 * push before freeing the old model. */
GEP_API gep_status gep_stream_switch(gep_stream *stream, gep_decoder *decoder, gep_error *error);

/* An open stream as bytes, which the caller frees with free(). Read its events and mistakes first,
 * as they are left out. */
GEP_API gep_status gep_stream_save(gep_stream *stream, void **bytes, size_t *size,
                                   gep_error *error);
/* A stream that goes on just as the saved one would have, unless the budget cuts their work. It
 * fails with GEP_ERROR_MODEL if the model's fingerprint differs, and with GEP_ERROR_FORMAT if the
 * bytes are damaged. */
GEP_API gep_status gep_stream_restore(gep_decoder *decoder, const void *bytes, size_t size,
                                      gep_stream **out, gep_error *error);

/* The model that the stream is on now. A push can change it, even one that is refused. */
GEP_API const gep_model *gep_stream_model(const gep_stream *stream);
/* For a stream of detections, the time of frame 0. */
GEP_API double gep_stream_origin(const gep_stream *stream);
/* Changes the rate from the next frame on; not once a stream has had detections. */
GEP_API gep_status gep_stream_set_fps(gep_stream *stream, double fps, gep_error *error);
/* The frames a second that it has now. */
GEP_API double gep_stream_fps(const gep_stream *stream);
/* A static string: "finished", "end", "idle" or "shutdown". */
GEP_API const char *gep_reason_name(gep_reason reason);
/* A static string, as in the protocol: "missing", for example. */
GEP_API const char *gep_mistake_name(gep_mistake_kind kind);
/* A static string, as in the protocol: "ready", for example. */
GEP_API const char *gep_step_state_name(gep_step_state state);

#endif
