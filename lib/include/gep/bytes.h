/* Bytes or text that the library writes for the caller. */
#ifndef GEP_BYTES_H
#define GEP_BYTES_H

#include <gep/error.h>

#include <stdbool.h>
#include <stddef.h>

/* A zeroed one is empty, and calls append to it. Text ends in a NUL that `count` leaves out. */
typedef struct {
    char *at;
    size_t count, capacity;
    bool failed; /* memory has run out, so something is missing */
} gep_bytes;

/* Frees its content, and leaves it empty. */
GEP_API void gep_bytes_free(gep_bytes *bytes);

#endif
