/* The folder of --state, with a file NAME.state for each stream. */
#ifndef DAEMON_STORE_H
#define DAEMON_STORE_H

#include "base/names.h"
#include "base/text.h"

#include <gep/error.h>

typedef struct {
    char *path; /* NULL if it is not open */
    int folder;
} store;

/* Makes the folder if need be, and locks it against other daemons. */
gep_status store_open(store *s, const char *path, gep_error *error);
/* Waits until all is on the disk. */
void store_close(store *s);

/* The streams that have a file. */
gep_status store_list(const store *s, names *out, gep_error *error);
/* Fails if the file was not written within `seconds` of now. */
gep_status store_read(const store *s, const char *name, double seconds, text *out,
                      gep_error *error);

/* These two may be called from another thread, one at a time. A file is replaced whole, or else
 * removed, since an older one could contradict what has been published. Returns 0 or an errno. */
int store_write(const store *s, const char *name, const text *content);
void store_remove(const store *s, const char *name);

#endif
