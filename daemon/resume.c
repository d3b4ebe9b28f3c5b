/* At a start under --state: each saved stream resumes. One that cannot is closed from its file, so
 * that subscribers still get its last segments and its episode. */
#include "daemon/resume.h"
#include "base/fail.h"
#include "daemon/checkpoints.h"
#include "daemon/ingest_loop.h"

#include <math.h>

/* Where no --idle says when state is stale. */
static const double day = 86400;

/* Restores the stream on the model that now has its model's name. */
static gep_status restore_on_served(server *s, snapshot *saved, gep_error *error) {
    const served_model *served = models_find(&s->setup.models, saved->stream->model);
    if (!served)
        return FAIL(error, GEP_ERROR_UNKNOWN_MODEL, "its model '%s' is no longer served",
                    saved->stream->model);
    gep_status status = snapshot_restore(saved, served, error);
    if (status == GEP_ERROR_MODEL)
        return FAIL(error, status, "its model '%s' or the options have changed", served->name);
    return status;
}

/* The copy stays among the retired models until no stream uses it. */
static gep_status restore_on_copy(server *s, snapshot *saved, gep_error *error) {
    const served_model *copy = NULL;
    TRY(model_files_load(&s->checkpoints.writer.store, saved->fingerprint, &s->retired, &copy,
                         error));
    return snapshot_restore(saved, copy, error);
}

static gep_status check_age(const server *s, double age, gep_error *error) {
    double limit = s->setup.config.idle > 0 ? s->setup.config.idle : day;
    if (fabs(age) <= limit)
        return GEP_OK;
    return FAIL(error, GEP_ERROR_LATE, "it is stale: %.0f s old, where state expires after %g", age,
                limit);
}

static gep_status check_room(server *s, gep_error *error) {
    if ((double)s->streams.index.count >= s->setup.config.max_streams)
        return FAIL(error, GEP_ERROR_LIMIT, "--max-streams is reached");
    return budget_admit(&s->budget, s->streams.index.count, STREAM_RESUMED, error);
}

/* Fails if the stream cannot go on. It then still has a feed if it can be closed. */
static gep_status restore(server *s, snapshot *saved, double age, gep_error *error) {
    gep_status status = restore_on_served(s, saved, error);
    bool has_other_model = status == GEP_ERROR_MODEL || status == GEP_ERROR_UNKNOWN_MODEL;
    gep_error second;
    if (has_other_model && saved->has_fingerprint && restore_on_copy(s, saved, &second)) {
        gep_error first = *error;
        return FAIL(error, status, "%s, and %s", first.message, second.message);
    }
    TRY(status);
    TRY(check_age(s, age, error));
    return check_room(s, error);
}

static void log_anew(server *s, const char *name, const char *why) {
    if (log_admit(s->log))
        log_line(s->log, LEVEL_WARNING, "stream '%s' begins anew, without its state in %s: %s",
                 name, s->checkpoints.writer.store.path, why);
}

static void discard(server *s, const char *name, const char *why) {
    checkpoint_writer *w = &s->checkpoints.writer;
    log_anew(s, name, why);
    if (!store_remove(&w->store, STORED_STREAM, name))
        checkpoint_writer_note_outdated(w, name);
}

static void adopt(server *s, const char *name, snapshot *saved, double age) {
    gep_error obstacle;
    gep_status status = saved->is_open ? restore(s, saved, age, &obstacle) : GEP_OK;
    stream *found = saved->stream;
    if (!streams_add(&s->streams, found)) {
        discard(s, name, "out of memory");
        return;
    }
    saved->stream = NULL;
    found->has_file = true;
    found->heard = uv_now(&s->loop);
    for (const final_message *m = saved->finals.at; m < array_end(&saved->finals); m++)
        checkpoints_send_again(s, name, m);

    if (!found->feed.stream) {
        if (status)
            log_anew(s, name, obstacle.message);
        streams_retire(&s->streams, found);
        checkpoints_note(s, found);
    } else if (status) {
        if (log_admit(s->log))
            log_line(s->log, LEVEL_WARNING, "stream '%s' is closed from its state in %s: %s", name,
                     s->checkpoints.writer.store.path, obstacle.message);
        ingest_loop_close(s, found,
                          status == GEP_ERROR_LATE ? GEP_REASON_IDLE : GEP_REASON_SHUTDOWN);
    } else {
        s->checkpoints.resumed++;
        /* A file of format 1 is written again, and gets a copy of its model. */
        if (!saved->has_fingerprint)
            checkpoints_note(s, found);
    }
}

static void resume(server *s, const char *name) {
    text bytes = {0};
    double age = 0;
    snapshot saved = {0};
    gep_error error;
    const store *folder = &s->checkpoints.writer.store;
    gep_status status = store_read(folder, STORED_STREAM, name, &bytes, &age, &error);
    if (!status)
        status = snapshot_read(&bytes, s->epoch, &saved, &error);
    if (status == GEP_ERROR_USAGE) {
        if (log_admit(s->log))
            log_line(s->log, LEVEL_INFO, "in %s, %s", folder->path, error.message);
    } else if (status) {
        discard(s, name, error.message);
    } else if (strcmp(saved.stream->name, name) != 0) {
        log_anew(s, name, "it is another stream's file that was renamed, and is left alone");
    } else {
        adopt(s, name, &saved, age);
    }
    snapshot_free(&saved);
    text_free(&bytes);
}

gep_status resume_streams(server *s, size_t *files, gep_error *error) {
    const store *folder = &s->checkpoints.writer.store;
    names saved = {0};
    gep_status status = store_list(folder, STORED_STREAM, &saved, error);
    for (size_t i = 0; !status && i < saved.count; i++)
        resume(s, saved.at[i]);
    models_reap(&s->retired);
    if (saved.count)
        log_line(s->log, LEVEL_INFO, "resumed %lld stream(s) from %s",
                 (long long)s->checkpoints.resumed, folder->path);
    *files = saved.count;
    names_free(&saved);
    return status;
}
