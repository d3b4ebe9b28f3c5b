/* Living within the limit on open files.
 *
 * descriptors.c defines accept4(), which replaces the C library's in the whole daemon, ZeroMQ's
 * threads included. It refuses a client when few descriptors are left. */
#ifndef DAEMON_DESCRIPTORS_H
#define DAEMON_DESCRIPTORS_H

/* Raises the soft limit to the hard one. */
void descriptors_raise_limit(void);

#endif
