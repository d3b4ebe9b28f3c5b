/* A recording as a series of ingest messages: .npy, a table or JSON lines, from a file or, line by
 * line as they come, from a pipe. */
#ifndef CLI_SOURCE_H
#define CLI_SOURCE_H

#include "formats/table.h"
#include "proto/wire.h"

#include <jansson.h>

enum { RECORDING_FORMAT = 1 };

typedef struct {
    /* Set these, and zero the rest. All but `path` are optional. */
    const char *path, *model;
    const char *stream, *default_stream; /* for all messages, or for those that name none */
    const names *labels;
    double fps;
    double untimed_fps; /* stated only in messages that have neither a rate nor a time */

    /* The latest message. */
    bool done;
    text body;
    char name[MAX_STREAM_NAME + 1];
    char place[64]; /* ":LINE" or ": frame N", to follow the path */
    double at;      /* when it was recorded, in seconds; NaN if unknown */
    bool ends, only_tells;

    enum { SOURCE_UNOPENED, SOURCE_UNKNOWN, SOURCE_FRAMES, SOURCE_JSON } kind;
    bool live; /* more may come from the pipe */
    bool recording;
    text raw, lines;
    size_t offset, line, row, count;
    size_t tells; /* messages among those that are no frames */
    json_t *document;
    table_reader table;
    gep_frames frames;
} source;

gep_status source_next(source *s, gep_error *error);
void source_free(source *s);

#endif
