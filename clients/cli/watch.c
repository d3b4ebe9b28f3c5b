/* gep watch */
#include "clients/c/message.h"
#include "clients/cli/cli.h"
#include "clients/cli/date.h"
#include "clients/cli/json.h"
#include "clients/cli/screen.h"

#include <math.h>
#include <unistd.h>

static void print_prediction(const gep_message *m) {
    printf("%s frame %.0f: now %s %.2f, next %s %.2f", shown_text(m, "stream", 0),
           gep_message_number(m, "frame"), shown_text(m, "current.label", 0),
           gep_message_number(m, "current.p"), shown_text(m, "next.label", 0),
           gep_message_number(m, "next.p"));
    if (gep_message_text(m, "next.label"))
        printf(" in %.1f s", gep_message_number(m, "next.in"));
    printf(", ahead");
    for (size_t i = 0; i < gep_message_count(m, "future"); i++)
        printf(" %s*%.0f", shown_text(m, "future.#.label", i),
               shown_number(m, "future.#.frames", i));
    printf(", fit %.2f", gep_message_number(m, "fit"));
    for (size_t i = 0; i < gep_message_count(m, "skipped"); i++)
        printf("%s %s", i ? "" : ", skipped", shown_text(m, "skipped.#.label", i));
    printf("\n");
}

static void print_plan(const gep_message *m) {
    printf("%s plan %s:", shown_text(m, "stream", 0), shown_text(m, "goal", 0));
    for (size_t i = 0; i < gep_message_count(m, "steps"); i++)
        printf("%s %s %s", i ? "," : "", shown_text(m, "steps.#.label", i),
               shown_text(m, "steps.#.state", i));
    printf("\n");
}

static void print_mistake(const gep_message *m) {
    printf("%s mistake %s %s", shown_text(m, "stream", 0), shown_text(m, "kind", 0),
           shown_text(m, "label", 0));
    if (gep_message_text(m, "other"))
        printf(" with %s", shown_text(m, "other", 0));
    if (gep_message_number(m, "withdrawn") == 1)
        printf(": withdrawn");
    else
        printf(" at frame %.0f, %.2f", gep_message_number(m, "frame"), gep_message_number(m, "p"));
    if (gep_message_text(m, "step"))
        printf(", step %s", shown_text(m, "step", 0));
    printf("\n");
}

static void print_line(const gep_message *m) {
    const char *kind = gep_message_kind(m), *stream = shown_text(m, "stream", 0);
    double start = gep_message_number(m, "start"), end = gep_message_number(m, "end");
    if (strcmp(kind, "prediction") == 0)
        print_prediction(m);
    else if (strcmp(kind, "plan") == 0)
        print_plan(m);
    else if (strcmp(kind, "mistake") == 0)
        print_mistake(m);
    else if (strcmp(kind, "segment") == 0)
        printf("%s segment %.0f-%.0f: %s%s\n", stream, start, end, shown_text(m, "label", 0),
               gep_message_number(m, "expected") == 1 ? "" : " (off the grammar)");
    else if (strcmp(kind, "episode") == 0)
        printf("%s episode %.0f-%.0f: %s, %s (%s)\n", stream, start, end, shown_text(m, "goal", 0),
               gep_message_number(m, "complete") == 1 ? "complete" : "incomplete",
               shown_text(m, "reason", 0));
    else
        printf("%s error %s: %s\n", stream, shown_text(m, "code", 0), shown_text(m, "message", 0));
}

/* A step is a final segment of an action. The time is this computer's, as the message comes. */
static void print_event(const gep_message *m) {
    const char *kind = gep_message_kind(m);
    bool is_step = strcmp(kind, "segment") == 0 && gep_message_number(m, "background") != 1;
    if (!is_step && !string_among(kind, "mistake episode error"))
        return;
    char date[DATE_SIZE];
    printf("%s ", date_text(date_now(), date));
    if (is_step)
        printf("%s step %s, %.1f s\n", shown_text(m, "stream", 0), shown_text(m, "label", 0),
               (gep_message_number(m, "end") - gep_message_number(m, "start")) /
                   gep_message_number(m, "fps"));
    else
        print_line(m);
}

static gep_status print_message(invocation *in, const gep_message *m) {
    if (in->json) {
        json_t *body = json_from_wire(&m->reader.body);
        if (json_object_get(body, "kind"))
            json_object_set(body, "mistake", json_object_get(body, "kind"));
        json_object_set_new(body, "kind", json_string(gep_message_kind(m)));
        TRY(json_print(body, &in->error));
    } else if (!is_empty_episode(m)) {
        (option(in, "events") ? print_event : print_line)(m);
    }
    return fflush(stdout) == 0 ? GEP_OK : FAIL(&in->error, GEP_ERROR_IO, "cannot write the output");
}

static gep_status follow(invocation *in, screen *view, double limit) {
    double heard = cli_now(), epoch = NAN;
    bool silent = false, closed = false;
    while (!cli_stopped() && limit > 0 && !(closed && option(in, "once"))) {
        const gep_message *m = NULL;
        gep_status status = gep_client_receive(in->client, 0.1, &m, &in->error);
        if (status && status != GEP_ERROR_TIMEOUT)
            return status;
        heard = m ? cli_now() : heard;
        /* What was queued before the daemon went is no sign of life. */
        bool gone =
            cli_now() - heard > STALE_SECONDS || !gep_client_connected(in->client, GEP_PUBLISH);
        if (!view && !silent && gone)
            cli_warn("gep: the daemon is silent; waiting for it to come back");
        silent = gone;
        if (m && !view && !isnan(epoch) && gep_message_number(m, "epoch") != epoch)
            cli_warn("gep: the daemon has restarted, with a new epoch");
        if (m) {
            epoch = gep_message_number(m, "epoch");
            limit -= strcmp(gep_message_kind(m), "prediction") == 0;
            closed = gep_message_text(m, "reason") &&
                     strcmp(gep_message_text(m, "reason"), "finished") != 0;
        }
        if (m && view)
            screen_take(view, m);
        else if (m && strcmp(gep_message_kind(m), "status") != 0)
            TRY(print_message(in, m));
        if (view)
            screen_draw(view, silent, false);
    }
    return GEP_OK;
}

static gep_status run(invocation *in) {
    static const char *const kinds[] = {"prediction", "segment", "episode", "error"};
    double limit = INFINITY;
    TRY(flags_number(&in->flags, "count", 1, 1e15, &limit, &in->error));
    bool events = option(in, "events") != NULL;
    for (size_t i = events; i < COUNT_OF(kinds); i++)
        TRY(gep_client_subscribe(in->client, kinds[i], operand(in, 0), &in->error));
    /* A program that reads the JSON may know only the kinds above. */
    bool all_kinds = !in->json || option(in, "checklist");
    if (all_kinds && !events)
        TRY(gep_client_subscribe(in->client, "plan", operand(in, 0), &in->error));
    if (all_kinds || events)
        TRY(gep_client_subscribe(in->client, "mistake", operand(in, 0), &in->error));
    TRY(gep_client_subscribe(in->client, "status", NULL, &in->error));
    TRY(gep_client_connect(in->client, GEP_PUBLISH, CONNECT_SECONDS, &in->error));
    cli_catch_signals();
    const char *terminal = getenv("TERM");
    if (in->json || events || !isatty(STDOUT_FILENO) || (terminal && strcmp(terminal, "dumb") == 0))
        return follow(in, NULL, limit);
    screen view = {.dirty = true};
    gep_status status = follow(in, &view, limit);
    screen_draw(&view, false, true);
    screen_free(&view);
    return status;
}

const command watch_command = {
    "watch",
    "[STREAM] [OPTION...]",
    "Follow predictions: a timeline on a terminal, lines in a pipe",
    0,
    1,
    FLAGS({"count", "N", "stop after this many predictions"},
          {"events", NULL, "only steps, mistakes and episodes, on a dated line each"},
          {"once", NULL, "stop when a stream closes"},
          {"checklist", NULL, "with --json: print plans and mistakes too"}, JSON_FLAG),
    USES_CLIENT,
    run};
