/* Filling in a gep_error. */
#ifndef BASE_FAIL_H
#define BASE_FAIL_H

#include <gep/error.h>

void error_set(gep_error *error, gep_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Puts a place, such as a file's name, in front of the message. */
void error_prefix(gep_error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* A macro, so that static analysis sees which status comes back. */
#define FAIL(error, status, ...) (error_set(error, status, __VA_ARGS__), (gep_status)(status))
#define FAIL_MEMORY(error)                                                                         \
    FAIL(error, GEP_ERROR_MEMORY, "out of memory: free some, or lower --beam and --cache")

/* Returns early from a function that holds nothing to release. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        gep_status try_status = (call);                                                            \
        if (try_status != GEP_OK)                                                                  \
            return try_status;                                                                     \
    } while (0)

#endif
