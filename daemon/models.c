#include "daemon/models.h"

#include "base/fail.h"
#include "model/archive.h"

static gep_status load_one(const config *c, const model_source *source, served_model *out,
                           gep_error *error) {
    memcpy(out->name, source->name, strlen(source->name) + 1);
    TRY(gep_model_load(source->path, source->options, &out->model, error));
    archive a = {.out = &out->bytes};
    if (c->state)
        model_save(&a, out->model, source->options);
    if (a.failed)
        return FAIL_MEMORY(error);
    return gep_decoder_new(out->model, &out->decoder, error);
}

gep_status models_load(const config *c, model_array *out, gep_error *error) {
    gep_status status = GEP_OK;
    for (size_t i = 0; !status && i < c->models.count; i++)
        status = array_push(out, (served_model){0})
                     ? load_one(c, &c->models.at[i], &array_last(out), error)
                     : FAIL_MEMORY(error);
    if (status)
        models_free(out);
    return status;
}

const served_model *models_find(const model_array *models, const char *name) {
    for (size_t i = 0; i < models->count; i++)
        if (!*name || strcmp(models->at[i].name, name) == 0)
            return &models->at[i];
    return NULL;
}

const served_model *models_find_same(const model_array *models, const gep_model *model) {
    for (size_t i = 0; i < models->count; i++)
        if (models->at[i].model == model)
            return &models->at[i];
    return NULL;
}

void models_reap(model_array *models) {
    size_t kept = 0;
    for (size_t i = 0; i < models->count; i++) {
        served_model m = models->at[i];
        if (m.decoder && gep_decoder_stream_count(m.decoder)) {
            models->at[kept++] = m;
        } else {
            gep_decoder_free(m.decoder);
            gep_model_free(m.model);
            text_free(&m.bytes);
        }
    }
    models->count = kept;
}

void models_free(model_array *models) {
    models_reap(models);
    array_free(models);
}
