/* Prometheus's text format, from each daemon's latest heartbeat. */
#include "clients/monitor/board.h"

static void put_label_value(text *out, const char *value) {
    text_put(out, "\"");
    for (; *value; value++)
        text_format(out, "%s%c", strchr("\"\\\n", *value) ? "\\" : "",
                    *value == '\n' ? 'n' : *value);
    text_put(out, "\"");
}

/* `key` and `value` are a second label, or NULL. */
static void put_sample(text *out, const char *name, const watched_daemon *d, const char *key,
                       const char *value, double sample) {
    text_format(out, "gep_%s{daemon=", name);
    put_label_value(out, d->endpoint);
    if (key) {
        text_format(out, ",%s=", key);
        put_label_value(out, value);
    }
    text_format(out, "} %.15g\n", sample);
}

static void put_family(text *out, const char *name, const char *type, const char *help) {
    text_format(out, "# HELP gep_%s %s\n# TYPE gep_%s %s\n", name, help, name, type);
}

static void put_latency(text *out, const watched_daemon *d) {
    const json_t *latency = json_object_get(d->status, "latency"),
                 *counts = json_object_get(latency, "counts");
    double total = 0;
    for (size_t i = 0; i < json_array_size(counts); i++) {
        const json_t *bound = json_array_get(json_object_get(latency, "bounds"), i);
        char shown[32] = "+Inf";
        if (bound)
            (void)snprintf(shown, sizeof shown, "%g", json_number_value(bound));
        put_sample(out, "frame_latency_seconds_bucket", d, "le", shown,
                   total += json_number_value(json_array_get(counts, i)));
    }
    if (!counts)
        return;
    put_sample(out, "frame_latency_seconds_sum", d, NULL, NULL,
               json_number_value(json_object_get(latency, "sum")));
    put_sample(out, "frame_latency_seconds_count", d, NULL, NULL, total);
}

static void put_counts(text *out, const char *name, const watched_daemon *d, const char *key,
                       const named_counts *all, const double *values) {
    for (size_t i = 0; i < all->names.count; i++)
        put_sample(out, name, d, key, all->names.at[i], values[i]);
}

static void put_episodes(text *out, const watched_daemon *d, bool complete) {
    const named_counts *all = &d->tallies.episodes[complete];
    put_counts(out, "episodes_total", d,
               complete ? "complete=\"true\",goal" : "complete=\"false\",goal", all, all->counts);
}

static void put_tallies(text *out, const watched_daemon *first, const watched_daemon *end) {
    put_family(out, "episodes_total", "counter",
               "Episodes with an action, by goal and completeness.");
    for (const watched_daemon *d = first; d < end; d++) {
        put_episodes(out, d, true);
        put_episodes(out, d, false);
    }
    put_family(out, "mistakes_total", "counter", "Mistakes of finished episodes, by kind.");
    for (const watched_daemon *d = first; d < end; d++)
        put_counts(out, "mistakes_total", d, "kind", &d->tallies.mistakes,
                   d->tallies.mistakes.counts);
    put_family(out, "step_seconds", "summary", "How long the steps of finished episodes took.");
    for (const watched_daemon *d = first; d < end; d++) {
        const named_counts *steps = &d->tallies.steps;
        put_counts(out, "step_seconds_sum", d, "step", steps, steps->seconds);
        put_counts(out, "step_seconds_count", d, "step", steps, steps->counts);
    }
}

void report_metrics(const board *b, text *out) {
    static const char *const plain[][4] = {
        {"frames_total", "frames", "counter", "Frames accepted."},
        {"rejected_total", "rejected", "counter", "Messages refused."},
        {"failed_writes_total", "failed_writes", "counter",
         "State files that could not be written."},
        {"evicted_total", "evicted", "counter", "Stalled subscribers that were disconnected."},
        {"missed_frames_total", "missed", "counter", "Frames lost in gaps."},
        {"reloads_total", "reloads", "counter", "Reloads that succeeded."},
        {"streams", "streams", "gauge", "Streams that are open."},
        {"memory_bytes", "memory", "gauge", "Resident memory of the daemon."}};
    const watched_daemon *first = b->daemons, *end = b->daemons + b->count;
    put_family(out, "up", "gauge", "1 if the daemon's heartbeat is fresh.");
    for (const watched_daemon *d = first; d < end; d++)
        put_sample(out, "up", d, NULL, NULL, !daemon_is_stale(d));
    for (size_t i = 0; i < COUNT_OF(plain); i++) {
        put_family(out, plain[i][0], plain[i][2], plain[i][3]);
        for (const watched_daemon *d = first; d < end; d++)
            if (d->status)
                put_sample(out, plain[i][0], d, NULL, NULL,
                           json_number_value(json_object_get(d->status, plain[i][1])));
    }
    put_family(out, "rejections_total", "counter", "Messages refused, by error code.");
    for (const watched_daemon *d = first; d < end; d++) {
        const char *code = NULL;
        json_t *count = NULL;
        json_object_foreach (json_object_get(d->status, "rejections"), code, count)
            put_sample(out, "rejections_total", d, "code", code, json_number_value(count));
    }
    put_tallies(out, first, end);
    put_family(out, "frame_latency_seconds", "histogram",
               "From taking a frame to publishing its prediction.");
    for (const watched_daemon *d = first; d < end; d++)
        put_latency(out, d);
}
