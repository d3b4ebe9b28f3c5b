/* A model as bytes that need no other file: its text, and the options that it was read with. */
#ifndef MODEL_ARCHIVE_H
#define MODEL_ARCHIVE_H

#include "base/archive.h"

#include <gep/model.h>

void model_save(archive *a, const gep_model *model, const gep_options *options);
/* The caller frees the model. `name` is for error messages. */
gep_status model_restore(archive *a, const char *name, gep_model **out, gep_error *error);

#endif
