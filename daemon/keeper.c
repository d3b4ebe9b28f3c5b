#include "base/fail.h"
#include "daemon/server.h"

#include <math.h>

/* In ticks. A stream is saved this long after it changes, which leaves time to write it within a
 * second. */
enum { SAVE_TICKS = 3 };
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

/* Where no --idle says when state is stale. */
static const double day = 86400;

static bool hold(keeper *k, const char *kind, const char *name, const text *body) {
    held_message m = {.kind = kind,
                      .final = strcmp(kind, "segment") == 0 || strcmp(kind, "episode") == 0,
                      .tick = k->ticks};
    m.job = m.final ? k->scribe.given + 1 : 0;
    memcpy(m.name, name, strlen(name));
    text_add(&m.body, body->at, body->count);
    if (!body->failed && !m.body.failed && array_push(&k->held, m))
        return true;
    text_free(&m.body);
    return false;
}

static bool is_held(const keeper *k, const char *name) {
    for (size_t i = k->published; i < k->held.count; i++)
        if (strcmp(k->held.at[i].name, name) == 0)
            return true;
    return false;
}

void keeper_send(server *s, stream *from, const char *kind, bool final) {
    keeper *k = &s->keeper;
    /* Nothing may overtake the end of an earlier stream of this name. */
    from->follows_another = from->follows_another && is_held(k, from->name);
    if (!keeper_is_on(k) || !(final || from->follows_another) ||
        !hold(k, kind, from->name, &s->body))
        outlet_send(s, kind, from->name, &s->body);
    from->has_held |= final;
}

static void publish_due(server *s) {
    keeper *k = &s->keeper;
    for (; k->published < k->held.count && k->ticks >= k->quiet_until; k->published++) {
        held_message *m = &k->held.at[k->published];
        if (m->job > k->scribe.finished && k->ticks - m->tick < PATIENT_TICKS)
            return;
        if (m->job > k->scribe.finished && log_admit(s->log))
            log_line(s->log, LEVEL_WARNING,
                     "stream '%s': a %s is published before its state is written; check the disk",
                     m->name, m->kind);
        outlet_send(s, m->kind, m->name, &m->body);
        m->tick = k->ticks;
    }
}

/* The bodies are borrowed. */
static bool list_finals(const keeper *k, const char *name, final_array *out) {
    for (const held_message *m = k->held.at; m < array_end(&k->held); m++)
        if (m->final && strcmp(m->name, name) == 0 &&
            !array_push(out, (final_message){.is_episode = *m->kind == 'e', .body = m->body}))
            return false;
    return true;
}

/* A stream that cannot be saved, or has closed with nothing left to say, loses its file. */
static void save(server *s, stream *saved) {
    keeper *k = &s->keeper;
    final_array finals = {0};
    text content = {0};
    gep_error error;
    gep_status status = list_finals(k, saved->name, &finals) ? GEP_OK : FAIL_MEMORY(&error);
    bool room = k->scribe.waiting.count < MAX_WAITING || k->stopping;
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
        scribe_add(&k->scribe, saved->name, &content);
    }
    saved->has_held = false;
    array_free(&finals);
}

static void note_change(keeper *k, stream *changed) {
    if (!changed->unsaved && array_push(&k->unsaved, changed)) {
        changed->unsaved = true;
        changed->changed = k->ticks;
    }
}

static void forget_change(keeper *k, size_t index) {
    k->unsaved.at[index]->unsaved = false;
    memmove(k->unsaved.at + index, k->unsaved.at + index + 1,
            (--k->unsaved.count - index) * sizeof(stream *));
}

void keeper_note(server *s, stream *changed) {
    keeper *k = &s->keeper;
    if (!keeper_is_on(k))
        return;
    if (changed->has_held || !changed->feed.stream)
        save(s, changed);
    if (changed->feed.stream)
        note_change(k, changed);
    for (size_t i = 0; !changed->feed.stream && changed->unsaved; i++)
        if (k->unsaved.at[i] == changed)
            forget_change(k, i);
}

static bool is_due(const keeper *k, const stream *changed) {
    return k->ticks - changed->changed >= (k->ticks <= k->hurried_until ? 1 : SAVE_TICKS);
}

static void on_progress(void *context) {
    server *s = context;
    keeper *k = &s->keeper;
    publish_due(s);
    if (scribe_is_busy(&k->scribe))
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
    keeper *k = &s->keeper;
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
            scribe_add(&k->scribe, m->name, &(text){0});
        array_free(&later);
    }
    k->published -= count;
    if (count)
        memmove(k->held.at, k->held.at + count, (k->held.count -= count) * sizeof(held_message));
}

void keeper_tick(server *s, bool stalled) {
    keeper *k = &s->keeper;
    if (!keeper_is_on(k) || k->stopping)
        return;
    if (stalled || !k->ticks)
        k->hurried_until = k->ticks + HURRIED_TICKS;
    if (++k->ticks > DELIVERY_TICKS)
        forget_delivered(s, k->ticks - DELIVERY_TICKS);
    on_progress(s);
}

static gep_status adopt(server *s, const char *name, stream *found, const final_array *finals,
                        gep_error *error) {
    keeper *k = &s->keeper;
    if (strcmp(found->name, name) != 0)
        return FAIL(error, GEP_ERROR_FORMAT, "it is corrupt, or has been renamed");
    if (found->feed.stream && (double)s->streams.index.count >= s->setup.config.max_streams)
        return FAIL(error, GEP_ERROR_LIMIT, "--max-streams is reached");
    if (!streams_add(&s->streams, found))
        return FAIL_MEMORY(error);
    for (const final_message *m = finals->at; m < array_end(finals); m++)
        if (hold(k, m->is_episode ? "episode" : "segment", name, &m->body))
            array_last(&k->held).job = 0;
    found->has_file = true;
    found->heard = uv_now(&s->loop);
    k->resumed += found->feed.stream != NULL;
    if (!found->feed.stream)
        streams_retire(&s->streams, found);
    return GEP_OK;
}

static void resume(server *s, const char *name) {
    const store *folder = &s->keeper.scribe.store;
    double idle = s->setup.config.idle;
    text bytes = {0};
    final_array finals = {0};
    stream *found = NULL;
    gep_error error;
    if (store_read(folder, name, idle > 0 ? idle : day, &bytes, &error) ||
        snapshot_read(&bytes, &s->setup.models, s->epoch, &found, &finals, &error) ||
        adopt(s, name, found, &finals, &error)) {
        if (log_admit(s->log))
            log_line(s->log, LEVEL_WARNING, "stream '%s' begins anew, without its state in %s: %s",
                     name, folder->path, error.message);
        store_remove(folder, name);
        stream_free(found);
    }
    finals_free(&finals);
    text_free(&bytes);
}

gep_status keeper_start(server *s, gep_error *error) {
    keeper *k = &s->keeper;
    if (!s->setup.config.state)
        return GEP_OK;
    k->scribe = (scribe){.loop = &s->loop, .log = s->log, .on_progress = on_progress, .context = s};
    TRY(store_open(&k->scribe.store, s->setup.config.state, error));
    names saved = {0};
    gep_status status = store_list(&k->scribe.store, &saved, error);
    for (size_t i = 0; !status && i < saved.count; i++)
        resume(s, saved.at[i]);
    if (saved.count)
        log_line(s->log, LEVEL_INFO, "resumed %lld stream(s) from %s", (long long)k->resumed,
                 k->scribe.store.path);
    k->quiet_until = saved.count ? RECONNECT_TICKS : 0;
    names_free(&saved);
    return status;
}

/* After this every stream has a file with no published message in it, if it can have one. */
static void settle(server *s) {
    keeper *k = &s->keeper;
    do {
        scribe_finish(&k->scribe);
        publish_due(s);
        forget_delivered(s, UINT64_MAX);
        on_progress(s);
    } while (scribe_is_busy(&k->scribe));
}

static bool will_resume(const server *s, const stream *open) {
    const served_model *served = models_find(&s->setup.models, open->model);
    text bytes = {0};
    bool saved = served &&
                 gep_model_fingerprint(served->model) == gep_model_fingerprint(open->feed.model) &&
                 store_read(&s->keeper.scribe.store, open->name, INFINITY, &bytes, NULL) == GEP_OK;
    text_free(&bytes);
    return saved;
}

void keeper_stop(server *s) {
    keeper *k = &s->keeper;
    if (!keeper_is_on(k))
        return;
    k->stopping = true;
    for (stream *open = s->streams.oldest; k->scribe.failures && open; open = open->newer)
        note_change(k, open);
    settle(s);
    for (stream *open = s->streams.oldest, *newer; open; open = newer) {
        newer = open->newer;
        if (!will_resume(s, open))
            intake_close(s, open, GEP_REASON_SHUTDOWN);
    }
    settle(s);
    log_line(s->log, LEVEL_INFO, "stopping: %zu stream(s) are kept in %s", s->streams.index.count,
             k->scribe.store.path);
}

void keeper_free(keeper *k) {
    for (held_message *m = k->held.at; m < array_end(&k->held); m++)
        text_free(&m->body);
    array_free(&k->held);
    array_free(&k->unsaved);
    scribe_free(&k->scribe);
}
