/* gep monitor */
#include "clients/cli/cli.h"
#include "clients/monitor/web.h"
#include "clients/web/address.h"

typedef struct {
    invocation *in;
    uv_loop_t loop;
    uv_timer_t timer;
    uv_signal_t signals[2];
    board board;
    web web;
    bool reported_stale[MAX_DAEMONS];
} monitor;

static gep_status add_daemon(monitor *m) {
    invocation *in = m->in;
    size_t index = m->board.count++;
    watched_daemon *d = &m->board.daemons[index];
    TRY(daemons_open(in, index, &d->client, &d->endpoint));
    return board_watch(d, nth_option(in, "control", index) || !nth_option(in, "publish", index),
                       &m->loop, &in->error);
}

static gep_status listen_for_browsers(monitor *m) {
    web_address address;
    TRY(web_address_read(m->in, "127.0.0.1:5614", &address, &m->web.hosts));
    TRY(web_start(&m->web, &m->loop, address.host, address.port, &m->in->error));
    printf("http://%s:%d/\n", address.shown, m->web.port);
    (void)fflush(stdout);
    return GEP_OK;
}

static void on_tick(uv_timer_t *timer) {
    monitor *m = timer->data;
    board_tend(&m->board);
    board_expire(&m->board);
    for (size_t i = 0; i < m->board.count; i++) {
        bool stale = daemon_is_stale(&m->board.daemons[i]);
        if (stale != m->reported_stale[i])
            cli_warn(stale ? "gep: no daemon answers at %s; waiting for one" : "gep: %s answers",
                     m->board.daemons[i].endpoint);
        m->reported_stale[i] = stale;
    }
}

static void on_signal(uv_signal_t *handle, int number) {
    (void)number;
    uv_stop(handle->loop);
}

static gep_status serve(monitor *m) {
    TRY(daemons_check(m->in));
    m->web.journal = option(m->in, "journal");
    m->board.has_journal = m->web.journal != NULL;
    while (m->board.count < daemons_count(m->in))
        TRY(add_daemon(m));
    uv_signal_start(&m->signals[0], on_signal, SIGINT);
    uv_signal_start(&m->signals[1], on_signal, SIGTERM);
    TRY(listen_for_browsers(m));
    uv_timer_start(&m->timer, on_tick, (uint64_t)(CONNECT_SECONDS * 1000), 1000);
    uv_run(&m->loop, UV_RUN_DEFAULT);
    return GEP_OK;
}

static gep_status run(invocation *in) {
    monitor m = {.in = in, .web.board = &m.board, .timer.data = &m};
    (void)signal(SIGPIPE, SIG_IGN);
    if (uv_loop_init(&m.loop) || uv_timer_init(&m.loop, &m.timer) ||
        uv_signal_init(&m.loop, &m.signals[0]) || uv_signal_init(&m.loop, &m.signals[1]))
        return FAIL(&in->error, GEP_ERROR_IO,
                    "cannot make an event loop; raise the limit on open files");
    gep_status status = serve(&m);
    uv_close((uv_handle_t *)&m.timer, NULL);
    uv_close((uv_handle_t *)&m.signals[0], NULL);
    uv_close((uv_handle_t *)&m.signals[1], NULL);
    board_stop(&m.board);
    web_stop(&m.web);
    uv_run(&m.loop, UV_RUN_DEFAULT);
    web_stop(&m.web);
    uv_loop_close(&m.loop);
    board_free(&m.board);
    names_free(&m.web.hosts);
    return status;
}

const command monitor_command = {
    "monitor",
    "[OPTION...]",
    "Serve a live web page, /metrics and /healthz; repeat --publish for more daemons",
    0,
    0,
    FLAGS({"listen", "ADDRESS:PORT", "where to serve; port 0 takes a free one (127.0.0.1:5614)"},
          {"allow-host", "NAME", "also answer to this name in Host (repeatable)"},
          {"journal", "FILE.db", "add a history page from this journal"},
          {"insecure", NULL, "listen beyond loopback, with no login"}),
    USES_CLIENT,
    run};
