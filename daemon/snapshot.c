#include "daemon/snapshot.h"

#include "base/fail.h"
#include "daemon/store.h"
#include "proto/publish.h"

/* Format 2 added the model's fingerprint and the tickets of tells. */
enum { STATE_FORMAT = 2 };

static void archive_ticket(archive *a, ticket *t) {
    archive_string(a, t->sender, sizeof t->sender);
    ARCHIVE_COUNT(a, t->number);
}

static void archive_tellers(archive *a, producers *p) {
    size_t count = 0;
    while (count < KEPT_TELLERS && *p->told[count].sender)
        count++;
    count = archive_length(a, count, KEPT_TELLERS);
    for (size_t i = 0; i < count; i++)
        archive_ticket(a, &p->told[i]);
}

static void archive_identity(archive *a, stream *s) {
    archive_string(a, s->name, sizeof s->name);
    archive_string(a, s->model, sizeof s->model);
    archive_require(a, stream_name_valid(s->name) && stream_name_valid(s->model));
    ARCHIVE_COUNT(a, s->frames);
    ARCHIVE_COUNT(a, s->segments);
    archive_ticket(a, &s->producers.taken);
}

static void write_messages(archive *a, stream *s, const final_array *finals) {
    archive_length(a, s->recent_sizes.count, KEPT_SEGMENTS);
    for (size_t i = 0, offset = 0; i < s->recent_sizes.count; i++) {
        text body = {.at = s->recent.at + offset, .count = (size_t)s->recent_sizes.at[i]};
        archive_text(a, &body);
        offset += body.count;
    }
    archive_length(a, finals->count, SIZE_MAX);
    for (final_message *m = finals->at; m < array_end(finals); m++) {
        ARCHIVE_BOOL(a, m->is_episode);
        archive_text(a, &m->body);
    }
    text latest = {0};
    if (s->feed.latest)
        put_prediction(&latest, (origin){s->name, 0}, &s->feed, 0);
    archive_allocated(a, !latest.failed);
    archive_text(a, s->feed.latest ? &latest : &s->resumed_prediction);
    text_free(&latest);
}

gep_status snapshot_write(stream *s, const final_array *finals, text *out, gep_error *error) {
    archive a = {.out = out};
    archive_bits(&a, STORE_SIGNATURE);
    archive_int(&a, STATE_FORMAT, STATE_FORMAT, STATE_FORMAT);
    archive_identity(&a, s);
    archive_tellers(&a, &s->producers);
    final_log_archive(&a, &s->finals);
    write_messages(&a, s, finals);
    if (archive_int(&a, s->feed.stream != NULL, 0, 1)) {
        archive_bits(&a, gep_model_fingerprint(s->feed.model));
        TRY(feed_save(&s->feed, &a, error));
    }
    if (a.out_of_memory)
        return FAIL_MEMORY(error);
    return a.failed ? FAIL(error, GEP_ERROR_LIMIT, "a count or a time is too large to be saved")
                    : GEP_OK;
}

typedef struct {
    archive a;
    int64_t epoch;
    text raw;
    wire_reader wire;
} reader;

/* Leaves `out` empty if the message is. */
static void read_message(reader *r, text *out) {
    archive_text(&r->a, &r->raw);
    text_clear(out);
    if (r->raw.count &&
        archive_require(&r->a, wire_read(&r->wire, r->raw.at, r->raw.count, NULL) == GEP_OK))
        put_again(out, &r->wire.body, r->epoch, 0);
    archive_allocated(&r->a, !out->failed);
}

static void read_messages(reader *r, stream *s, final_array *finals) {
    archive *a = &r->a;
    text body = {0};
    size_t count = archive_length(a, 0, MIN((size_t)s->segments, (size_t)KEPT_SEGMENTS));
    for (s->segments -= (int64_t)count; count && !a->failed; count--) {
        read_message(r, &body);
        if (archive_require(a, body.count > 0))
            stream_remember(s, &body);
    }
    text_free(&body);
    ARCHIVE_ARRAY(a, finals, SIZE_MAX);
    for (final_message *m = finals->at; m < array_end(finals) && !a->failed; m++) {
        ARCHIVE_BOOL(a, m->is_episode);
        read_message(r, &m->body);
        archive_require(a, m->body.count > 0);
    }
    read_message(r, &s->resumed_prediction);
}

static gep_status check_sound(const archive *a, gep_error *error) {
    if (a->out_of_memory)
        return FAIL_MEMORY(error);
    return a->failed ? FAIL(error, GEP_ERROR_FORMAT, "it is corrupt") : GEP_OK;
}

static gep_status read_stream(reader *r, snapshot *out, gep_error *error) {
    archive *a = &r->a;
    archive_seal(a);
    archive_require(a, archive_bits(a, 0) == STORE_SIGNATURE);
    int64_t format = archive_int(a, 0, 1, INT32_MAX);
    if (!a->failed && format > STATE_FORMAT)
        return FAIL(error, GEP_ERROR_FORMAT, "it has format %lld, and this release reads up to %d",
                    (long long)format, STATE_FORMAT);
    archive_identity(a, out->stream);
    if (format >= 2) {
        archive_tellers(a, &out->stream->producers);
        final_log_archive(a, &out->stream->finals);
    }
    read_messages(r, out->stream, &out->finals);
    out->is_open = archive_int(a, 0, 0, 1);
    out->has_fingerprint = out->is_open && format >= 2;
    if (out->has_fingerprint)
        out->fingerprint = archive_bits(a, 0);
    archive_require(a, out->is_open || a->at == a->end);
    out->rest = *a;
    return check_sound(a, error);
}

gep_status snapshot_read(const text *bytes, int64_t epoch, snapshot *out, gep_error *error) {
    reader r = {.a = archive_of_bytes(bytes->at, bytes->count), .epoch = epoch};
    *out = (snapshot){.stream = NEW(stream, 1)};
    gep_status status = out->stream ? read_stream(&r, out, error) : FAIL_MEMORY(error);
    text_free(&r.raw);
    wire_reader_free(&r.wire);
    return status;
}

gep_status snapshot_restore(snapshot *saved, const served_model *served, gep_error *error) {
    archive a = saved->rest;
    feed *f = &saved->stream->feed;
    gep_status status = feed_restore(f, &a, served->decoder, served->model, error);
    archive_require(&a, a.at == a.end);
    if (!status)
        status = check_sound(&a, error);
    if (status) {
        feed_close(f);
        *f = (feed){0};
    }
    return status;
}

void snapshot_free(snapshot *saved) {
    for (final_message *m = saved->finals.at; m < array_end(&saved->finals); m++)
        text_free(&m->body);
    array_free(&saved->finals);
    stream_free(saved->stream);
}
