/* Reading the truth from files, whatever their form. */
#ifndef FORMATS_TRUTH_FILES_H
#define FORMATS_TRUTH_FILES_H

#include "formats/truth.h"

/* `path` is a file, or a folder with one for each video. docs/files.md has the forms. */
gep_status truth_load(const char *path, truth *out, gep_error *error);
/* The same in steps: each file's bytes, and then the end. */
gep_status truth_read(const char *path, const void *bytes, size_t size, bool in_folder, truth *t,
                      gep_error *error);
gep_status truth_finish(const char *path, truth *t, gep_error *error);

/* Appends the number of the video that a name or a path stands for, unless it is there. */
gep_status truth_select_one(const truth *t, const char *line, int_array *out, gep_error *error);
/* The numbers of the videos that a list names, or of all if `list_path` is NULL. */
gep_status truth_select(const truth *t, const char *list_path, int_array *out, gep_error *error);

/* The last part of a path, without its extension. */
void video_name_of(const char *path, char out[MAX_NAME + 1]);

#endif
