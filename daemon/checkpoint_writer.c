#include "daemon/checkpoint_writer.h"

#include "base/archive.h"

#include <errno.h>
#include <stdio.h>

/* On the other thread, which touches only `writing` and the store. */
static void write_all(uv_work_t *work) {
    checkpoint_writer *w = work->data;
    for (write_job *job = w->writing.at; job < array_end(&w->writing); job++) {
        archive a = {.out = &job->content};
        if (job->content.count)
            archive_seal(&a);
        if (a.failed)
            job->failure = ENOMEM;
        else if (job->content.count)
            job->failure = store_write(&w->store, job->kind, job->name, &job->content);
        /* An older file could contradict what is published next. */
        if (!job->content.count || (job->failure && job->kind == STORED_STREAM))
            job->outdated = !store_remove(&w->store, job->kind, job->name);
    }
}

static uint64_t hash_name(const char *name) {
    return hash_bytes(name, strlen(name));
}

static bool is_name(const void *object, const void *key) {
    return strcmp(object, key) == 0;
}

bool checkpoint_writer_is_outdated(const checkpoint_writer *w, const char *name) {
    return w->outdated.count && table_find(&w->outdated, hash_name(name), is_name, name);
}

void checkpoint_writer_note_outdated(checkpoint_writer *w, const char *name) {
    if (checkpoint_writer_is_outdated(w, name))
        return;
    if (log_admit(w->log))
        log_line(w->log, LEVEL_ERROR,
                 "stream '%s': its file in %s can be neither replaced nor removed, so its segments "
                 "and episodes wait; make the folder writable",
                 name, w->store.path);
    char *copy = strdup(name);
    if (copy && !table_add(&w->outdated, hash_name(name), copy))
        free(copy);
}

static void forget_outdated(checkpoint_writer *w, const char *name) {
    char *known = table_find(&w->outdated, hash_name(name), is_name, name);
    if (known)
        table_remove(&w->outdated, hash_name(name), known);
    free(known);
}

static void report(checkpoint_writer *w, const write_job *job) {
    if (job->kind == STORED_MODEL)
        w->model_failed |= job->failure != 0;
    else if (job->outdated)
        checkpoint_writer_note_outdated(w, job->name);
    else
        forget_outdated(w, job->name);
    w->failures += job->failure != 0;
    if (job->kind == STORED_MODEL || !job->content.count || w->failing == (job->failure != 0) ||
        !log_admit(w->log))
        return;
    w->failing = job->failure != 0;
    if (w->failing)
        log_line(w->log, LEVEL_ERROR,
                 "cannot write the state of '%s' in %s (%s); streams go on, but a restart would "
                 "lose them; %s",
                 job->name, w->store.path, strerror(job->failure),
                 job->failure == EEXIST ? "move the other file of that name" : "check the disk");
    else
        log_line(w->log, LEVEL_INFO, "state is being written to %s again", w->store.path);
}

static void begin(checkpoint_writer *w);

static void on_written(uv_work_t *work, int status) {
    (void)status;
    checkpoint_writer *w = work->data;
    for (write_job *job = w->writing.at; job < array_end(&w->writing); job++) {
        report(w, job);
        text_free(&job->content);
    }
    w->finished += w->writing.count;
    w->writing.count = 0;
    w->on_progress(w->context);
    begin(w);
}

static void begin(checkpoint_writer *w) {
    if (w->writing.count || !w->waiting.count)
        return;
    __typeof__(w->waiting) empty = w->writing;
    w->writing = w->waiting;
    w->waiting = empty;
    w->work.data = w;
    uv_queue_work(w->loop, &w->work, write_all, on_written);
}

bool checkpoint_writer_add(checkpoint_writer *w, stored_kind kind, const char *name,
                           text *content) {
    if (!array_push(&w->waiting, (write_job){.kind = kind, .content = *content})) {
        text_free(content);
        return false;
    }
    *content = (text){0};
    (void)snprintf(array_last(&w->waiting).name, MAX_STREAM_NAME + 1, "%s", name);
    w->given++;
    begin(w);
    return true;
}

void checkpoint_writer_finish(checkpoint_writer *w) {
    while (checkpoint_writer_is_busy(w))
        uv_run(w->loop, UV_RUN_ONCE);
}

void checkpoint_writer_free(checkpoint_writer *w) {
    for (size_t i = 0; i < w->outdated.capacity; i++)
        free(w->outdated.slots[i].object);
    table_free(&w->outdated);
    array_free(&w->waiting);
    array_free(&w->writing);
    store_close(&w->store);
}
