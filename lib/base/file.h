/* Reading whole files, listing folders and following links. base/output.h writes files. */
#ifndef BASE_FILE_H
#define BASE_FILE_H

#include "base/names.h"
#include "base/text.h"

#include <gep/error.h>

#include <limits.h>

/* Appends the file's bytes; "-" is standard input. */
gep_status file_read(const char *path, text *out, gep_error *error);

/* Returns `status`. If that is a lack of memory, it rewrites the error to blame the file's size. */
gep_status file_blame_memory(const char *name, gep_status status, gep_error *error);

bool path_is_folder(const char *path);
/* Appends the paths of a folder's files in the order of their bytes, but for hidden ones. */
gep_status folder_list(const char *path, names *out, gep_error *error);

typedef enum {
    LINK_TO_PATH,       /* `target` is no link; it need not exist */
    LINK_TO_DESCRIPTOR, /* a file that a process has open, as with /dev/stdout */
    LINK_BROKEN         /* errno says why */
} link_end;

/* Follows `path` for as long as its last part is a symbolic link. */
link_end path_follow_links(const char *path, char target[PATH_MAX]);

/* Goes on after a short write, so that errno tells why the rest failed. */
bool write_whole(int descriptor, const void *bytes, size_t size);

/* Cuts the next line out of a string in place and moves `cursor` past it. NULL at the end. */
char *line_take(char **cursor);

#endif
