/* The daemon's settings, from its flags laid over its INI file. */
#ifndef DAEMON_CONFIG_H
#define DAEMON_CONFIG_H

#include "proto/flags.h"

typedef enum { ROLE_INGEST, ROLE_PUBLISH, ROLE_CONTROL, ROLE_COUNT } role;

typedef struct {
    const char *name, *path;
    gep_options *options;
} model_source;

typedef struct {
    const char *endpoints[ROLE_COUNT];
    const char *secret_key, *allow; /* files, or NULL */
    const char *state;              /* a folder, or NULL */
    bool insecure, verbose;
    double idle, max_streams, max_message, queue, queue_memory;
    ARRAY(model_source) models; /* the first is the default */
    names strings;
} config;

extern const flag_set daemon_flags;
extern const char *const role_names[ROLE_COUNT];

/* `command_line` must outlive the result, which needs config_free() even after a failure. */
gep_status config_load(const flags *command_line, config *out, gep_error *error);
void config_free(config *c);

#endif
