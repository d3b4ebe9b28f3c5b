/* libzmq calls getpid() around every wait and every wake-up, to notice a fork, and glibc makes a
 * system call of each. This takes the place of glibc's. It is right only while gepd never forks. */
#include <sys/syscall.h>
#include <unistd.h>

__attribute__((visibility("default"))) pid_t getpid(void) {
    static _Atomic pid_t own;
    if (!own)
        own = (pid_t)syscall(SYS_getpid);
    return own;
}
