#include "daemon/server.h"
#include "daemon/checkpoints.h"
#include "daemon/control.h"
#include "daemon/ingest_loop.h"
#include "daemon/publisher.h"
#include "daemon/reload.h"
#include "daemon/resume.h"

#include "base/fail.h"
#include "daemon/reload_result.h"

#include <sys/time.h>
#include <systemd/sd-daemon.h>

enum { TICKS_PER_BEAT = 4, DRAIN_MILLISECONDS = 1000 };

/* While the daemon itself stood still, no stream was silent: its frames are waiting. */
static void forgive_silence(server *s, uint64_t stall, uint64_t now) {
    for (stream *open = s->streams.oldest; open; open = open->newer)
        open->heard = MIN(open->heard + stall, now);
}

static void close_idle_streams(server *s, uint64_t now) {
    double idle = s->setup.config.idle * 1000;
    while (idle > 0 && s->streams.oldest && (double)(now - s->streams.oldest->heard) >= idle)
        ingest_loop_close(s, s->streams.oldest, GEP_REASON_IDLE);
}

/* The watchdog is fed from here, so that a stuck loop starves it. */
static void on_tick(uv_timer_t *timer) {
    server *s = timer->data;
    watcher_take_turn(ingest_loop_read, s);
    uv_update_time(&s->loop);
    uint64_t now = uv_now(&s->loop), elapsed = now - s->last_tick;
    bool stalled = elapsed > 2 * (uint64_t)TICK_MILLISECONDS;
    s->last_tick = now;
    if (stalled)
        forgive_silence(s, elapsed, now);
    else
        close_idle_streams(s, now);
    checkpoints_tick(s, stalled);
    models_reap(&s->retired);
    publisher_check_memory(s);
    log_tick(s->log, now);
    sd_notify(0, "WATCHDOG=1");
    if (s->ticks++ % TICKS_PER_BEAT == 0) {
        publisher_beat(s);
        receipts_age(&s->receipts);
        budget_refresh(&s->budget);
    }
    watcher_check(&s->subscriptions);
    for (role r = 0; r < ROLE_COUNT; r++)
        watcher_check(&s->clients[r]);
}

static void on_signal(uv_signal_t *handle, int number) {
    server *s = handle->data;
    s->reload_wanted |= number == SIGHUP;
    s->stopping |= number != SIGHUP;
}

static bool read_zap(void *context) {
    server *s = context;
    return access_answer(&s->setup.access, s->sockets.zap, s->log);
}

static bool watch_signals(server *s) {
    static const int numbers[] = {SIGTERM, SIGINT, SIGHUP};
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        s->signals[i].data = s;
        if (uv_signal_init(&s->loop, &s->signals[i]) ||
            uv_signal_start(&s->signals[i], on_signal, numbers[i]))
            return false;
    }
    return true;
}

static gep_status start_from_state(server *s, gep_error *error) {
    size_t files = 0;
    TRY(checkpoints_start(s, error));
    if (checkpoints_is_on(&s->checkpoints))
        TRY(resume_streams(s, &files, error));
    if (files)
        checkpoints_await_reconnection(&s->checkpoints);
    return GEP_OK;
}

/* Saves every stream, and closes those that could not resume. */
static void stop_into_state(server *s) {
    checkpoints_save_all(s);
    for (stream *open = s->streams.oldest, *newer; open; open = newer) {
        newer = open->newer;
        if (!checkpoints_will_resume(s, open))
            ingest_loop_close(s, open, GEP_REASON_SHUTDOWN);
    }
    checkpoints_stop(s);
}

static gep_status start(server *s, gep_error *error) {
    bool ok = watch_signals(s);
    TRY(sockets_open(&s->sockets, &s->setup.config, &s->setup.access, s->log, error));
    budget_start(&s->budget);
    TRY(start_from_state(s, error));
    uv_update_time(&s->loop);
    void **of = s->sockets.of;
    ok = ok && waker_start(&s->waker, &s->loop, s->sockets.context, of[ROLE_INGEST]) &&
         watcher_start(&s->subscriptions, &s->loop, of[ROLE_PUBLISH], publisher_read, s) &&
         watcher_start(&s->requests, &s->loop, of[ROLE_CONTROL], control_read, s);
    for (connections *c = s->sockets.clients; ok && c < s->sockets.clients + ROLE_COUNT; c++)
        ok = watcher_start(&s->clients[c->role], &s->loop, c->events, connections_read, c);
    s->timer.data = s;
    if (!ok || (s->sockets.zap && !watcher_start(&s->zap, &s->loop, s->sockets.zap, read_zap, s)) ||
        uv_timer_init(&s->loop, &s->timer) ||
        uv_timer_start(&s->timer, on_tick, TICK_MILLISECONDS, TICK_MILLISECONDS))
        return FAIL(error, GEP_ERROR_IO,
                    "cannot start the event loop; raise the limits on open files and tasks");
    log_line(s->log, LEVEL_INFO, "ready: %zu model(s), ingest %s, publish %s, control %s",
             s->setup.models.count, s->sockets.bound[ROLE_INGEST], s->sockets.bound[ROLE_PUBLISH],
             s->sockets.bound[ROLE_CONTROL]);
    sd_notify(0, "READY=1");
    return GEP_OK;
}

/* Frames get a share before each turn of the loop, so that no flood of requests starves them. */
static void serve(server *s) {
    for (uv_run(&s->loop, UV_RUN_NOWAIT); !s->stopping; uv_run(&s->loop, UV_RUN_NOWAIT)) {
        gep_error error;
        /* Signals that came together cost one reload. */
        if (s->reload_wanted)
            reload_result_tell(server_reload(s, &error) ? &error : NULL);
        s->reload_wanted = false;
        waker_arm(&s->waker, &s->loop);
        while (!waker_is_due(&s->waker))
            ingest_loop_await(s);
        watcher_take_turn(ingest_loop_read, s);
    }
}

/* The loop may still turn after this, for state files to be written. */
static void stop_listening(server *s) {
    waker_stop(&s->waker);
    watcher_stop(&s->subscriptions);
    watcher_stop(&s->requests);
    watcher_stop(&s->zap);
    for (role r = 0; r < ROLE_COUNT; r++)
        watcher_stop(&s->clients[r]);
    sockets_close_role(&s->sockets, ROLE_INGEST);
    sockets_close_role(&s->sockets, ROLE_CONTROL);
}

/* Decodes the frames that have already arrived, and keeps each stream or sends its last messages.
 */
static void flush(server *s) {
    sd_notify(0, "STOPPING=1");
    uint64_t until = uv_hrtime() + (uint64_t)DRAIN_MILLISECONDS * 1000000;
    while (uv_hrtime() < until && ingest_loop_read(s))
        continue;
    uv_timer_stop(&s->timer);
    stop_listening(s);
    if (checkpoints_is_on(&s->checkpoints)) {
        stop_into_state(s);
    } else {
        log_line(s->log, LEVEL_INFO, "stopping: closing %zu stream(s)", s->streams.index.count);
        while (s->streams.oldest)
            ingest_loop_close(s, s->streams.oldest, GEP_REASON_SHUTDOWN);
    }
    /* Senders need not send again what this confirms. */
    if (s->receipts.all.count)
        publisher_beat(s);
}

static void close_handle(uv_handle_t *handle, void *unused) {
    (void)unused;
    if (!uv_is_closing(handle))
        uv_close(handle, NULL);
}

/* Signals stay caught until the last messages are out. */
static void release(server *s) {
    stop_listening(s);
    sockets_close(&s->sockets);
    checkpoints_free(&s->checkpoints);
    uv_walk(&s->loop, close_handle, NULL);
    uv_run(&s->loop, UV_RUN_DEFAULT);
    uv_loop_close(&s->loop);
    streams_free(&s->streams);
    models_free(&s->retired);
    ingest_free(&s->message);
    wire_reader_free(&s->request);
    text_free(&s->body);
    publisher_free(&s->publisher);
    receipts_free(&s->receipts);
}

gep_status server_run(const flags *command_line, setup *initial, logger *log, gep_error *error) {
    struct timeval now;
    gettimeofday(&now, NULL);
    server s = {.command_line = command_line,
                .log = log,
                .setup = *initial,
                .epoch = (int64_t)now.tv_sec * 1000000 + now.tv_usec};
    gep_status status = GEP_OK;
    if (uv_loop_init(&s.loop) != 0) {
        status =
            FAIL(error, GEP_ERROR_IO, "cannot make an event loop; raise the limit on open files");
    } else {
        s.started = s.last_tick = uv_now(&s.loop);
        status = start(&s, error);
        if (!status) {
            serve(&s);
            flush(&s);
        }
        release(&s);
    }
    setup_free(&s.setup);
    return status;
}
