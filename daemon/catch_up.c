/* The request `finals`, by which a subscriber fetches the segments and episodes that it missed. */
#include "daemon/catch_up.h"
#include "base/fail.h"
#include "proto/publish.h"

enum { FINALS_PER_REPLY = 4096 };

typedef ARRAY(const stream *) stream_list;
typedef ARRAY(kept_final) borrowed_finals;

static int64_t serial_of(const text *body) {
    wire_reader reader = {0};
    double serial = 0;
    if (wire_read(&reader, body->at, body->count, NULL) == GEP_OK)
        wire_number(wire_find(&reader.body, "serial"), &serial);
    wire_reader_free(&reader);
    return serial > 0 && serial < 0x1p62 ? (int64_t)serial : 0;
}

int64_t catch_up_published(const server *s) {
    const checkpoints *k = &s->checkpoints;
    for (size_t i = k->published; i < k->held.count; i++) {
        int64_t serial = k->held.at[i].final ? serial_of(&k->held.at[i].body) : 0;
        /* Those of an earlier epoch came from a file, so they may be fetched at once. */
        if (serial > s->epoch)
            return serial - 1;
    }
    return MAX(s->streams.serial, s->epoch);
}

static bool add_stream(stream_list *list, const stream *found) {
    return !found || !found->finals.last || array_push(list, found);
}

static gep_status select_streams(const server *s, stream_list *out, gep_error *error) {
    const stream_table *t = &s->streams;
    const msgpack_object *given = wire_find(&s->request.body, "streams");
    bool ok = true;
    if (!given) {
        for (const stream *open = t->oldest; ok && open; open = open->newer)
            ok = add_stream(out, open);
        for (size_t i = 0; ok && i < KEPT_CLOSED; i++)
            ok = add_stream(out, t->closed[i]);
        return ok ? GEP_OK : FAIL_MEMORY(error);
    }
    if (given->type != MSGPACK_OBJECT_ARRAY || given->via.array.size > FINALS_PER_REPLY)
        return FAIL(error, GEP_ERROR_MESSAGE,
                    "streams must be a list of up to %d names; leave it out for all",
                    FINALS_PER_REPLY);
    for (size_t i = 0; ok && i < given->via.array.size; i++) {
        char name[MAX_STREAM_NAME + 1];
        if (!wire_string(&given->via.array.ptr[i], name, sizeof name))
            continue;
        const stream *open = streams_find(t, name);
        ok = add_stream(out, open ? open : streams_find_closed(t, name));
    }
    return ok ? GEP_OK : FAIL_MEMORY(error);
}

static gep_status read_serial(const server *s, const char *key, int64_t *out, gep_error *error) {
    const msgpack_object *given = wire_find(&s->request.body, key);
    double value = 0;
    if (!given)
        return GEP_OK;
    if (!wire_number(given, &value) || !(value >= 0 && value < 0x1p62))
        return FAIL(error, GEP_ERROR_MESSAGE,
                    "%s must be the serial of a final message or a heartbeat", key);
    *out = (int64_t)value;
    return GEP_OK;
}

static int by_serial(const void *left, const void *right) {
    return ORDER(((const kept_final *)left)->serial, ((const kept_final *)right)->serial);
}

/* Keeps the earliest that fit in a reply, and lowers `until` to the last of them. */
static void cut_to_reply(borrowed_finals *found, int64_t *until) {
    array_sort(found, by_serial);
    if (found->count > FINALS_PER_REPLY) {
        found->count = FINALS_PER_REPLY;
        *until = array_last(found).serial;
    }
}

static gep_status select_finals(const stream_list *streams, int64_t after, int64_t *until,
                                borrowed_finals *out, gep_error *error) {
    for (size_t i = 0; i < streams->count; i++) {
        const final_log *log = &streams->at[i]->finals;
        for (const kept_final *f = log->kept.at; f < array_end(&log->kept); f++)
            if (f->serial > after && f->serial <= *until && !array_push(out, *f))
                return FAIL_MEMORY(error);
        if (out->count > 2 * (size_t)FINALS_PER_REPLY)
            cut_to_reply(out, until);
    }
    cut_to_reply(out, until);
    return GEP_OK;
}

gep_status catch_up_answer(server *s, text *out, gep_error *error) {
    int64_t after = 0, until = INT64_MAX;
    TRY(read_serial(s, "after", &after, error));
    TRY(read_serial(s, "until", &until, error));
    until = MIN(until, catch_up_published(s));
    stream_list streams = {0};
    borrowed_finals found = {0};
    gep_status status = select_streams(s, &streams, error);
    if (!status)
        status = select_finals(&streams, after, &until, &found, error);
    put_envelope(out, (origin){"", s->epoch}, 5);
    put_key_bool(out, "ok", true);
    put_key_int(out, "until", until);
    put_key_int(out, "forgotten", s->streams.forgotten);
    put_key_array(out, "streams", streams.count);
    for (size_t i = 0; i < streams.count; i++)
        put_text(out, streams.at[i]->name);
    put_key_array(out, "finals", found.count);
    for (const kept_final *f = found.at; f < array_end(&found); f++)
        text_add(out, f->body.at, f->body.count);
    array_free(&streams);
    array_free(&found);
    return status;
}
