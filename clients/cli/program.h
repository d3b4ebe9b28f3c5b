/* What gep and gep-ros share: the daemon's flags, the log, the clock and signals. */
#ifndef CLI_PROGRAM_H
#define CLI_PROGRAM_H

#include "proto/flags.h"

#include <gep/client.h>

/* How long a command waits before it says that no daemon is there. */
#define CONNECT_SECONDS 1.5
/* The silence after which it is taken to be gone. The heartbeat comes every second. */
#define STALE_SECONDS 3.5

extern const gep_option_info client_flags[];
/* A client with those of the flags that were given. The caller frees it, even on failure. */
gep_status cli_open_client(const flags *given, gep_client **out, gep_error *error);

void cli_warn(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Seconds on a clock that never goes back. */
double cli_now(void);

/* From now on SIGINT and SIGTERM only make cli_stopped() true, and cut waits short. */
void cli_catch_signals(void);
bool cli_stopped(void);

#endif
