#include "daemon/snapshot.h"

#include "base/fail.h"
#include "proto/publish.h"

enum { STATE_FORMAT = 1 };

/* "gepstate", as its bytes lie in the file. */
static const uint64_t signature = 0x6574617473706567;

static void archive_identity(archive *a, stream *s) {
    archive_string(a, s->name, sizeof s->name);
    archive_string(a, s->model, sizeof s->model);
    archive_require(a, stream_name_valid(s->name) && stream_name_valid(s->model));
    ARCHIVE_COUNT(a, s->frames);
    ARCHIVE_COUNT(a, s->segments);
    ticket *taken = &s->producers.taken;
    archive_string(a, taken->sender, sizeof taken->sender);
    ARCHIVE_COUNT(a, taken->number);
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
    archive_bits(&a, signature);
    archive_int(&a, STATE_FORMAT, STATE_FORMAT, STATE_FORMAT);
    archive_identity(&a, s);
    write_messages(&a, s, finals);
    if (archive_int(&a, s->feed.stream != NULL, 0, 1))
        TRY(feed_save(&s->feed, &a, error));
    final_log_archive(&a, &s->finals);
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

static gep_status read_stream(reader *r, const model_array *models, stream *s, final_array *finals,
                              gep_error *error) {
    archive *a = &r->a;
    archive_seal(a);
    archive_require(a, archive_bits(a, 0) == signature);
    int64_t format = archive_int(a, 0, 1, INT32_MAX);
    if (!a->failed && format != STATE_FORMAT)
        return FAIL(error, GEP_ERROR_FORMAT, "it has format %lld, and this release reads %d",
                    (long long)format, STATE_FORMAT);
    archive_identity(a, s);
    read_messages(r, s, finals);
    if (archive_int(a, 0, 0, 1)) {
        const served_model *served = models_find(models, s->model);
        if (!served)
            return FAIL(error, GEP_ERROR_UNKNOWN_MODEL, "its model '%s' is no longer served",
                        s->model);
        TRY(feed_restore(&s->feed, a, served->decoder, served->model, error));
    }
    /* The files of the first release end here. */
    if (a->at != a->end)
        final_log_archive(a, &s->finals);
    if (archive_require(a, a->at == a->end))
        return GEP_OK;
    return a->out_of_memory ? FAIL_MEMORY(error) : FAIL(error, GEP_ERROR_FORMAT, "it is corrupt");
}

gep_status snapshot_read(const text *bytes, const model_array *models, int64_t epoch, stream **out,
                         final_array *finals, gep_error *error) {
    reader r = {.a = archive_of_bytes(bytes->at, bytes->count), .epoch = epoch};
    *out = NEW(stream, 1);
    gep_status status = *out ? read_stream(&r, models, *out, finals, error) : FAIL_MEMORY(error);
    text_free(&r.raw);
    wire_reader_free(&r.wire);
    if (status) {
        stream_free(*out);
        *out = NULL;
    }
    return status;
}

void finals_free(final_array *finals) {
    for (final_message *m = finals->at; m < array_end(finals); m++)
        text_free(&m->body);
    array_free(finals);
}
