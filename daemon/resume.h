/* Going on with the streams of the state folder. */
#ifndef DAEMON_RESUME_H
#define DAEMON_RESUME_H

#include "daemon/server_state.h"

/* Resumes or closes each stream that has a file, and counts those. */
gep_status resume_streams(server *s, size_t *files, gep_error *error);

#endif
