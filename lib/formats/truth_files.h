/* Reading the truth from files, whatever their form. */
#ifndef FORMATS_TRUTH_FILES_H
#define FORMATS_TRUTH_FILES_H

#include "formats/truth.h"

/* `path` is a folder of files with a label for each frame, one such file, a table of segments or a
 * corpus of transcripts. */
gep_status truth_load(const char *path, truth *out, gep_error *error);
/* The numbers of the videos that a list names, or of all if `list_path` is NULL. */
gep_status truth_select(const truth *t, const char *list_path, int_array *out, gep_error *error);

#endif
