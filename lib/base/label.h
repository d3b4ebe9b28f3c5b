/* The names of labels. */
#ifndef BASE_LABEL_H
#define BASE_LABEL_H

#include "base/names.h"

#include <gep/error.h>

enum { MAX_NAME = 512 };

/* Refuses a name that is empty, too long or has control characters. */
gep_status label_check(const char *name, gep_error *error);

/* Finds a label exactly, or else the only one that differs in letter case or in spaces for
 * underscores. -1 if there is none. */
int32_t label_match(const names *labels, const char *name);
/* The same, or else the only one that is alike when spaces, hyphens and underscores are left out.
 */
int32_t label_match_loosely(const names *labels, const char *name);

#endif
