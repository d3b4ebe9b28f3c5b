/* gep status and gep control */
#include "clients/c/message.h"
#include "clients/cli/cli.h"
#include "clients/cli/json.h"
#include "clients/cli/screen.h"

static gep_status ask(invocation *in, const char *op, const char *stream,
                      const gep_message **reply) {
    return gep_client_request(in->client, op, stream,
                              strcmp(op, "status") == 0 ? CONNECT_SECONDS : 60, reply, &in->error);
}

static void print_stream(const msgpack_object *entry) {
    char name[MAX_STREAM_NAME + 1] = "", model[MAX_STREAM_NAME + 1] = "";
    double frames = 0, missed = 0, silent = 0;
    wire_string(wire_find(entry, "stream"), name, sizeof name);
    wire_string(wire_find(entry, "model"), model, sizeof model);
    wire_number(wire_find(entry, "frames"), &frames);
    wire_number(wire_find(entry, "missed"), &missed);
    wire_number(wire_find(entry, "silent"), &silent);
    utf8_sanitize(name);
    utf8_sanitize(model);
    printf("  %-24s model %s, %.0f frames, %.0f missed, heard %.1f s ago\n", name, model, frames,
           missed, silent);
}

static gep_status run_status(invocation *in) {
    const gep_message *m = NULL;
    TRY(gep_client_connect(in->client, GEP_CONTROL, CONNECT_SECONDS, &in->error));
    TRY(ask(in, "status", NULL, &m));
    if (in->json)
        return json_print(json_from_wire(&m->reader.body), &in->error);
    printf("up        %.0f s, %.0f model(s), %.1f MiB\n", gep_message_number(m, "uptime"),
           gep_message_number(m, "models"), gep_message_number(m, "memory") / (1 << 20));
    printf("frames    %.0f, with %.0f missed in %.0f gap(s)\n", gep_message_number(m, "frames"),
           gep_message_number(m, "missed"), gep_message_number(m, "gaps"));
    printf("rejected  %.0f, of them %.0f duplicate and %.0f late\n",
           gep_message_number(m, "rejected"), gep_message_number(m, "duplicates"),
           gep_message_number(m, "late"));
    for (size_t i = 0; i < gep_message_count(m, "warnings"); i++)
        printf("warning   %s: %s\n", shown_text(m, "warnings.#.stream", i),
               shown_text(m, "warnings.#.message", i));
    printf("streams   %.0f\n", gep_message_number(m, "streams"));
    TRY(ask(in, "streams", NULL, &m));
    for (size_t i = 0; i < gep_message_count(m, "streams"); i++)
        print_stream(&message_find(m, "streams")->via.array.ptr[i]);
    return GEP_OK;
}

static gep_status run_control(invocation *in) {
    const gep_message *m = NULL;
    TRY(gep_client_connect(in->client, GEP_CONTROL, CONNECT_SECONDS, &in->error));
    TRY(ask(in, operand(in, 0), operand(in, 1), &m));
    return json_print(json_from_wire(&m->reader.body), &in->error);
}

const command status_command = {
    "status",    "[OPTION...]", "Show the daemon's counters and streams", 0, 0, FLAGS(JSON_FLAG),
    USES_CLIENT, run_status};

const command control_command = {
    "control",
    "OP [STREAM] [OPTION...]",
    "Send models, streams, latest, plan, tree, labels, segments, reset or reload; print the reply",
    1,
    2,
    FLAGS(JSON_FLAG),
    USES_CLIENT,
    run_control};
