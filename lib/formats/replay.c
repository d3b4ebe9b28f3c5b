/* gep_recording: from a recording's frames to ingest messages. */
#include "base/fail.h"
#include "base/pack.h"
#include "formats/labels.h"
#include "formats/recording.h"

#include <gep/recording.h>

#include <math.h>

/* As the protocol has it. */
enum { MAX_STREAM_BYTES = 128, MAX_PLACE = 40 };

struct gep_recording {
    recording reader;
    names labels, strings;
    encoding encoding;
    const char *stream, *default_stream, *model;
    double fps, untimed_fps;
    bool keeps_names;

    size_t frames;
    size_t keys; /* in `keyed` so far */
    text keyed, body;
    char warning[WARNING_SIZE];
    char name[MAX_STREAM_BYTES + 1], place[MAX_PLACE];
    gep_recorded latest;
};

gep_status gep_recording_new(const char *name, gep_recording **out, gep_error *error) {
    gep_recording *r = *out = NEW(gep_recording, 1);
    if (r && (r->reader.file.in.name = names_keep(&r->strings, name))) {
        r->reader.file.in.encoding = &r->encoding;
        return GEP_OK;
    }
    gep_recording_free(r);
    *out = NULL;
    return FAIL_MEMORY(error);
}

void gep_recording_free(gep_recording *r) {
    if (!r)
        return;
    recording_free(&r->reader);
    names_free(&r->labels);
    names_free(&r->strings);
    text_free(&r->keyed);
    text_free(&r->body);
    free(r);
}

gep_status gep_recording_set(gep_recording *r, const char *name, const char *value,
                             gep_error *error) {
    const struct {
        const char *name, **field;
    } texts[] = {{"stream", &r->stream},
                 {"default-stream", &r->default_stream},
                 {"model", &r->model},
                 {"video", &r->reader.file.videos.wanted},
                 {"select", &r->reader.file.rows.select},
                 {"background", &r->reader.file.background},
                 {"encoding", &r->encoding.stated}};
    if (strcmp(name, "encoding") == 0)
        TRY(encoding_check(value, error));
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        if (strcmp(name, texts[i].name) == 0)
            return (*texts[i].field = names_keep(&r->strings, value)) ? GEP_OK : FAIL_MEMORY(error);
    if (string_among(name, "fps untimed-fps model-fps"))
        return number_parse(value, *name == 'f'   ? &r->fps
                                   : *name == 'u' ? &r->untimed_fps
                                                  : &r->reader.fps)
                   ? GEP_OK
                   : FAIL(error, GEP_ERROR_USAGE, "%s must be a number, not '%s'", name, value);
    if (strcmp(name, "keep-names") == 0) {
        r->keeps_names = strcmp(value, "0") != 0;
        return GEP_OK;
    }
    if (!string_among(name, "label labels"))
        return FAIL(error, GEP_ERROR_USAGE, "a recording has no setting '%s'; see gep/recording.h",
                    name);
    r->reader.file.labels = &r->labels;
    if (strcmp(name, "labels") == 0)
        return labels_load(value, &(label_reading){.encoding = &r->encoding}, &r->labels, error);
    return names_append(&r->labels, value) < 0 ? FAIL_MEMORY(error) : GEP_OK;
}

gep_status gep_recording_feed(gep_recording *r, const void *bytes, size_t size, bool last,
                              gep_error *error) {
    r->reader.fps = r->fps > 0 ? r->fps : r->reader.fps;
    return row_reader_feed(&r->reader.file, bytes, size, last, error);
}

static void set_name(gep_recording *r, const char *written) {
    const char *base = path_base(r->reader.file.in.name), *name = r->stream;
    const char *const others[] = {written, r->reader.file.videos.wanted, r->default_stream,
                                  strcmp(base, "-") == 0 ? "stdin" : base};
    for (size_t i = 0; !name; i++)
        name = others[i];
    const char *dot = name == base ? strrchr(base, '.') : NULL;
    size_t length =
        MIN(dot && dot > name ? (size_t)(dot - name) : strlen(name), sizeof r->name - 1);
    memcpy(r->name, name, length);
    r->name[length] = '\0';
    utf8_sanitize(r->name);
}

static void put_datum(text *out, const datum *d) {
    if (d->kind == DATUM_MAP)
        put_map(out, d->count);
    else if (d->kind == DATUM_LIST)
        put_array(out, d->count);
    else if (d->kind == DATUM_BOOL)
        put_bool(out, d->number != 0);
    else if (d->whole)
        put_int(out, d->integer);
    else if (d->kind == DATUM_NUMBER)
        put_double(out, d->number);
    else
        put_text(out, d->text);
    FOR_EACH_MEMBER (member, d) {
        if (member->key)
            put_text(out, member->key);
        put_datum(out, member);
    }
}

/* Counts a key, and returns where its value goes. */
static text *add_key(gep_recording *r, const char *key) {
    r->keys++;
    put_text(&r->keyed, key);
    return &r->keyed;
}

static void put_name(text *out, const named_score *s) {
    if (s->name)
        put_text(out, s->name);
    else
        put_int(out, s->id);
}

static void put_scores(gep_recording *r, const score_list *list) {
    if (list->bare) {
        put_name(add_key(r, "label"), list->entries.at);
        return;
    }
    put_array(add_key(r, "probs"), list->entries.count);
    for (const named_score *s = list->entries.at; s < array_end(&list->entries); s++)
        put_double(&r->keyed, s->value);
    if (list->unnamed)
        return;
    put_array(add_key(r, "labels"), list->entries.count);
    for (const named_score *s = list->entries.at; s < array_end(&list->entries); s++)
        put_name(&r->keyed, s);
}

static void put_input(gep_recording *r, const recorded *found) {
    const names *header = &r->reader.file.frames.header;
    if (r->keeps_names && r->reader.file.table.by_name)
        header = &r->labels;
    if (found->scores)
        put_scores(r, found->scores);
    if (found->row) {
        r->keys++;
        put_key_floats(&r->keyed, "probs", found->row, found->width);
    }
    if (found->row && header->count)
        put_array(add_key(r, "labels"), header->count);
    for (size_t i = 0; found->row && i < header->count; i++)
        put_text(&r->keyed, header->at[i]);
    if (!found->detections)
        return;
    put_double(add_key(r, "time"), found->detections->end);
    put_array(add_key(r, "detections"), found->width);
    for (const detection_row *d = found->detections; d < found->detections + found->width; d++) {
        put_map(&r->keyed, 4);
        put_key_text(&r->keyed, "label", d->label);
        put_key_double(&r->keyed, "start", d->start);
        put_key_double(&r->keyed, "end", d->end);
        put_key_double(&r->keyed, "p", d->p);
    }
}

/* What a message says beside its frame, unless the caller has said otherwise. */
static void put_own_keys(gep_recording *r, const recorded *found, bool timed) {
    FOR_EACH_MEMBER (member, found->message) {
        bool replaced = strcmp(member->key, "stream") == 0 ||
                        (timed && strcmp(member->key, "time") == 0) ||
                        (r->model && strcmp(member->key, "model") == 0) ||
                        (r->fps > 0 && strcmp(member->key, "fps") == 0) ||
                        (found->scores && string_among(member->key, "probs labels label"));
        bool is_label = found->scores && r->reader.file.labels && member->kind == DATUM_NUMBER &&
                        label_match(&r->labels, member->key) >= 0;
        if (!replaced && !is_label)
            put_datum(add_key(r, member->key), member);
    }
}

/* The daemon can only guess from a stream's first two frames whether they are changes of state. */
static bool must_not_hold(const gep_recording *r, const recorded *found) {
    const recording *reader = &r->reader;
    return !r->frames && found->scores && found->scores->entries.count <= 1 &&
           !isnan(found->stamp.time) && reader->judged_rows > 1 &&
           !is_protocol_message(found->message) && !datum_find(found->message, "hold");
}

static void pack(gep_recording *r, const recorded *found) {
    const datum *message = found->message, *stream = datum_find(message, "stream");
    const datum *at = datum_find(message, r->reader.file.json.is_session ? "at" : "time");
    const datum *end = datum_find(message, "end");
    bool has_frame = found->row || found->scores;
    text_clear(&r->keyed);
    r->keys = 0;
    set_name(r, stream ? stream->text : NULL);
    put_text(add_key(r, "stream"), stream && stream->text && !r->stream ? stream->text : r->name);
    /* A row of JSON keeps its own `time` and no `seq`, unless the reader made more of its clock. */
    const datum *own_time = datum_find(message, "time");
    bool keeps_time = is_protocol_message(message) ||
                      (datum_is(own_time, DATUM_NUMBER) && own_time->number == found->stamp.time &&
                       r->reader.builder.layout.period == 0);
    bool timed = has_frame && !keeps_time && !isnan(found->stamp.time);
    if (timed)
        put_double(add_key(r, "time"), found->stamp.time);
    if (timed || (!message && has_frame))
        put_int(add_key(r, "seq"), (int64_t)r->frames);
    if (must_not_hold(r, found))
        put_bool(add_key(r, "hold"), false);
    r->frames += has_frame;
    put_input(r, found);
    put_own_keys(r, found, timed);
    if (r->model)
        put_text(add_key(r, "model"), r->model);
    bool untimed = !timed && !found->detections && !datum_find(message, "fps time model");
    if (r->fps > 0 || (r->untimed_fps > 0 && untimed))
        put_double(add_key(r, "fps"), r->fps > 0 ? r->fps : r->untimed_fps);
    text_clear(&r->body);
    put_map(&r->body, r->keys);
    text_add(&r->body, r->keyed.at, r->keyed.count);
    recording_place(&r->reader, r->place, sizeof r->place);
    r->latest = (gep_recorded){.body = r->body.at,
                               .size = r->body.count,
                               .stream = r->name,
                               .place = r->place,
                               .at = datum_is(at, DATUM_NUMBER) ? at->number : NAN,
                               .ends = datum_is(end, DATUM_BOOL) && end->number != 0,
                               .only_tells = !has_frame && datum_find(message, "tell")};
    if (found->detections || timed)
        r->latest.at = timed ? found->stamp.time : found->detections->end;
}

gep_status gep_recording_next(gep_recording *r, const gep_recorded **out, gep_error *error) {
    const recorded *found = NULL;
    *out = NULL;
    TRY(recording_next(&r->reader, &found, error));
    if (!found)
        return GEP_OK;
    pack(r, found);
    if (r->keyed.failed || r->body.failed || (found->scores && found->scores->failed))
        return FAIL_MEMORY(error);
    *out = &r->latest;
    return GEP_OK;
}

const char *gep_recording_warning(gep_recording *r) {
    return recording_warning(&r->reader, r->warning) ? r->warning : NULL;
}
