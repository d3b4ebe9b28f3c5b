#include "daemon/checkpoints.h"
#include "base/fail.h"
#include "daemon/publisher.h"

/* In ticks. A stream is saved this long after it changes, which leaves time to write it within a
 * second. */
enum { SAVE_TICKS = 3 };
_Static_assert(SAVE_TICKS *TICK_MILLISECONDS < 1000, "a crash may cost only a second of frames");
/* After a start or a stall, frames come in a burst. For this long, each tick saves all changes. */
enum { HURRIED_TICKS = 4 };
/* After a start, final messages wait until subscribers have had time to reconnect. */
enum { RECONNECT_TICKS = 2 };
/* A message is surely delivered, and its sender has had a receipt, after this long. */
enum { DELIVERY_TICKS = 6 };
/* A disk that takes longer holds up nothing more. */
enum { PATIENT_TICKS = 8 };

/* Streams saved in one turn of the loop, and the most files that may wait for a stuck disk. */
enum { SAVES_PER_TURN = 16, MAX_WAITING = 8192 };

/* Final messages that may wait for a folder to become writable, and how often that is tried. */
enum { MAX_WITHHELD = 4096, RETRY_TICKS = 4 };

/* Of a final message whose stream is about to be saved. */
#define UNASSIGNED_JOB UINT64_MAX

static bool hold(checkpoints *k, const char *kind, const char *name, const text *body) {
    held_message m = {.kind = kind,
                      .final = strcmp(kind, "segment") == 0 || strcmp(kind, "episode") == 0,
                      .tick = k->ticks};
    m.job = m.final ? UNASSIGNED_JOB : 0;
    memcpy(m.name, name, strlen(name));
    text_add(&m.body, body->at, body->count);
    if (!body->failed && !m.body.failed && array_push(&k->held, m))
        return true;
    text_free(&m.body);
    return false;
}

static bool is_held(const checkpoints *k, const char *name) {
    for (size_t i = k->published; i < k->held.count; i++)
        if (strcmp(k->held.at[i].name, name) == 0)
            return true;
    return false;
}

void checkpoints_send(server *s, stream *from, const char *kind, bool final) {
    checkpoints *k = &s->checkpoints;
    /* Nothing may overtake the end of an earlier stream of this name. */
    from->follows_another = from->follows_another && is_held(k, from->name);
    if (!checkpoints_is_on(k) || !(final || from->follows_another) ||
        !hold(k, kind, from->name, &s->body))
        publisher_send(s, kind, from->name, &s->body);
    from->has_held |= final;
}

void checkpoints_send_again(server *s, const char *name, const final_message *m) {
    if (hold(&s->checkpoints, m->is_episode ? "episode" : "segment", name, &m->body))
        array_last(&s->checkpoints.held).job = 0;
}

/* Moves a message to the end of those that are out. */
static held_message *take_waiting(checkpoints *k, size_t index) {
    held_message taken = k->held.at[index], *first = k->held.at + k->published;
    memmove(first + 1, first, (index - k->published) * sizeof *first);
    *first = taken;
    first->tick = k->ticks;
    k->published++;
    return first;
}

/* A stream whose file is out of date would contradict its final messages after a restart. They
 * wait, and let other messages pass. */
static void publish_due(server *s) {
    checkpoints *k = &s->checkpoints;
    for (size_t i = k->published; i < k->held.count && k->ticks >= k->quiet_until; i++) {
        held_message *m = &k->held.at[i];
        if (m->final && checkpoint_writer_is_outdated(&k->writer, m->name)) {
            if (i - k->published < MAX_WITHHELD)
                continue;
            if (log_admit(s->log))
                log_line(s->log, LEVEL_ERROR,
                         "stream '%s': a %s is dropped, as %d are waiting; make %s writable",
                         m->name, m->kind, MAX_WITHHELD, k->writer.store.path);
            take_waiting(k, i)->final = false;
            continue;
        }
        if (m->job > k->writer.finished && k->ticks - m->tick < PATIENT_TICKS)
            return;
        if (m->job > k->writer.finished && log_admit(s->log))
            log_line(s->log, LEVEL_WARNING,
                     "stream '%s': a %s is published before its state is written; check the disk",
                     m->name, m->kind);
        publisher_send(s, m->kind, m->name, &m->body);
        take_waiting(k, i);
    }
}

size_t checkpoints_withheld_segments(const checkpoints *k, const char *name) {
    if (!checkpoint_writer_is_outdated(&k->writer, name))
        return 0;
    size_t count = 0;
    for (size_t i = k->published; i < k->held.count; i++)
        count +=
            strcmp(k->held.at[i].kind, "segment") == 0 && strcmp(k->held.at[i].name, name) == 0;
    return count;
}

/* The bodies are borrowed. */
static bool list_finals(const checkpoints *k, const char *name, final_array *out) {
    for (const held_message *m = k->held.at; m < array_end(&k->held); m++)
        if (m->final && strcmp(m->name, name) == 0 &&
            !array_push(out, (final_message){.is_episode = *m->kind == 'e', .body = m->body}))
            return false;
    return true;
}

static const served_model *model_of(const server *s, const stream *open) {
    const served_model *served = models_find_same(&s->setup.models, open->feed.model);
    return served ? served : models_find_same(&s->retired, open->feed.model);
}

/* A stream that cannot be saved, or has closed with nothing left to say, loses its file. */
static void save(server *s, stream *saved) {
    checkpoints *k = &s->checkpoints;
    final_array finals = {0};
    text content = {0};
    gep_error error;
    gep_status status = list_finals(k, saved->name, &finals) ? GEP_OK : FAIL_MEMORY(&error);
    bool room = k->writer.waiting.count < MAX_WAITING || k->stopping;
    if (!status && room && (saved->feed.stream || finals.count))
        status = snapshot_write(saved, &finals, &content, &error);
    if (status) {
        text_free(&content);
        if (log_admit(s->log))
            log_line(s->log, LEVEL_ERROR, "stream '%s': its state is not kept: %s", saved->name,
                     error.message);
    }
    if (room || saved->has_file) {
        saved->has_file = content.count > 0;
        if (saved->has_file && saved->feed.stream)
            model_files_keep(&k->models, &k->writer, model_of(s, saved));
        checkpoint_writer_add(&k->writer, STORED_STREAM, saved->name, &content);
    }
    for (size_t i = k->published; saved->has_held && i < k->held.count; i++)
        if (k->held.at[i].job == UNASSIGNED_JOB)
            k->held.at[i].job = k->writer.given;
    saved->has_held = false;
    saved->was_told = false;
    array_free(&finals);
}

static void note_change(checkpoints *k, stream *changed) {
    if (!changed->unsaved && array_push(&k->unsaved, changed)) {
        changed->unsaved = true;
        changed->changed = k->ticks;
    }
}

static void forget_change(checkpoints *k, size_t index) {
    k->unsaved.at[index]->unsaved = false;
    memmove(k->unsaved.at + index, k->unsaved.at + index + 1,
            (--k->unsaved.count - index) * sizeof(stream *));
}

void checkpoints_note(server *s, stream *changed) {
    checkpoints *k = &s->checkpoints;
    if (!checkpoints_is_on(k))
        return;
    if (changed->has_held || !changed->feed.stream)
        save(s, changed);
    if (changed->feed.stream)
        note_change(k, changed);
    for (size_t i = 0; !changed->feed.stream && changed->unsaved; i++)
        if (k->unsaved.at[i] == changed)
            forget_change(k, i);
}

static bool is_due(const checkpoints *k, const stream *changed) {
    return k->ticks - changed->changed >= (k->ticks <= k->hurried_until ? 1 : SAVE_TICKS);
}

/* Ends the round under way if it has been written, and begins the next if one is wanted. */
static void advance_rounds(server *s) {
    checkpoints *k = &s->checkpoints;
    if (k->writer.finished >= k->round_job && k->round_wanted) {
        receipts_release(&s->receipts, k->rounds++);
        k->round_wanted = false;
        for (size_t i = 0; i < k->unsaved.count; i++)
            if (k->unsaved.at[i]->was_told)
                save(s, k->unsaved.at[i]);
        k->round_job = k->writer.given;
    }
    if (k->writer.finished >= k->round_job)
        receipts_release(&s->receipts, k->rounds);
}

void checkpoints_defer_receipt(server *s, const ticket *t) {
    checkpoints *k = &s->checkpoints;
    if (!checkpoints_is_on(k) || !*t->sender)
        return;
    receipts_defer(&s->receipts, t, k->rounds + 1);
    k->round_wanted = true;
    advance_rounds(s);
}

static void on_progress(void *context) {
    server *s = context;
    checkpoints *k = &s->checkpoints;
    publish_due(s);
    advance_rounds(s);
    if (checkpoint_writer_is_busy(&k->writer))
        return;
    for (int i = 0;
         i < SAVES_PER_TURN && k->unsaved.count && (k->stopping || is_due(k, k->unsaved.at[0]));
         i++) {
        save(s, k->unsaved.at[0]);
        forget_change(k, 0);
    }
}

/* Takes the messages that were published before a tick out of their files. */
static void forget_delivered(server *s, uint64_t before) {
    checkpoints *k = &s->checkpoints;
    size_t count = 0;
    while (count < k->published && k->held.at[count].tick < before)
        count++;
    for (size_t i = 0; i < count; i++) {
        held_message *m = &k->held.at[i];
        stream *open = streams_find(&s->streams, m->name);
        final_array later = {0};
        bool final = m->final;
        m->final = false;
        text_free(&m->body);
        if (final && open)
            note_change(k, open);
        else if (final && list_finals(k, m->name, &later) && !later.count)
            checkpoint_writer_add(&k->writer, STORED_STREAM, m->name, &(text){0});
        array_free(&later);
    }
    k->published -= count;
    if (count)
        memmove(k->held.at, k->held.at + count, (k->held.count -= count) * sizeof(held_message));
}

/* Tries again to replace or remove the files that are out of date. */
static void retry_outdated(server *s) {
    checkpoints *k = &s->checkpoints;
    const table *outdated = &k->writer.outdated;
    for (size_t i = 0; i < outdated->capacity; i++) {
        const char *name = outdated->slots[i].object;
        stream *open = name ? streams_find(&s->streams, name) : NULL;
        if (open)
            note_change(k, open);
        else if (name)
            checkpoint_writer_add(&k->writer, STORED_STREAM, name, &(text){0});
    }
}

void checkpoints_tick(server *s, bool stalled) {
    checkpoints *k = &s->checkpoints;
    if (!checkpoints_is_on(k) || k->stopping)
        return;
    if (stalled || !k->ticks)
        k->hurried_until = k->ticks + HURRIED_TICKS;
    if (++k->ticks > DELIVERY_TICKS)
        forget_delivered(s, k->ticks - DELIVERY_TICKS);
    if (k->ticks % RETRY_TICKS == 0 && !checkpoint_writer_is_busy(&k->writer)) {
        retry_outdated(s);
        model_files_prune(&k->models, &k->writer, &s->setup.models, &s->retired);
    }
    on_progress(s);
}

gep_status checkpoints_start(server *s, gep_error *error) {
    checkpoints *k = &s->checkpoints;
    if (!s->setup.config.state)
        return GEP_OK;
    k->writer = (checkpoint_writer){
        .loop = &s->loop, .log = s->log, .on_progress = on_progress, .context = s};
    TRY(store_open(&k->writer.store, s->setup.config.state, error));
    return model_files_list(&k->models, &k->writer.store, error);
}

void checkpoints_await_reconnection(checkpoints *k) {
    k->quiet_until = RECONNECT_TICKS;
}

/* After this every stream has a file with no published message in it, if it can have one. */
static void settle(server *s) {
    checkpoints *k = &s->checkpoints;
    do {
        checkpoint_writer_finish(&k->writer);
        publish_due(s);
        forget_delivered(s, UINT64_MAX);
        on_progress(s);
    } while (checkpoint_writer_is_busy(&k->writer));
}

bool checkpoints_will_resume(const server *s, const stream *open) {
    const checkpoint_writer *w = &s->checkpoints.writer;
    if (checkpoint_writer_is_outdated(w, open->name))
        return true;
    const served_model *served = models_find(&s->setup.models, open->model);
    text bytes = {0};
    bool saved = served &&
                 gep_model_fingerprint(served->model) == gep_model_fingerprint(open->feed.model) &&
                 store_read(&w->store, STORED_STREAM, open->name, &bytes, NULL, NULL) == GEP_OK;
    text_free(&bytes);
    return saved;
}

/* A stop may come so soon after the start that final messages still wait for subscribers. Those
 * that are in files are left to the next start, but after a failed write some may be in none. */
static void await_subscribers(server *s) {
    checkpoints *k = &s->checkpoints;
    if (k->ticks >= k->quiet_until || !k->held.count || !k->writer.failures)
        return;
    uv_sleep((unsigned)(k->quiet_until - k->ticks) * TICK_MILLISECONDS);
    k->quiet_until = 0;
    watcher_take_turn(publisher_read, s);
}

void checkpoints_save_all(server *s) {
    checkpoints *k = &s->checkpoints;
    k->stopping = true;
    retry_outdated(s);
    for (stream *open = s->streams.oldest; k->writer.failures && open; open = open->newer)
        note_change(k, open);
    settle(s);
}

void checkpoints_stop(server *s) {
    checkpoints *k = &s->checkpoints;
    await_subscribers(s);
    settle(s);
    if (!s->streams.index.count && !k->writer.outdated.count)
        model_files_remove_all(&k->models, &k->writer);
    checkpoint_writer_finish(&k->writer);
    log_line(s->log, LEVEL_INFO, "stopping: %zu stream(s) are kept in %s", s->streams.index.count,
             k->writer.store.path);
}

void checkpoints_free(checkpoints *k) {
    for (held_message *m = k->held.at; m < array_end(&k->held); m++)
        text_free(&m->body);
    array_free(&k->held);
    array_free(&k->unsaved);
    model_files_free(&k->models);
    checkpoint_writer_free(&k->writer);
}
