/* Giving subscribers the final messages that they missed. */
#ifndef DAEMON_CATCH_UP_H
#define DAEMON_CATCH_UP_H

#include "daemon/server_state.h"

gep_status catch_up_answer(server *s, text *out, gep_error *error);
/* The serial up to which no final message is still waiting to be published. */
int64_t catch_up_published(const server *s);

#endif
