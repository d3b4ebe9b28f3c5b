/* The body of the heartbeat and of the reply to `status`. */
#include "daemon/status.h"
#include "daemon/catch_up.h"
#include "proto/publish.h"

static const uint64_t latency_microseconds[LATENCY_BUCKETS] = {
    5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10000, 100000};

void status_count_latency(counters *c, uint64_t nanoseconds) {
    size_t bucket = 0;
    while (bucket < LATENCY_BUCKETS && nanoseconds > 1000 * latency_microseconds[bucket])
        bucket++;
    c->latency[bucket]++;
    c->latency_nanoseconds += nanoseconds;
}

void status_put_timing(text *out, const feed_counts *counts) {
    put_key_int(out, "gaps", counts->gaps);
    put_key_int(out, "missed", counts->missed);
    put_key_int(out, "duplicates", counts->duplicates);
    put_key_int(out, "late", counts->late);
    put_key_int(out, "restarts", counts->restarts);
}

static void put_rejections(text *out, const counters *c) {
    size_t kinds = 0;
    for (size_t code = 0; code < STATUS_COUNT; code++)
        kinds += c->rejections[code] > 0;
    put_key_map(out, "rejections", kinds);
    for (size_t code = 0; code < STATUS_COUNT; code++)
        if (c->rejections[code])
            put_key_int(out, gep_status_name((gep_status)code), c->rejections[code]);
}

static void put_latency(text *out, const counters *c) {
    put_key_map(out, "latency", 3);
    put_key_double(out, "sum", (double)c->latency_nanoseconds / 1e9);
    put_key_array(out, "bounds", LATENCY_BUCKETS);
    for (size_t i = 0; i < LATENCY_BUCKETS; i++)
        msgpack_pack_double(PACKER(out), (double)latency_microseconds[i] / 1e6);
    put_key_array(out, "counts", LATENCY_BUCKETS + 1);
    for (size_t i = 0; i <= LATENCY_BUCKETS; i++)
        put_int(out, c->latency[i]);
}

void status_rate_warning(const stream *open, text *out) {
    text_format(out,
                "its frames arrive at about %.3g a second but are decoded at %g fps, so durations "
                "are wrong; send `time` or `fps` with them",
                open->other_rate, gep_stream_fps(open->feed.stream));
}

const char status_rivals_warning[] =
    "two producers send frames under this name, and they are mixed "
    "into one stream; give each a name of its own";

static bool has_warning(const stream *open) {
    return open->other_rate > 0 || open->producers.rivals;
}

static void put_warnings(text *out, const stream_table *streams) {
    enum { MAX_WARNINGS = 16 };
    size_t count = 0;
    text message = {0};
    for (const stream *open = streams->oldest; open; open = open->newer)
        count += has_warning(open) && count < MAX_WARNINGS;
    put_key_array(out, "warnings", count);
    for (const stream *open = streams->oldest; open && count; open = open->newer) {
        if (!has_warning(open))
            continue;
        count--;
        text_clear(&message);
        if (open->producers.rivals)
            text_put(&message, status_rivals_warning);
        else
            status_rate_warning(open, &message);
        put_map(out, 2);
        put_key_text(out, "stream", open->name);
        put_key_text(out, "message", text_string(&message));
    }
    text_free(&message);
}

void status_put(server *s, text *out, bool with_receipts) {
    feed_counts timing = s->counters.timing;
    for (const stream *open = s->streams.oldest; open; open = open->newer)
        feed_counts_add(&timing, &open->feed.counts);
    size_t memory = 0;
    uv_resident_set_memory(&memory);
    put_envelope(out, (origin){"", s->epoch}, 19 + TIMING_KEYS + (size_t)with_receipts);
    put_key_bool(out, "ok", true);
    put_key_text(out, "version", gep_version());
    put_key_double(out, "uptime", (double)(uv_now(&s->loop) - s->started) / 1000);
    put_key_int(out, "frames", s->counters.frames);
    put_key_int(out, "rejected", s->counters.rejected);
    put_key_int(out, "streams", (int64_t)s->streams.index.count);
    put_key_int(out, "opened", s->counters.opened);
    put_key_int(out, "models", (int64_t)s->setup.models.count);
    put_key_int(out, "retired", (int64_t)s->retired.count);
    put_key_int(out, "reloads", s->counters.reloads);
    put_key_int(out, "resumed", s->checkpoints.resumed);
    put_key_int(out, "failed_writes", s->checkpoints.writer.failures);
    put_key_int(out, "evicted", s->publisher.evicted);
    put_key_int(out, "serial", catch_up_published(s));
    put_key_int(out, "memory", (int64_t)memory);
    status_put_timing(out, &timing);
    put_rejections(out, &s->counters);
    put_warnings(out, &s->streams);
    put_latency(out, &s->counters);
    put_key_map(out, "endpoints", ROLE_COUNT);
    for (int r = 0; r < ROLE_COUNT; r++)
        put_key_text(out, role_names[r], s->sockets.bound[r]);
    if (with_receipts) {
        put_key(out, "receipts");
        receipts_put(&s->receipts, out);
    }
}
