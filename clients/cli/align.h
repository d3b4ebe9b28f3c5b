/* gep parse --transcript */
#ifndef CLI_ALIGN_H
#define CLI_ALIGN_H

#include "clients/cli/cli.h"

/* Prints the segments of the recording, as a table that --truth reads or as JSON. */
gep_status align_run(invocation *in, const char *recording);

#endif
