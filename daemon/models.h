/* The models being served. One that a reload has replaced lives on while streams still use it. */
#ifndef DAEMON_MODELS_H
#define DAEMON_MODELS_H

#include "daemon/config.h"
#include "proto/wire.h"

#include <gep/stream.h>

typedef struct {
    char name[MAX_STREAM_NAME + 1];
    gep_model *model;
    gep_decoder *decoder;
    text bytes; /* under --state, as model_save() gives them */
} served_model;

typedef ARRAY(served_model) model_array;

/* Loads them all or none. */
gep_status models_load(const config *c, model_array *out, gep_error *error);
/* The default if `name` is empty. NULL if there is none of that name. */
const served_model *models_find(const model_array *models, const char *name);
/* The one that is this very model, or NULL. */
const served_model *models_find_same(const model_array *models, const gep_model *model);
/* Frees those that no stream uses. */
void models_reap(model_array *models);
void models_free(model_array *models);

#endif
