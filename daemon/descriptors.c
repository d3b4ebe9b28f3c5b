/* ZeroMQ accepts clients on a thread of its own, and has no limit on them. When descriptors run out
 * it aborts on ipc:// and spins on tcp://. The only place to refuse a client in time is accept4()
 * itself, so this program has its own, which ZeroMQ calls in place of the C library's. */
#include "daemon/descriptors.h"

#include <errno.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Left for models, keys and state files. */
enum { RESERVED_DESCRIPTORS = 16 };

void descriptors_raise_limit(void) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0 && limit.rlim_cur < limit.rlim_max) {
        limit.rlim_cur = limit.rlim_max;
        (void)setrlimit(RLIMIT_NOFILE, &limit);
    }
}

/* A new descriptor is the lowest that is free, so its number says how many are in use. ENFILE is an
 * error that ZeroMQ reports and survives. */
__attribute__((visibility("default"))) int accept4(int listener, struct sockaddr *address,
                                                   socklen_t *size, int flags) {
    int descriptor = (int)syscall(SYS_accept4, listener, address, size, flags);
    struct rlimit limit;
    if (descriptor >= 0 && (getrlimit(RLIMIT_NOFILE, &limit) != 0 ||
                            (rlim_t)descriptor + RESERVED_DESCRIPTORS < limit.rlim_cur))
        return descriptor;
    if (descriptor >= 0)
        close(descriptor);
    if (descriptor >= 0 || errno == EMFILE)
        errno = ENFILE;
    return -1;
}
