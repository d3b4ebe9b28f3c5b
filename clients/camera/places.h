/* Finding what gep camera needs besides itself: gepd, and the pose package with its fetcher. */
#ifndef CAMERA_PLACES_H
#define CAMERA_PLACES_H

#include "base/text.h"

#include <limits.h>

/* The gepd that is beside this program, or else a bare name to look for on PATH. */
void places_find_daemon(char out[PATH_MAX]);

/* Appends a file of the pose package, and returns false if there is none of that name. `folder` is
 * that of --pose, or NULL for the usual places. They are searched anew each time, so a package that
 * is fetched later needs no restart. */
bool places_read_pose(const char *folder, const char *name, text *out);
bool places_have_pose(const char *folder);
/* Appends a sentence that says how to get the package. */
void places_explain_pose(const char *folder, text *out);

#endif
