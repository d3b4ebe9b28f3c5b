/* A copy is named after its model's fingerprint. It holds the signature, the format's version, the
 * bytes of model_save() and a checksum. */
#include "daemon/model_files.h"

#include "base/fail.h"
#include "model/archive.h"

#include <inttypes.h>
#include <stdio.h>

enum { MODEL_FILE_FORMAT = 1 };

/* A stream that has left a model names it in its file until it is next saved. */
enum { UNUSED_PRUNES = 3 };

typedef struct {
    char at[2 * sizeof(uint64_t) + 1];
} copy_name;

static copy_name name_of(uint64_t fingerprint) {
    copy_name name;
    (void)snprintf(name.at, sizeof name.at, "%016" PRIx64, fingerprint);
    return name;
}

static const served_model *find_model(const model_array *models, uint64_t fingerprint) {
    for (const served_model *m = models->at; m < array_end(models); m++)
        if (gep_model_fingerprint(m->model) == fingerprint)
            return m;
    return NULL;
}

gep_status model_files_list(model_files *files, const store *folder, gep_error *error) {
    names found = {0};
    gep_status status = store_list(folder, STORED_MODEL, &found, error);
    for (size_t i = 0; !status && i < found.count; i++) {
        model_file file = {.fingerprint = strtoull(found.at[i], NULL, 16)};
        if (strcmp(name_of(file.fingerprint).at, found.at[i]) == 0 && !array_push(files, file))
            status = FAIL_MEMORY(error);
    }
    names_free(&found);
    return status;
}

static gep_status read_copy(const text *bytes, served_model *out, gep_error *error) {
    archive a = archive_of_bytes(bytes->at, bytes->count);
    archive_seal(&a);
    archive_require(&a, archive_bits(&a, 0) == STORE_SIGNATURE);
    archive_int(&a, 0, MODEL_FILE_FORMAT, MODEL_FILE_FORMAT);
    TRY(model_restore(&a, "the copy of its model", &out->model, error));
    return gep_decoder_new(out->model, &out->decoder, error);
}

gep_status model_files_load(const store *folder, uint64_t fingerprint, model_array *loaded,
                            const served_model **out, gep_error *error) {
    *out = find_model(loaded, fingerprint);
    if (*out)
        return GEP_OK;
    text bytes = {0};
    served_model copy = {0};
    gep_status status =
        store_read(folder, STORED_MODEL, name_of(fingerprint).at, &bytes, NULL, error);
    if (!status)
        status = read_copy(&bytes, &copy, error);
    if (!status && gep_model_fingerprint(copy.model) != fingerprint)
        status = FAIL(error, GEP_ERROR_FORMAT, "the copy of its model has been replaced");
    if (!status && !array_push(loaded, copy))
        status = FAIL_MEMORY(error);
    text_free(&bytes);
    if (status) {
        gep_decoder_free(copy.decoder);
        gep_model_free(copy.model);
    } else {
        *out = &array_last(loaded);
    }
    return status;
}

void model_files_keep(model_files *files, checkpoint_writer *w, const served_model *served) {
    if (!served)
        return;
    uint64_t fingerprint = gep_model_fingerprint(served->model);
    size_t i = 0;
    while (i < files->count && files->at[i].fingerprint != fingerprint)
        i++;
    if (i == files->count && !array_push(files, (model_file){.fingerprint = fingerprint}))
        return;
    if (files->at[i].written)
        return;
    text content = {0};
    archive a = {.out = &content};
    archive_bits(&a, STORE_SIGNATURE);
    archive_int(&a, MODEL_FILE_FORMAT, MODEL_FILE_FORMAT, MODEL_FILE_FORMAT);
    text_add(&content, served->bytes.at, served->bytes.count);
    if (!a.failed && !content.failed)
        files->at[i].written =
            checkpoint_writer_add(w, STORED_MODEL, name_of(fingerprint).at, &content);
    text_free(&content);
}

static void remove_copy(model_files *files, checkpoint_writer *w, size_t index) {
    checkpoint_writer_add(w, STORED_MODEL, name_of(files->at[index].fingerprint).at, &(text){0});
    files->at[index] = files->at[--files->count];
}

void model_files_prune(model_files *files, checkpoint_writer *w, const model_array *served,
                       const model_array *retired) {
    for (size_t i = files->count; i-- > 0;) {
        model_file *file = &files->at[i];
        file->written &= !w->model_failed;
        if (find_model(served, file->fingerprint) || find_model(retired, file->fingerprint))
            file->unused = 0;
        else if (++file->unused >= UNUSED_PRUNES && !w->outdated.count)
            remove_copy(files, w, i);
    }
    w->model_failed = false;
}

void model_files_remove_all(model_files *files, checkpoint_writer *w) {
    while (files->count)
        remove_copy(files, w, 0);
}

void model_files_free(model_files *files) {
    array_free(files);
}
