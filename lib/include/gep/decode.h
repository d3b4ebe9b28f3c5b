/* Decoding a whole recording in one call, as a stream would frame by frame. */
#ifndef GEP_DECODE_H
#define GEP_DECODE_H

#include <gep/bytes.h>
#include <gep/progress.h>
#include <gep/stream.h>

/* Each array is by frame, and holds what that frame's gep_prediction did. */
typedef struct {
    size_t frames, labels, horizon;
    int32_t *raw, *current, *next;
    int32_t *final;  /* the label of the final segment */
    int32_t *future; /* frames by horizon */
    float *next_in, *end, *fit;
    float *when;                              /* frames by 3 */
    float *current_probs, *next_probs, *soon; /* frames by labels */
    /* The segments and episodes in order, each a MessagePack map of gep_pack_event()'s keys. */
    gep_bytes events;
    const char *warning; /* from gep_stream_warning(), or NULL */
} gep_decoding;

/* Decodes a recording. It fails as gep_stream_push() does. `probs` has `frames` rows of `width`
 * values. An `fps` of 0 stands for the model's. The caller frees the result. */
GEP_API gep_status gep_decode(const gep_model *model, const float *probs, size_t frames,
                              size_t width, double fps, const gep_progress *progress,
                              gep_decoding **out, gep_error *error);
/* Forced alignment: the same, but the actions are those of `transcript`, in its order, and only
 * their frames are found. It may have the background, which is ignored. */
GEP_API gep_status gep_align(const gep_model *model, const float *probs, size_t frames,
                             size_t width, double fps, const int32_t *transcript, size_t count,
                             gep_decoding **out, gep_error *error);
/* Frees it and its arrays. */
GEP_API void gep_decoding_free(gep_decoding *decoding);

/* Appends plain lines on what was read from the recordings at `paths`, and then one for each thing
 * that looks wrong, which `findings` counts. A recording that cannot be read is such a thing.
 * The `chosen` video and `select` are as for gep_frames_load_selected(). It fails only for want of
 * memory or budget. */
GEP_API gep_status gep_diagnose(const gep_model *model, const char *const *paths, size_t count,
                                const char *chosen, const char *select, gep_bytes *out,
                                size_t *findings, gep_error *error);

/* Appends an SVG timeline of three of its arrays. */
GEP_API gep_status gep_draw_timeline(const gep_model *model, const int32_t *raw,
                                     const int32_t *current, const int32_t *final, size_t frames,
                                     double fps, gep_bytes *out, gep_error *error);

#endif
