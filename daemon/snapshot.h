/* The content of a state file: all that the daemon knows under one stream's name.
 * docs/operation.md gives the format. */
#ifndef DAEMON_SNAPSHOT_H
#define DAEMON_SNAPSHOT_H

#include "daemon/models.h"
#include "daemon/streams.h"

/* A segment or an episode that subscribers may not have had. */
typedef struct {
    bool is_episode;
    text body;
} final_message;

typedef ARRAY(final_message) final_array;

/* A stream that has closed is written too. `out` still needs archive_seal(). */
gep_status snapshot_write(stream *s, const final_array *finals, text *out, gep_error *error);

/* A file that has been read, but for the part that needs a model. */
typedef struct {
    stream *stream;
    final_array finals;
    bool is_open;
    bool has_fingerprint; /* of the stream's model; format 1 has none */
    uint64_t fingerprint;
    archive rest; /* points into the file's bytes */
} snapshot;

/* Every message in it gets this `epoch`. `out` needs snapshot_free() even after a failure. */
gep_status snapshot_read(const text *bytes, int64_t epoch, snapshot *out, gep_error *error);
/* Gives an open stream its feed. It fails with GEP_ERROR_MODEL if it was saved on another model. */
gep_status snapshot_restore(snapshot *saved, const served_model *served, gep_error *error);
/* Frees the stream too, unless the caller has taken it and left NULL. */
void snapshot_free(snapshot *saved);

#endif
