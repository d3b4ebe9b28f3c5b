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

/* Every message in it gets this `epoch`. The caller frees the stream, and `finals` with
 * finals_free() even after a failure. */
gep_status snapshot_read(const text *bytes, const model_array *models, int64_t epoch, stream **out,
                         final_array *finals, gep_error *error);
void finals_free(final_array *finals);

#endif
