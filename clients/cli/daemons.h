/* The flags of the commands that follow several daemons. */
#ifndef CLI_DAEMONS_H
#define CLI_DAEMONS_H

#include "clients/cli/cli.h"

enum { MAX_DAEMONS = 64 };

/* The value of a flag that is repeated, or NULL. */
const char *nth_option(const invocation *in, const char *name, size_t index);

/* One for each --publish, and at least one. */
size_t daemons_count(const invocation *in);
/* Fails if they are more than MAX_DAEMONS. */
gep_status daemons_check(invocation *in);
/* The nth --control and --server-key go with the nth --publish. One key may serve for all. The
 * caller frees the client, even after a failure. */
gep_status daemons_open(invocation *in, size_t index, gep_client **client, const char **endpoint);

#endif
