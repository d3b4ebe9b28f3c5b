/* A recording's messages, from a file or, line by line as they come, from a pipe. */
#ifndef CLI_SOURCE_H
#define CLI_SOURCE_H

#include "clients/cli/cli.h"

typedef struct {
    const char *path;
    gep_recording *recording;
    const gep_recorded *latest; /* NULL at the end */
    bool opened;
    bool live; /* more may come from the pipe */
    size_t count;
} source;

/* It takes --video and --encoding from the flags. Set more on `recording` before the first message.
 * The result needs source_free() even after a failure. */
gep_status source_open(invocation *in, const char *path, source *out);
/* Does nothing if `value` is NULL. */
gep_status source_set(source *s, const char *name, const char *value, gep_error *error);
gep_status source_next(source *s, gep_error *error);
void source_free(source *s);

#endif
