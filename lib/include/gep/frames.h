/* A classifier's output for a whole recording, from a file in any form of docs/files.md. */
#ifndef GEP_FRAMES_H
#define GEP_FRAMES_H

#include <gep/model.h>

typedef struct gep_frames gep_frames;

/* Columns are put in the order of the model's labels. The caller frees the result. */
GEP_API gep_status gep_frames_load(const char *path, const gep_model *model, gep_frames **out,
                                   gep_error *error);
/* The same for one `video` of a file that holds several. */
GEP_API gep_status gep_frames_load_video(const char *path, const char *video,
                                         const gep_model *model, gep_frames **out,
                                         gep_error *error);
/* The same for the rows that `select`, such as "track_id=2", chooses. Both may be NULL. */
GEP_API gep_status gep_frames_load_selected(const char *path, const char *video, const char *select,
                                            const gep_model *model, gep_frames **out,
                                            gep_error *error);
/* The same from a file's content. `name` stands for the file in errors. */
GEP_API gep_status gep_frames_read(const char *name, const void *bytes, size_t size,
                                   const char *video, const char *select, const gep_model *model,
                                   gep_frames **out, gep_error *error);
/* Frees it and its rows. */
GEP_API void gep_frames_free(gep_frames *frames);

/* How many frames it has. */
GEP_API size_t gep_frames_count(const gep_frames *frames);
/* The rate that the file's times show, or 0 if it has none. */
GEP_API double gep_frames_fps(const gep_frames *frames);
/* Whether the file says which value is which label's. */
GEP_API bool gep_frames_are_named(const gep_frames *frames);
/* Something that the user should know of the file, or NULL. It belongs to `frames`. */
GEP_API const char *gep_frames_warning(const gep_frames *frames);
/* One frame, which the later ones follow in memory. It belongs to `frames`. NULL past the last. */
GEP_API const float *gep_frames_row(const gep_frames *frames, size_t index);

/* Makes a whole frame, in the model's kind of input, from the values of some labels. The others
 * share evenly what is left of 1. With NULL `values`, it is the bare choice of the first label.
 * With a `count` of 0, nothing was detected: the frame is the background, or blank if there is
 * none. */
GEP_API gep_status gep_frame_fill(const gep_model *model, const int32_t *labels,
                                  const float *values, size_t count, float *out, gep_error *error);

typedef struct {
    const char *name; /* NULL if the label is known by `id` alone */
    int64_t id;
    double value;
} gep_score;

/* The same for labels by name. A classifier may know more labels than the model, but then it must
 * give all of the model's. With `bare`, the first is a choice and has no value. */
GEP_API gep_status gep_frame_match(const gep_model *model, const gep_score *scores, size_t count,
                                   bool bare, float *out, gep_error *error);

#endif
