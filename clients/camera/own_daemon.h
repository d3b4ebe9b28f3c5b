/* The gepd that gep camera starts when it is given none. It ends with this process, however that
 * ends. Its model and its log are in a temporary folder. */
#ifndef CAMERA_OWN_DAEMON_H
#define CAMERA_OWN_DAEMON_H

#include "base/text.h"

#include <gep/client.h>

#include <limits.h>
#include <sys/types.h>

/* Zero it first. */
typedef struct {
    char folder[PATH_MAX], model[PATH_MAX], log[PATH_MAX];
    char endpoints[GEP_CONTROL + 1][PATH_MAX]; /* by gep_port */
    bool has_usual_ports;
    pid_t process; /* 0 while none runs */
    double started;
} own_daemon;

/* Its sockets are files in the folder `sockets`. If that is NULL, it takes the usual ports, so that
 * other programs need no flags, or the temporary folder if those are in use. */
gep_status own_daemon_start(own_daemon *d, const char *sockets, gep_error *error);
/* Call it now and then. If the daemon has ended, it says why and starts another. */
void own_daemon_tend(own_daemon *d);
/* Waits for the daemon's end, and deletes the folder. It is safe after a failed start, or none. */
void own_daemon_stop(own_daemon *d);

#endif
