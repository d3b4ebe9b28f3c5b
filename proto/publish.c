#include "proto/publish.h"

#include <gep/pack.h>

enum { ENVELOPE_KEYS = 3 };

static void put_origin(text *out, origin from) {
    put_key_int(out, "v", WIRE_VERSION);
    put_key_text(out, "stream", from.stream);
    put_key_int(out, "epoch", from.epoch);
}

void put_envelope(text *out, origin from, size_t more) {
    put_map(out, ENVELOPE_KEYS + more);
    put_origin(out, from);
}

static size_t open_body(text *out, origin from) {
    size_t opened = open_map(out);
    put_origin(out, from);
    return opened;
}

void put_prediction(text *out, origin from, const feed *f, size_t more) {
    if (gep_stream_complete(f->stream, NULL) != GEP_OK) {
        out->failed = true;
        return;
    }
    size_t body = open_body(out, from);
    put_key_object(out, "seq", &f->latest_seq);
    put_key_object(out, "time", &f->latest_time);
    put_key_float(out, "fps", gep_stream_fps(f->stream));
    put_key_int(out, "missed", f->counts.missed);
    close_map(out, body, ENVELOPE_KEYS + 4 + gep_pack_prediction(out, f->latest) + more);
}

void put_mistake(text *out, origin from, const gep_model *model, const gep_mistake *mistake,
                 const char *step_id) {
    size_t body = open_body(out, from);
    close_map(out, body, ENVELOPE_KEYS + gep_pack_mistake_with_step(out, model, mistake, step_id));
}

void put_checklist(text *out, origin from, const gep_checklist *checklist, size_t more) {
    size_t body = open_body(out, from);
    close_map(out, body, ENVELOPE_KEYS + gep_pack_checklist(out, checklist) + more);
}

static void put_event_with_room(text *out, origin from, const gep_event *event, time_span times,
                                size_t more) {
    size_t body = open_body(out, from);
    put_key_known(out, "start_time", times.start);
    put_key_known(out, "end_time", times.end);
    close_map(out, body, ENVELOPE_KEYS + 2 + gep_pack_event(out, event) + more);
}

void put_event(text *out, origin from, const gep_event *event, time_span times) {
    put_event_with_room(out, from, event, times, 0);
}

void put_final(text *out, origin from, const gep_event *event, time_span times, int64_t serial,
               int64_t previous, reception how) {
    put_event_with_room(out, from, event, times, 4);
    put_key_float(out, "fps", how.fps);
    if (event->segment)
        put_key_bool(out, "background",
                     event->segment->label == gep_model_background(event->model));
    else
        put_key_double(out, "arrived", how.arrived);
    put_key_int(out, "serial", serial);
    put_key_int(out, "previous", previous);
}

void put_error(text *out, origin from, const gep_error *error, const msgpack_object *seq) {
    bool known = seq->type != MSGPACK_OBJECT_NIL;
    put_envelope(out, from, 2 + (size_t)known);
    put_key_text(out, "code", gep_status_name(error->status));
    put_key_text(out, "message", error->message);
    if (known)
        put_key_object(out, "seq", seq);
}

void put_again(text *out, const msgpack_object *body, int64_t epoch, size_t more) {
    const msgpack_object *old_epoch = wire_find(body, "epoch");
    put_map(out, body->via.map.size + more);
    for (size_t i = 0; i < body->via.map.size; i++) {
        const msgpack_object_kv *pair = &body->via.map.ptr[i];
        msgpack_pack_object(PACKER(out), pair->key);
        if (&pair->val == old_epoch)
            put_int(out, epoch);
        else
            msgpack_pack_object(PACKER(out), pair->val);
    }
}
