/* The folder of --state, with a file NAME.state for each stream and ID.model for each model that
 * they use. Other people's files may lie there too, and are never changed. */
#ifndef DAEMON_STORE_H
#define DAEMON_STORE_H

#include "base/names.h"
#include "base/text.h"

#include <gep/error.h>

/* "gepstate", as its bytes lie at the start of each of our files. */
#define STORE_SIGNATURE ((uint64_t)0x6574617473706567)

typedef enum { STORED_STREAM, STORED_MODEL } stored_kind;

typedef struct {
    char *path; /* NULL if it is not open */
    int folder;
} store;

/* Makes the folder if need be, and locks it against other daemons. */
gep_status store_open(store *s, const char *path, gep_error *error);
/* Waits until our files are on the disk. */
void store_close(store *s);

/* The names of the files with this kind's suffix, without it. Some may not be ours. */
gep_status store_list(const store *s, stored_kind kind, names *out, gep_error *error);
/* Fails with GEP_ERROR_USAGE if the file is someone else's, and with GEP_ERROR_LATE if
 * store_remove() has cut it short. `age` gets the seconds since it was written, and may be NULL. */
gep_status store_read(const store *s, stored_kind kind, const char *name, text *out, double *age,
                      gep_error *error);

/* These two may be called from another thread, one at a time. */

/* Replaces a file whole or not at all. Returns 0 or an errno: EEXIST if the file is not ours. */
int store_write(const store *s, stored_kind kind, const char *name, const text *content);
/* Removes a file of ours, or else cuts it short. False if a later start could still resume it. */
bool store_remove(const store *s, stored_kind kind, const char *name);

#endif
