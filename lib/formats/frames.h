/* Frames by labels. Wherever `labels` may be NULL, the file alone decides the columns. */
#ifndef FORMATS_FRAMES_H
#define FORMATS_FRAMES_H

#include "base/names.h"

#include <gep/frames.h>

struct gep_frames {
    ARRAY(float) values;
    size_t width, count;
    names header;    /* the columns' names, if the file has them and `labels` was NULL */
    int_array lines; /* by frame, if the file is text */
};

gep_status frames_read(const char *name, const void *bytes, size_t size, const names *labels,
                       gep_frames *out, gep_error *error);
gep_status frames_load(const char *path, const names *labels, gep_frames *out, gep_error *error);
void frames_clear(gep_frames *frames);

bool npy_detect(const void *bytes, size_t size);
gep_status npy_read(const void *bytes, size_t size, const names *labels, gep_frames *out,
                    gep_error *error);

#endif
