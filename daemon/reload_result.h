/* gepd --reload PID: a SIGHUP whose outcome is known, whatever the daemon's endpoints and keys.
 * The asker listens on an abstract socket named after the daemon's process, and the daemon tells
 * whoever listens there how its reload went. */
#ifndef DAEMON_RELOAD_RESULT_H
#define DAEMON_RELOAD_RESULT_H

#include <gep/error.h>

#include <sys/types.h>

gep_status reload_result_ask(pid_t daemon, gep_error *error);
/* `refusal` is NULL if the reload succeeded. It never waits. */
void reload_result_tell(const gep_error *refusal);

#endif
