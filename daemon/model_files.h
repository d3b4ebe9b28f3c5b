/* Under --state: a copy of each model that saved streams use. If the model is edited while the
 * daemon is down, the next start closes those streams on the copy. */
#ifndef DAEMON_MODEL_FILES_H
#define DAEMON_MODEL_FILES_H

#include "daemon/checkpoint_writer.h"
#include "daemon/models.h"

typedef struct {
    uint64_t fingerprint;
    bool written;    /* by this daemon, so that it is known to be sound */
    uint64_t unused; /* how many times in a row model_files_prune() has found it so */
} model_file;

/* A zeroed one is empty. */
typedef ARRAY(model_file) model_files;

/* Finds the copies that earlier daemons left. */
gep_status model_files_list(model_files *files, const store *folder, gep_error *error);
/* Reads a copy into `loaded`, unless it is there already. `out` points into that array. */
gep_status model_files_load(const store *folder, uint64_t fingerprint, model_array *loaded,
                            const served_model **out, gep_error *error);

/* Has a copy written, unless that has been done. */
void model_files_keep(model_files *files, checkpoint_writer *w, const served_model *served);
/* Call it about once a second. It removes the copies of models that are in neither list. */
void model_files_prune(model_files *files, checkpoint_writer *w, const model_array *served,
                       const model_array *retired);
void model_files_remove_all(model_files *files, checkpoint_writer *w);
void model_files_free(model_files *files);

#endif
