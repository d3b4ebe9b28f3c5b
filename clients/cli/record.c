/* gep record. Each message is one line in one write(), so a kill can cost the last line at most. */
#include "base/file.h"
#include "base/output.h"
#include "clients/c/client.h"
#include "clients/cli/cli.h"
#include "clients/cli/json.h"
#include "proto/ingest.h"

#include <errno.h>
#include <math.h>
#include <unistd.h>

typedef struct {
    invocation *in;
    const char *path;
    int file;
    double began, epoch;
    json_t *next_frame; /* by open stream */
    json_t *restarted;  /* those of them that have not been heard since a restart */
    ingest message;
} recorder;

static gep_status write_line(recorder *r, json_t *value) {
    char *line = value ? json_dumps(value, JSON_COMPACT) : NULL;
    json_decref(value);
    if (!line)
        return FAIL_MEMORY(&r->in->error);
    size_t size = strlen(line);
    line[size++] = '\n';
    bool written = write_whole(r->file, line, size);
    int cause = errno;
    free(line);
    return written ? GEP_OK
                   : FAIL(&r->in->error, GEP_ERROR_IO, "%s: cannot write it (%s); check the disk",
                          r->path, strerror(cause));
}

static json_t *seconds_so_far(const recorder *r) {
    return json_real(round((cli_now() - r->began) * 1024) / 1024);
}

static gep_status write_end(recorder *r, const char *stream) {
    return write_line(
        r, json_pack("{so ss sb}", "at", seconds_so_far(r), "stream", stream, "end", true));
}

/* JSON has no infinity, which a logit may be. */
static json_t *from_floats(const wire_floats *values) {
    json_t *out = json_array();
    for (size_t i = 0; i < values->count; i++)
        json_array_append_new(out, json_real(fmax(values->at[i], -1e38)));
    return out;
}

static gep_status write_frame(recorder *r, const msgpack_object_bin *packed) {
    TRY(ingest_read(&r->message, packed->ptr, packed->size, &r->in->error));
    json_t *line = json_pack("{so}", "at", seconds_so_far(r));
    json_object_update_new(line, json_from_wire(&r->message.reader.body));
    json_object_set_new(line, "at", seconds_so_far(r));
    json_object_del(line, "end");
    json_object_del(line, "ticket");
    if (r->message.has_probs && !r->message.by_name)
        json_object_set_new(line, "probs", from_floats(&r->message.probs));
    if (r->message.has_next)
        json_object_set_new(line, "next_probs", from_floats(&r->message.next_probs));
    return write_line(r, line);
}

static gep_status note_epoch(recorder *r, const gep_message *m) {
    double epoch = gep_message_number(m, "epoch");
    bool same = epoch == r->epoch;
    r->epoch = epoch;
    return same || json_object_update(r->restarted, r->next_frame) == 0
               ? GEP_OK
               : FAIL_MEMORY(&r->in->error);
}

/* A stream that the new daemon did not resume is over, though the old one never said so. */
static gep_status note_resumption(recorder *r, const char *stream, double frame) {
    if (json_object_del(r->restarted, stream) != 0 || frame > 0)
        return GEP_OK;
    json_object_del(r->next_frame, stream);
    return write_end(r, stream);
}

static gep_status take(recorder *r, const gep_message *m) {
    const char *stream = gep_message_text(m, "stream");
    const msgpack_object *packed = message_find(m, "message");
    TRY(note_epoch(r, m));
    if (!stream || strcmp(gep_message_kind(m), "input") != 0)
        return GEP_OK;
    TRY(note_resumption(r, stream, gep_message_number(m, "frame")));
    json_t *expected = json_object_get(r->next_frame, stream);
    double frame = gep_message_number(m, "frame"), lost = frame - json_number_value(expected);
    if (!packed || packed->type != MSGPACK_OBJECT_BIN)
        return json_object_del(r->next_frame, stream) == 0 ? write_end(r, stream) : GEP_OK;
    if (lost < 0)
        cli_warn("gep: %s: the daemon went back to frame %.0f, so the replay may differ", stream,
                 frame);
    else if (lost > 0)
        cli_warn("gep: %s: frames before %.0f are not in the recording, so its replay may differ",
                 stream, frame);
    TRY(write_frame(r, &packed->via.bin));
    json_object_set_new(r->next_frame, stream, json_real(frame + ingest_has_input(&r->message)));
    return GEP_OK;
}

static gep_status record(recorder *r, const gep_message *first, double limit) {
    invocation *in = r->in;
    cli_catch_signals();
    cli_warn("gep: recording to %s", r->path);
    TRY(take(r, first));
    limit -= message_find(first, "message") != NULL;
    while (limit > 0) {
        const gep_message *m = NULL;
        bool stopping = cli_stopped();
        gep_status status = gep_client_receive(in->client, stopping ? 0 : 0.2, &m, &in->error);
        if (status == GEP_ERROR_TIMEOUT && !stopping)
            continue;
        if (status)
            return status == GEP_ERROR_TIMEOUT ? GEP_OK : status;
        TRY(take(r, m));
        limit = (stopping ? fmin(limit, 20000) : limit) - (message_find(m, "message") != NULL);
    }
    return GEP_OK;
}

/* An old recording is replaced only once the new one's header is on the disk. */
static gep_status begin_file(invocation *in, const char *path, int *file) {
    char line[64];
    int size = snprintf(line, sizeof line, "{\"gep_recording\":%d}\n", GEP_RECORDING_FORMAT);
    const text header = {.at = line, .count = (size_t)size};
    if (strcmp(path, "-") == 0) {
        if (write_whole(STDOUT_FILENO, header.at, header.count) &&
            (*file = dup(STDOUT_FILENO)) >= 0)
            return GEP_OK;
        return FAIL(&in->error, GEP_ERROR_IO, "-: cannot write it (%s); check the disk",
                    strerror(errno));
    }
    output_kind kind = option(in, "force") ? OUTPUT_REPLACE : OUTPUT_NEW;
    gep_status status = output_open(path, kind, &header, file, &in->error);
    if (status && errno == EEXIST)
        return FAIL(&in->error, GEP_ERROR_IO,
                    "%s: cannot create it (%s); pass --force to replace it", path,
                    strerror(EEXIST));
    return status;
}

static gep_status run(invocation *in) {
    double limit = INFINITY;
    const char *path = option(in, "output") ? option(in, "output")
                       : operand(in, 0)     ? operand(in, 0)
                                            : "-";
    TRY(flags_number(&in->flags, "count", 1, 1e15, &limit, &in->error));
    TRY(gep_client_subscribe(in->client, "input", option(in, "stream"), &in->error));
    TRY(gep_client_subscribe(in->client, "status", NULL, &in->error));
    TRY(client_subscribe(in->client, HEARTBEAT_NOW, &in->error));
    TRY(gep_client_connect(in->client, GEP_PUBLISH, CONNECT_SECONDS, &in->error));
    /* Only a message shows that the daemon has taken the subscriptions. */
    const gep_message *first = NULL;
    TRY(gep_client_receive(in->client, STALE_SECONDS, &first, &in->error));
    int file = -1;
    TRY(begin_file(in, path, &file));
    recorder r = {.in = in,
                  .path = path,
                  .file = file,
                  .began = cli_now(),
                  .next_frame = json_object(),
                  .restarted = json_object()};
    gep_status status =
        r.next_frame && r.restarted ? record(&r, first, limit) : FAIL_MEMORY(&in->error);
    json_decref(r.next_frame);
    json_decref(r.restarted);
    ingest_free(&r.message);
    gep_status closed = output_close(path, file, status ? NULL : &in->error);
    return status ? status : closed;
}

const command record_command = {
    "record",
    "[FILE] [OPTION...]",
    "Save the frames that the daemon accepts, for gep send or gep parse",
    0,
    1,
    FLAGS({"output", "FILE", "the same as FILE; -o for short (standard output)"},
          {"stream", "NAME", "only this stream"}, {"count", "N", "stop after this many frames"},
          {"force", NULL, "replace the file if it exists"}),
    USES_CLIENT,
    run};
