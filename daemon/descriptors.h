/* Living within the limit on open files. */
#ifndef DAEMON_DESCRIPTORS_H
#define DAEMON_DESCRIPTORS_H

/* Raises the soft limit to the hard one. */
void descriptors_raise_limit(void);

#endif
