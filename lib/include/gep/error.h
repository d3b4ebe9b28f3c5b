/* How every libgep call reports failure. */
#ifndef GEP_ERROR_H
#define GEP_ERROR_H

#ifdef __cplusplus
#define GEP_API extern "C" __attribute__((visibility("default")))
#else
#define GEP_API __attribute__((visibility("default")))
#endif

/* Constant, and the `code` that the daemon publishes for it. New codes go at the end. */
#define GEP_STATUS_MAP(X)                                                                          \
    X(GEP_OK, "ok")                                                                                \
    X(GEP_ERROR_MEMORY, "out_of_memory")                                                           \
    X(GEP_ERROR_IO, "io")                                                                          \
    X(GEP_ERROR_USAGE, "usage")                                                                    \
    X(GEP_ERROR_MODEL, "bad_model")                                                                \
    X(GEP_ERROR_FORMAT, "bad_format")                                                              \
    X(GEP_ERROR_LENGTH, "wrong_length")                                                            \
    X(GEP_ERROR_VALUE, "bad_value")                                                                \
    X(GEP_ERROR_LIMIT, "limit")                                                                    \
    X(GEP_ERROR_IMPOSSIBLE, "impossible")                                                          \
    X(GEP_ERROR_MESSAGE, "bad_message")                                                            \
    X(GEP_ERROR_UNKNOWN_MODEL, "unknown_model")                                                    \
    X(GEP_ERROR_UNKNOWN_STREAM, "unknown_stream")                                                  \
    X(GEP_ERROR_DUPLICATE, "duplicate")                                                            \
    X(GEP_ERROR_LATE, "late")                                                                      \
    X(GEP_ERROR_NETWORK, "network")                                                                \
    X(GEP_ERROR_TIMEOUT, "timeout")                                                                \
    X(GEP_ERROR_TWO_PRODUCERS, "two_producers")                                                    \
    X(GEP_ERROR_CANCELLED, "cancelled")

#define GEP_STATUS_CONSTANT(constant, name) constant,
typedef enum { GEP_STATUS_MAP(GEP_STATUS_CONSTANT) } gep_status;

/* Filled in by a call that fails. Every call accepts NULL in its place. */
typedef struct {
    gep_status status;
    char message[1020]; /* where, what and what to do: one line of UTF-8, no control characters */
} gep_error;

/* The status's `code`, such as "bad_model", as a static string. */
GEP_API const char *gep_status_name(gep_status status);
/* The release, such as "0.1.0", as a static string. */
GEP_API const char *gep_version(void);

#endif
