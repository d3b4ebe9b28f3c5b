/* Starting, running and stopping the daemon. */
#ifndef DAEMON_SERVER_H
#define DAEMON_SERVER_H

#include "daemon/server_state.h"

/* Serves until SIGTERM or SIGINT. It takes over `initial`. */
gep_status server_run(const flags *command_line, setup *initial, logger *log, gep_error *error);

#endif
