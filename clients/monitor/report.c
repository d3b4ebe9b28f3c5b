/* The JSON that the page polls. */
#include "clients/cli/cli.h"
#include "clients/cli/json.h"
#include "clients/monitor/board.h"

#include <math.h>

static const char *condition(const watched_daemon *d, const watched_stream *s) {
    if (!s->prediction.count && json_array_size(s->errors))
        return "refused";
    if (s->closed)
        return "ended";
    return daemon_is_stale(d) || cli_now() - s->heard > fmax(STALE_SECONDS, 3 / s->fps) ? "stale"
                                                                                        : "live";
}

static json_t *value_at(const msgpack_object *body, const char *part, const char *key) {
    return json_from_wire(wire_find(wire_find(body, part), key));
}

static json_t *summary(const watched_daemon *d, size_t index, const watched_stream *s,
                       const msgpack_object *body) {
    return json_pack(
        "{sI ss ss sf sf so so so so so so so so so sI sI}", "daemon", (json_int_t)index, "name",
        s->name, "state", condition(d, s), "silent", cli_now() - s->heard, "rate", s->rate,
        "current", value_at(body, "current", "label"), "p", value_at(body, "current", "p"), "next",
        value_at(body, "next", "label"), "next_p", value_at(body, "next", "p"), "in",
        value_at(body, "next", "in"), "when", value_at(body, "next", "when"), "end",
        value_at(body, "next", "end"), "finish", json_from_wire(wire_find(body, "finish")), "fit",
        json_from_wire(wire_find(body, "fit")), "errors", (json_int_t)json_array_size(s->errors),
        "mistakes", (json_int_t)json_array_size(json_object_get(s->plan, "mistakes")));
}

static void add_detail(json_t *out, const watched_stream *s, const msgpack_object *body) {
    json_t *raw = json_array();
    for (const raw_run *run = s->raw.at; run < array_end(&s->raw); run++)
        json_array_append_new(
            raw, json_pack("[so]", s->raw_labels.at[run->label], json_finite(run->start)));
    json_object_update_new(out,
                           json_pack("{so so sO? sO? sO? sO?}", "prediction", json_from_wire(body),
                                     "raw", raw, "tree", s->tree, "notices", s->errors, "episodes",
                                     s->episodes, "plan", s->plan));
}

void report_state(board *b, size_t daemon_index, const char *stream, text *out) {
    json_t *daemons = json_array(), *streams = json_array();
    wire_reader reader = {0};
    for (size_t i = 0; i < b->count; i++) {
        watched_daemon *d = &b->daemons[i];
        json_array_append_new(daemons, json_pack("{ss sb sO?}", "endpoint", d->endpoint, "stale",
                                                 daemon_is_stale(d), "status", d->status));
        for (size_t j = 0; j < d->streams.count; j++) {
            watched_stream *s = d->streams.at[j];
            if (stream && (i != daemon_index || strcmp(s->name, stream) != 0))
                continue;
            const msgpack_object *body =
                wire_read(&reader, s->prediction.at, s->prediction.count, NULL) ? NULL
                                                                                : &reader.body;
            json_t *row = summary(d, i, s, body);
            if (stream) {
                add_detail(row, s, body);
                board_refresh(d, s);
            }
            json_array_append_new(streams, row);
        }
    }
    json_t *all =
        json_pack("{so so sb}", "daemons", daemons, "streams", streams, "journal", b->has_journal);
    char *dumped = json_dumps(all, JSON_COMPACT | JSON_REAL_PRECISION(9));
    out->failed |= !dumped;
    text_put(out, dumped ? dumped : "");
    free(dumped);
    json_decref(all);
    wire_reader_free(&reader);
}
