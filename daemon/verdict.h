/* gepd --reload PID: a SIGHUP whose outcome is known, whatever the daemon's endpoints and keys.
 * The asker listens on an abstract socket named after the daemon's process, and the daemon tells
 * whoever listens there how its reload went. */
#ifndef DAEMON_VERDICT_H
#define DAEMON_VERDICT_H

#include <gep/error.h>

#include <sys/types.h>

gep_status verdict_ask(pid_t daemon, gep_error *error);
/* `refusal` is NULL if the reload succeeded. It never waits. */
void verdict_tell(const gep_error *refusal);

#endif
