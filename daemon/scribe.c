#include "daemon/scribe.h"

#include "base/archive.h"

#include <stdio.h>

/* On the other thread, which touches only `writing` and the store. */
static void write_all(uv_work_t *work) {
    scribe *w = work->data;
    for (write_job *job = w->writing.at; job < array_end(&w->writing); job++) {
        archive a = {.out = &job->content};
        if (job->content.count)
            archive_seal(&a);
        if (job->content.count && !a.failed)
            job->failure = store_write(&w->store, job->name, &job->content);
        else
            store_remove(&w->store, job->name);
    }
}

static void report(scribe *w, const write_job *job) {
    w->failures += job->failure != 0;
    if (!job->content.count || w->failing == (job->failure != 0) || !log_admit(w->log))
        return;
    w->failing = job->failure != 0;
    if (w->failing)
        log_line(w->log, LEVEL_ERROR,
                 "cannot write the state of '%s' in %s (%s); streams go on, but a restart would "
                 "lose them; check the disk",
                 job->name, w->store.path, strerror(job->failure));
    else
        log_line(w->log, LEVEL_INFO, "state is being written to %s again", w->store.path);
}

static void begin(scribe *w);

static void on_written(uv_work_t *work, int status) {
    (void)status;
    scribe *w = work->data;
    for (write_job *job = w->writing.at; job < array_end(&w->writing); job++) {
        report(w, job);
        text_free(&job->content);
    }
    w->finished += w->writing.count;
    w->writing.count = 0;
    w->on_progress(w->context);
    begin(w);
}

static void begin(scribe *w) {
    if (w->writing.count || !w->waiting.count)
        return;
    __typeof__(w->waiting) empty = w->writing;
    w->writing = w->waiting;
    w->waiting = empty;
    w->work.data = w;
    uv_queue_work(w->loop, &w->work, write_all, on_written);
}

bool scribe_add(scribe *w, const char *name, text *content) {
    if (!array_push(&w->waiting, (write_job){.content = *content})) {
        text_free(content);
        return false;
    }
    *content = (text){0};
    (void)snprintf(array_last(&w->waiting).name, MAX_STREAM_NAME + 1, "%s", name);
    w->given++;
    begin(w);
    return true;
}

void scribe_finish(scribe *w) {
    while (scribe_is_busy(w))
        uv_run(w->loop, UV_RUN_ONCE);
}

void scribe_free(scribe *w) {
    array_free(&w->waiting);
    array_free(&w->writing);
    store_close(&w->store);
}
