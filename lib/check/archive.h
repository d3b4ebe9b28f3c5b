/* Saving and restoring a check. One that is restored must be new. Unread news is left out, and
 * verdicts are reached again from what they rest on. */
#ifndef CHECK_ARCHIVE_H
#define CHECK_ARCHIVE_H

#include "check/check.h"
#include "history/archive.h"

void archive_check(archive *a, check *c, archive_bounds most);
void restore_check_of_format_1(archive *a, check *c, archive_bounds most);

/* What the two formats have in common. */
void archive_mistake(archive *a, gep_mistake *m, archive_bounds most);

#endif
