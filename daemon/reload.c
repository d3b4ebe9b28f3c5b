/* Loading the configuration, keys and models, and replacing them while the daemon runs. */
#include "daemon/reload.h"
#include "base/fail.h"
#include "daemon/publisher.h"

#include <systemd/sd-daemon.h>

gep_status setup_load(const flags *command_line, setup *out, gep_error *error) {
    *out = (setup){0};
    gep_status status = config_load(command_line, &out->config, error);
    if (!status)
        status = access_load(&out->config, &out->access, error);
    if (!status)
        status = models_load(&out->config, &out->models, error);
    if (status)
        setup_free(out);
    return status;
}

void setup_free(setup *s) {
    models_free(&s->models);
    access_free(&s->access);
    config_free(&s->config);
}

static const char *state_folder(const setup *s) {
    return s->config.state ? s->config.state : "";
}

static gep_status check_reloadable(const setup *old, const setup *fresh, gep_error *error) {
    bool same = strcmp(old->access.secret, fresh->access.secret) == 0 &&
                old->config.queue == fresh->config.queue &&
                old->config.max_message == fresh->config.max_message &&
                strcmp(state_folder(old), state_folder(fresh)) == 0;
    for (int r = 0; r < ROLE_COUNT; r++)
        same = same && strcmp(old->config.endpoints[r], fresh->config.endpoints[r]) == 0;
    return same ? GEP_OK
                : FAIL(error, GEP_ERROR_USAGE,
                       "the endpoints, secret-key, state, queue and max-message "
                       "cannot change while running; restart the daemon");
}

static void switch_streams(server *s) {
    for (stream *open = s->streams.oldest; open; open = open->newer) {
        const served_model *successor = models_find(&s->setup.models, open->model);
        gep_error error;
        if (gep_stream_switch(open->feed.stream, successor ? successor->decoder : NULL, &error) &&
            log_admit(s->log))
            log_line(s->log, LEVEL_WARNING, "stream %s keeps its old model: %s", open->name,
                     error.message);
    }
}

/* Streams of a model that has not changed go on as if there had been no reload. */
static void keep_unchanged(model_array *old, model_array *fresh) {
    for (served_model *m = fresh->at; m < array_end(fresh); m++) {
        served_model *same = (served_model *)models_find(old, m->name), loaded = *m;
        if (same && gep_model_fingerprint(same->model) == gep_model_fingerprint(m->model)) {
            *m = *same;
            *same = loaded;
        }
    }
}

/* The subscriptions that are waiting tell which keys their connections have. */
static void end_revoked(server *s, const access_list *fresh) {
    while (publisher_read(s))
        continue;
    for (role r = 0; r < ROLE_COUNT; r++)
        if (access_withdraws(&s->setup.access, fresh, r))
            connections_recheck(&s->sockets.clients[r], fresh);
}

static gep_status replace_setup(server *s, gep_error *error) {
    setup fresh;
    TRY(setup_load(s->command_line, &fresh, error));
    gep_status status = check_reloadable(&s->setup, &fresh, error);
    if (!status && !array_reserve(&s->retired, s->retired.count + s->setup.models.count))
        status = FAIL_MEMORY(error);
    if (status) {
        setup_free(&fresh);
        return status;
    }
    end_revoked(s, &fresh.access);
    keep_unchanged(&s->setup.models, &fresh.models);
    while (s->setup.models.count)
        s->retired.at[s->retired.count++] = s->setup.models.at[--s->setup.models.count];
    setup_free(&s->setup);
    s->setup = fresh;
    switch_streams(s);
    models_reap(&s->retired);
    s->counters.reloads++;
    return GEP_OK;
}

/* Frames that arrive meanwhile wait in ZeroMQ's queues. */
gep_status server_reload(server *s, gep_error *error) {
    sd_notify(0, "RELOADING=1");
    gep_status status = replace_setup(s, error);
    if (status)
        log_line(s->log, LEVEL_ERROR, "reload failed, so nothing changes: %s", error->message);
    else
        log_line(s->log, LEVEL_INFO, "reloaded %zu model(s)", s->setup.models.count);
    sd_notify(0, "READY=1");
    return status;
}
