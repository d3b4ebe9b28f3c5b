/* Answering the control socket. */
#ifndef DAEMON_CONTROL_H
#define DAEMON_CONTROL_H

#include "daemon/server_state.h"

bool control_read(void *context);

#endif
