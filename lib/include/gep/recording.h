/* A classifier's output in any form of file, as the ingest messages that would carry it to the
 * daemon. Its bytes may come a few at a time, as from a pipe. */
#ifndef GEP_RECORDING_H
#define GEP_RECORDING_H

#include <gep/error.h>

#include <stdbool.h>
#include <stddef.h>

/* The version that `gep record` writes. */
#define GEP_RECORDING_FORMAT 1

typedef struct gep_recording gep_recording;

typedef struct {
    const void *body; /* one MessagePack map */
    size_t size;
    const char *stream;
    const char *place; /* ":LINE" or ": frame N", to follow the file's name */
    double at;         /* when it was recorded, in seconds; NaN if that is unknown */
    bool ends, only_tells;
} gep_recorded;

/* `name` stands for the file in errors, and gives the stream its name. */
GEP_API gep_status gep_recording_new(const char *name, gep_recording **out, gep_error *error);
/* Frees it, with any message that it has returned. */
GEP_API void gep_recording_free(gep_recording *recording);

/* Call it before feeding. The names are:
 *   "label"           the model's next label; "labels" is a file of them
 *   "keep-names"      1 to send the labels with each row of a table whose header names them
 *   "stream", "model" for every message; "default-stream" is for those that name none
 *   "fps"             for every message; "untimed-fps" is for those with neither a rate nor a time
 *   "background"      the model's, which a table may have no column for
 *   "model-fps"       the rate at which a log of changes is held, unless "fps" is set
 *   "select"          COLUMN=VALUE, for the rows to take
 *   "video"           the one to take from a file that holds several
 *   "encoding"        of text that is not Unicode */
GEP_API gep_status gep_recording_set(gep_recording *recording, const char *name, const char *value,
                                     gep_error *error);

/* With `last`, no more will come. */
GEP_API gep_status gep_recording_feed(gep_recording *recording, const void *bytes, size_t size,
                                      bool last, gep_error *error);
/* `out` is NULL if more must be fed, or at the end. It lasts until the next call. */
GEP_API gep_status gep_recording_next(gep_recording *recording, const gep_recorded **out,
                                      gep_error *error);
/* Something that the user should know of the file, once; or NULL. */
GEP_API const char *gep_recording_warning(gep_recording *recording);

#endif
