/* The text of a file whose bytes come a few at a time, and a reader's place in it. */
#ifndef FORMATS_LINE_BUFFER_H
#define FORMATS_LINE_BUFFER_H

#include "base/encoding.h"

/* Set the first two, and zero the rest. */
typedef struct {
    const char *name;
    encoding *encoding;

    bool ended;          /* no more bytes will come */
    text raw;            /* the bytes that are not in `lines` yet */
    text lines;          /* whole ones, in UTF-8 */
    size_t offset, line; /* of what is next in `lines` */
} line_buffer;

/* Moves the whole lines of `raw` to `lines`. */
gep_status line_buffer_decode(line_buffer *b, gep_error *error);
/* `place` is in `lines`, and not before what is next. */
void line_buffer_skip_to(line_buffer *b, const char *place);
void line_buffer_free(line_buffer *b);

/* Only once there have been some lines. */
static inline const char *line_buffer_rest(const line_buffer *b) {
    return b->lines.at + b->offset;
}

#endif
