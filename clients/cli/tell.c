/* gep tell */
#include "clients/cli/cli.h"
#include "proto/ingest.h"

#include <unistd.h>

/* The daemon answers only a refusal, and that within a frame or two. */
static const double refusal_seconds = 0.4;

static gep_status pack(invocation *in, int64_t mark, text *body) {
    const char *stream = operand(in, 0);
    size_t pairs = in->flags.operands.count / 2;
    if (!stream_name_valid(stream) || in->flags.operands.count % 2 == 0)
        return FAIL(&in->error, GEP_ERROR_USAGE,
                    "give a stream and then pairs, as in: gep tell kitchen done add_salt");
    put_map(body, 3);
    put_key_text(body, "stream", stream);
    put_key_int(body, "seq", mark);
    put_key_map(body, "tell", pairs);
    for (size_t i = 0; i < pairs; i++) {
        const char *key = operand(in, 1 + 2 * i);
        put_text(body, strcmp(key, "not-done") == 0 ? "not_done" : key);
        put_text(body, operand(in, 2 + 2 * i));
    }
    return body->failed ? FAIL_MEMORY(&in->error) : GEP_OK;
}

/* A refusal echoes `seq`, which tells it from those of the stream's frames. */
static gep_status await_refusal(invocation *in, int64_t mark) {
    for (double until = cli_now() + refusal_seconds; cli_now() < until;) {
        const gep_message *m = NULL;
        if (gep_client_receive(in->client, until - cli_now(), &m, NULL) == GEP_OK &&
            gep_message_number(m, "seq") == (double)mark && gep_message_text(m, "message"))
            return FAIL(&in->error, GEP_ERROR_VALUE, "%s", gep_message_text(m, "message"));
    }
    return GEP_OK;
}

static gep_status deliver(invocation *in, text *body) {
    int64_t mark = -(int64_t)getpid();
    const gep_message *reply = NULL;
    TRY(pack(in, mark, body));
    TRY(gep_client_subscribe(in->client, "error", operand(in, 0), &in->error));
    TRY(gep_client_connect(in->client, GEP_INGEST, CONNECT_SECONDS, &in->error));
    bool listening = cli_knows(in, "publish") &&
                     gep_client_connect(in->client, GEP_PUBLISH, CONNECT_SECONDS, NULL) == GEP_OK;
    /* The round trip also gives the daemon time to take the subscription. */
    if (cli_knows(in, "control") &&
        gep_client_connect(in->client, GEP_CONTROL, refusal_seconds, NULL) == GEP_OK &&
        gep_client_request(in->client, "plan", operand(in, 0), CONNECT_SECONDS, &reply, NULL) ==
            GEP_ERROR_UNKNOWN_STREAM)
        cli_warn("gep: no stream '%s' is open, so this opens it", operand(in, 0));
    TRY(gep_client_send_body(in->client, body->at, body->count, CONNECT_SECONDS, &in->error));
    TRY(gep_client_flush(in->client, CONNECT_SECONDS, &in->error));
    if (!listening)
        cli_warn("gep: sent, but a refusal cannot be heard without the daemon's --publish");
    return listening ? await_refusal(in, mark) : GEP_OK;
}

static gep_status run(invocation *in) {
    text body = {0};
    gep_status status = deliver(in, &body);
    text_free(&body);
    return status;
}

const command tell_command = {
    .name = "tell",
    .operands = "STREAM now|done|not_done|goal NAME [OPTION...]",
    .summary = "Tell a stream what is known for sure; name a step by its id or label",
    .least = 3,
    .most = 9,
    .flags = (const gep_option_info[]){{NULL, NULL, NULL}},
    .uses = USES_CLIENT,
    .run = run};
