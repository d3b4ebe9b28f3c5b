#include "daemon/finals.h"

#include "proto/wire.h"

void final_log_add(final_log *log, int64_t serial, const text *body) {
    log->last = serial;
    kept_final added = {.serial = serial};
    text_add(&added.body, body->at, body->count);
    if (body->failed || added.body.failed || !array_push(&log->kept, added)) {
        text_free(&added.body);
        return;
    }
    log->bytes += body->count;
    size_t dropped = 0;
    for (; log->bytes > KEPT_FINAL_BYTES && dropped + 1 < log->kept.count; dropped++) {
        log->bytes -= log->kept.at[dropped].body.count;
        text_free(&log->kept.at[dropped].body);
    }
    array_drop_front(&log->kept, dropped);
}

void final_log_archive(archive *a, final_log *log) {
    wire_reader reader = {0};
    int64_t serial = 0;
    ARCHIVE_COUNT(a, log->last);
    ARCHIVE_ARRAY(a, &log->kept, KEPT_FINAL_BYTES);
    for (kept_final *f = log->kept.at; f < array_end(&log->kept) && !a->failed; f++) {
        serial += archive_int(a, f->serial - serial, 0, log->last - serial);
        f->serial = serial;
        archive_text(a, &f->body);
        if (archive_restores(a)) {
            archive_require(a, wire_read(&reader, f->body.at, f->body.count, NULL) == GEP_OK);
            log->bytes += f->body.count;
        }
    }
    wire_reader_free(&reader);
}

void final_log_free(final_log *log) {
    for (kept_final *f = log->kept.at; f < array_end(&log->kept); f++)
        text_free(&f->body);
    array_free(&log->kept);
    *log = (final_log){0};
}
