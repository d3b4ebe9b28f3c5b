/* The one place where files are read and their text decoded. */
#ifndef FORMATS_FILE_H
#define FORMATS_FILE_H

#include "base/text.h"

#include <gep/error.h>

/* Appends the file's bytes; "-" is standard input. */
gep_status file_read(const char *path, text *out, gep_error *error);

/* Appends the bytes as UTF-8 with "\n" line ends. They may be UTF-8, UTF-16 or UTF-32, with or
 * without a byte-order mark, or else Windows-1252. */
gep_status text_decode(const char *name, const void *bytes, size_t size, text *out,
                       gep_error *error);
gep_status file_read_text(const char *path, text *out, gep_error *error);

/* Replaces the file whole or not at all. */
gep_status file_write(const char *path, const text *content, gep_error *error);

/* Goes on after a short write, so that errno tells why the rest failed. */
bool write_whole(int descriptor, const void *bytes, size_t size);

/* Cuts the next line out of a string in place and moves `cursor` past it. NULL at the end. */
char *line_take(char **cursor);

#endif
