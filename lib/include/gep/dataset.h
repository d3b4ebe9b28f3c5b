/* Labelled videos to learn from or to score on, from files or from memory. Make one, give it the
 * truth, choose videos and give their scores if you wish, and finish it: in that order. */
#ifndef GEP_DATASET_H
#define GEP_DATASET_H

#include <gep/model.h>

typedef struct gep_dataset gep_dataset;

/* The labels, the background, the rate and the kind of input are the model's. If that is NULL they
 * are those of the options "labels", "background", "fps" and "input". Neither is kept. */
GEP_API gep_status gep_dataset_new(const gep_model *model, const gep_options *options,
                                   gep_dataset **out, gep_error *error);
/* Frees it, with its videos and notes. */
GEP_API void gep_dataset_free(gep_dataset *dataset);

/* The names are the flags "units", "label-column", "truth-fps", "select" and "train"; and "label",
 * which adds the classifier's next column. With no labels, they are those that the truth has. */
GEP_API gep_status gep_dataset_set(gep_dataset *dataset, const char *name, const char *value,
                                   gep_error *error);

/* A file or a folder in any form of docs/files.md. */
GEP_API gep_status gep_dataset_load_truth(gep_dataset *dataset, const char *path, gep_error *error);
/* The id for a name in the truth. */
GEP_API gep_status gep_dataset_label(gep_dataset *dataset, const char *name, int32_t *out,
                                     gep_error *error);
/* One video's label ids: one for each frame, or if there is no rate, for each action. Videos whose
 * names end in the same word count as having one goal. `name` may be NULL. */
GEP_API gep_status gep_dataset_add_truth(gep_dataset *dataset, const char *name,
                                         const int32_t *labels, size_t count, gep_error *error);

/* In place of the truth: the recordings that a folder has, or one recording, with no labels. Their
 * scores are then given as for any others. */
GEP_API gep_status gep_dataset_list_unlabelled(gep_dataset *dataset, const char *path,
                                               gep_error *error);
/* The same for one recording, whose `name` may be NULL. */
GEP_API gep_status gep_dataset_add_unlabelled(gep_dataset *dataset, const char *name,
                                              gep_error *error);

/* Uses only the videos that a file lists. Without this call or the next, all are used. */
GEP_API gep_status gep_dataset_choose_listed(gep_dataset *dataset, const char *path,
                                             gep_error *error);
/* Uses this video. It fails if the truth has none of that name. */
GEP_API gep_status gep_dataset_choose(gep_dataset *dataset, const char *video, gep_error *error);

/* The classifier's output: a folder with a file for each video, or a table of several. */
GEP_API gep_status gep_dataset_load_scores(gep_dataset *dataset, const char *path,
                                           gep_error *error);
/* The same for the next video in turn, as `frames` rows of `width` values, which are copied. */
GEP_API gep_status gep_dataset_add_scores(gep_dataset *dataset, const float *values, size_t frames,
                                          size_t width, gep_error *error);

/* A model with no plan of its own, whose labels, background and kind of input are the data set's.
 * It serves to put named scores in order with gep_frame_match(). The caller frees it. */
GEP_API gep_status gep_dataset_reader(const gep_dataset *dataset, gep_model **out,
                                      gep_error *error);

/* Aligns the truth with the scores, and refuses what makes no sense. */
GEP_API gep_status gep_dataset_finish(gep_dataset *dataset, gep_error *error);
/* Once it is finished: a line that says what was read, and then any warnings. NULL past the last.
 */
GEP_API const char *gep_dataset_note(const gep_dataset *dataset, size_t index);
/* How many videos it uses. */
GEP_API size_t gep_dataset_video_count(const gep_dataset *dataset);

/* The labels of one video in their order, from truth in any form, for gep_align(). `name` chooses
 * the video if there are several. The caller frees `out` with free(). */
GEP_API gep_status gep_transcript_load(const char *path, const char *name, const gep_model *model,
                                       int32_t **out, size_t *count, gep_error *error);

#endif
