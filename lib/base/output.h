/* Writing an output file so that a failure, such as a full disk, leaves the old one as it was. */
#ifndef BASE_OUTPUT_H
#define BASE_OUTPUT_H

#include "base/text.h"

#include <gep/error.h>

typedef enum {
    OUTPUT_REPLACE,       /* follows links, and keeps the old file's owner, group and permissions */
    OUTPUT_NEW,           /* fails if the name is taken */
    OUTPUT_NEW_PROTECTED, /* the same, and only the owner may change it */
    OUTPUT_NEW_SECRET     /* the same, and only the owner may read it */
} output_kind;

/* Gives the file all of `content` and syncs it, or else changes nothing. A device, a pipe and
 * /dev/stdout cannot be replaced, so they are written in place. */
gep_status output_write(const char *path, output_kind kind, const text *content, gep_error *error);

/* The same for the start of a file that goes on growing. The caller appends to `descriptor`, and
 * gives it to output_close(). After a failure it is -1, and errno has the cause. */
gep_status output_open(const char *path, output_kind kind, const text *content, int *descriptor,
                       gep_error *error);
/* Syncs the file, and closes it even if that fails. */
gep_status output_close(const char *path, int descriptor, gep_error *error);

/* output_write() with OUTPUT_REPLACE. */
gep_status file_write(const char *path, const text *content, gep_error *error);

#endif
