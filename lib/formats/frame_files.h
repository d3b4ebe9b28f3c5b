/* Reading frames, whatever their form. If `labels` is NULL, the file alone decides the columns. */
#ifndef FORMATS_FRAME_FILES_H
#define FORMATS_FRAME_FILES_H

#include "formats/frames.h"

gep_status frames_read(const char *name, const void *bytes, size_t size, const names *labels,
                       gep_frames *out, gep_error *error);
gep_status frames_load(const char *path, const names *labels, gep_frames *out, gep_error *error);

#endif
