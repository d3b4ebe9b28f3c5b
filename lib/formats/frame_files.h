/* Reading all of a video's frames, whatever their form. */
#ifndef FORMATS_FRAME_FILES_H
#define FORMATS_FRAME_FILES_H

#include "base/encoding.h"
#include "formats/frames.h"

typedef struct {
    const names *labels;
    input_kind kind;    /* in which a frame that names only some labels is filled in */
    const char *video;  /* the one to take from a file that holds several, or NULL */
    encoding *encoding; /* may be NULL */
} frame_reading;

gep_status frames_read(const char *name, const void *bytes, size_t size, const frame_reading *how,
                       gep_frames *out, gep_error *error);
gep_status frames_load(const char *path, const frame_reading *how, gep_frames *out,
                       gep_error *error);

#endif
