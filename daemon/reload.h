/* Loading the configuration and the models, at the start and on a reload. */
#ifndef DAEMON_RELOAD_H
#define DAEMON_RELOAD_H

#include "daemon/server_state.h"

gep_status setup_load(const flags *command_line, setup *out, gep_error *error);
void setup_free(setup *s);
/* If it fails, the old setup goes on. */
gep_status server_reload(server *s, gep_error *error);

#endif
