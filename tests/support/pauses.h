/* Subscribers that pause at random, while a real daemon is restarted and killed. */
#ifndef TESTS_PAUSES_H
#define TESTS_PAUSES_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    size_t subscribers, pauses, finals;
} pause_counts;

/* Fails the test unless each subscriber gets every final message once and in order, and no gap. */
pause_counts run_with_pauses(size_t streams, int restarts, uint64_t seed);

#endif
