/* Reading all of a video's frames, whatever their form. */
#ifndef FORMATS_FRAME_FILES_H
#define FORMATS_FRAME_FILES_H

#include "base/encoding.h"
#include "formats/frames.h"

typedef struct {
    frame_layout layout;
    double fps;         /* at which a log of changes is held, or 0 */
    const char *select; /* "COLUMN=VALUE", or NULL */
    const char *video;  /* the one to take from a file that holds several, or NULL */
    encoding *encoding; /* may be NULL */
} frame_reading;

gep_status frames_read(const char *name, const void *bytes, size_t size, const frame_reading *how,
                       gep_frames *out, gep_error *error);
gep_status frames_load(const char *path, const frame_reading *how, gep_frames *out,
                       gep_error *error);

#endif
