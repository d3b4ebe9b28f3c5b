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
GEP_API void gep_frames_free(gep_frames *frames);

GEP_API size_t gep_frames_count(const gep_frames *frames);
/* One frame, which the later ones follow in memory. It belongs to `frames`. NULL past the last. */
GEP_API const float *gep_frames_row(const gep_frames *frames, size_t index);

/* Makes a whole frame, in the model's kind of input, from the values of some labels. The others
 * share evenly what is left of 1. With NULL `values`, it is the bare choice of the first label. */
GEP_API gep_status gep_frame_fill(const gep_model *model, const int32_t *labels,
                                  const float *values, size_t count, float *out, gep_error *error);

#endif
