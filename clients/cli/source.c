#include "clients/cli/source.h"

#include "clients/cli/cli.h"
#include "clients/cli/detections.h"
#include "clients/cli/json.h"
#include "formats/file.h"
#include "formats/frame_files.h"
#include "formats/npy.h"
#include "proto/ingest.h"

#include <errno.h>
#include <math.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_PENDING = 1 << 24 };

static void set_name(source *s, const char *written) {
    const char *base = path_base(s->path);
    written = written ? written : s->default_stream;
    const char *name = s->stream                ? s->stream
                       : written                ? written
                       : strcmp(base, "-") == 0 ? "stdin"
                                                : base;
    const char *dot = name == base ? strrchr(base, '.') : NULL;
    size_t length =
        MIN(dot && dot > name ? (size_t)(dot - name) : strlen(name), sizeof s->name - 1);
    memcpy(s->name, name, length);
    s->name[length] = '\0';
    utf8_sanitize(s->name);
}

/* Waits for more of the pipe. At its end, `live` becomes false. */
static gep_status read_pipe(source *s, gep_error *error) {
    char block[65536];
    (void)fflush(stdout);
    ssize_t size = read(STDIN_FILENO, block, sizeof block);
    if (size < 0 && errno != EINTR)
        return FAIL(error, GEP_ERROR_IO, "cannot read standard input (%s)", strerror(errno));
    text_add(&s->raw, block, size > 0 ? (size_t)size : 0);
    s->live = size > 0;
    if (s->raw.count > MAX_PENDING || s->lines.count > MAX_PENDING)
        return FAIL(error, GEP_ERROR_LIMIT,
                    "standard input: 16 MiB came with no frame in them; send one on each line");
    return s->raw.failed ? FAIL_MEMORY(error) : GEP_OK;
}

/* Moves the whole lines of `raw` to `lines`. */
static gep_status take_lines(source *s, gep_error *error) {
    size_t whole = s->raw.count;
    while (s->live && whole && s->raw.at[whole - 1] != '\n')
        whole--;
    if (s->offset == s->lines.count) {
        text_clear(&s->lines);
        s->offset = 0;
    }
    TRY(text_decode(s->path, s->raw.at, whole, &s->lines, error));
    s->raw.count -= whole;
    if (whole)
        memmove(s->raw.at, s->raw.at + whole, s->raw.count);
    return GEP_OK;
}

static bool is_binary(const text *bytes) {
    return bytes->count &&
           (strchr("\x93\xfe\xff", bytes->at[0]) || memchr(bytes->at, 0, bytes->count));
}

static gep_status open_source(source *s, gep_error *error) {
    struct stat input;
    s->table = (table_reader){.name = s->path, .labels = s->labels};
    s->kind = SOURCE_UNKNOWN;
    if (strcmp(s->path, "-") == 0 && fstat(STDIN_FILENO, &input) == 0 && !S_ISREG(input.st_mode))
        TRY(read_pipe(s, error));
    if (s->live && !is_binary(&s->raw))
        return take_lines(s, error);
    s->live = false;
    TRY(file_read(s->path, &s->raw, error));
    if (!npy_detect(s->raw.at, s->raw.count) && !string_starts(text_string(&s->raw), "PK\3\4"))
        return take_lines(s, error);
    s->kind = SOURCE_FRAMES;
    return frames_read(s->path, s->raw.at, s->raw.count, s->labels, &s->frames, error);
}

static void pack_row(source *s) {
    const names *header = &s->frames.header;
    double fps = s->fps > 0 ? s->fps : s->untimed_fps;
    set_name(s, NULL);
    put_map(&s->body, 3 + (size_t)((s->model != NULL) + (fps > 0) + (header->count > 0)));
    put_key_text(&s->body, "stream", s->name);
    put_key_int(&s->body, "seq", (int64_t)s->count);
    put_key_floats(&s->body, "probs", gep_frames_row(&s->frames, s->row), s->frames.width);
    if (s->model)
        put_key_text(&s->body, "model", s->model);
    if (fps > 0)
        put_key_double(&s->body, "fps", fps);
    if (header->count)
        put_key_array(&s->body, "labels", header->count);
    for (size_t i = 0; i < header->count; i++)
        put_text(&s->body, header->at[i]);
    if (s->frames.lines.at)
        (void)snprintf(s->place, sizeof s->place, ":%d", s->frames.lines.at[s->row]);
    else
        (void)snprintf(s->place, sizeof s->place, ": frame %zu", s->row);
    s->row++;
}

static gep_status next_row(source *s, gep_error *error) {
    if (s->row == s->frames.count && s->offset < s->lines.count) {
        s->row = s->frames.count = s->frames.values.count = 0;
        TRY(table_read(&s->table, s->lines.at + s->offset, &s->frames, error));
        s->offset = s->table.delimiter ? s->lines.count : 0;
    }
    if (s->row < s->frames.count)
        pack_row(s);
    return GEP_OK;
}

/* A bare array is a frame; an object is a message. */
static gep_status pack_json(source *s, json_t *value, gep_error *error) {
    json_t *format = json_object_get(value, "gep_recording");
    s->recording |= format != NULL;
    if (format)
        return json_integer_value(format) == RECORDING_FORMAT
                   ? GEP_OK
                   : FAIL(error, GEP_ERROR_FORMAT,
                          "%s: this release reads recordings of format %d only; upgrade gepd",
                          s->path, RECORDING_FORMAT);
    json_t *message =
        json_is_object(value)
            ? json_incref(value)
            : json_pack("{sI sO}", "seq", (json_int_t)(s->count - s->tells), "probs", value);
    if (!message)
        return FAIL_MEMORY(error);
    const char *written = json_string_value(json_object_get(message, "stream"));
    set_name(s, written);
    if (s->stream || !written)
        json_object_set_new(message, "stream", json_string(s->name));
    if (s->model)
        json_object_set_new(message, "model", json_string(s->model));
    if (s->fps > 0)
        json_object_set_new(message, "fps", json_real(s->fps));
    else if (s->untimed_fps > 0 && !json_object_get(message, "fps") &&
             !json_object_get(message, "time") && !json_object_get(message, "model"))
        json_object_set_new(message, "fps", json_real(s->untimed_fps));
    json_t *at = json_object_get(message, s->recording ? "at" : "time");
    s->at = json_is_number(at) ? json_number_value(at) : NAN;
    s->ends = json_is_true(json_object_get(message, "end"));
    s->only_tells = json_object_get(message, "tell") && !json_object_get(message, "probs");
    s->tells += s->only_tells;
    put_json(&s->body, message);
    json_decref(message);
    return GEP_OK;
}

static gep_status next_json_line(source *s, gep_error *error) {
    char *cursor = s->lines.at + s->offset;
    bool whole = strchr(cursor, '\n') != NULL;
    char *line = string_trim(line_take(&cursor));
    s->offset = (size_t)(cursor - s->lines.at);
    (void)snprintf(s->place, sizeof s->place, ":%zu", ++s->line);
    json_error_t problem;
    json_t *value = *line ? json_loads(line, 0, &problem) : NULL;
    gep_status status = value ? pack_json(s, value, error) : GEP_OK;
    if (*line && !value && s->recording && !whole)
        cli_warn("gep: %s%s: the recording was cut off here, so this last line is left out",
                 s->path, s->place);
    else if (*line && !value)
        status = FAIL(error, GEP_ERROR_FORMAT,
                      "%s%s:%d: %s; write one JSON array or object on each line", s->path, s->place,
                      problem.column, problem.text);
    json_decref(value);
    return status;
}

static gep_status next_json(source *s, gep_error *error) {
    while (!s->body.count && s->document && s->row < json_array_size(s->document)) {
        size_t line = (size_t)json_integer_value(
            json_object_get(json_array_get(s->document, s->row), "line"));
        (void)snprintf(s->place, sizeof s->place, line ? ":%zu" : ": frame %zu",
                       line ? line : s->row);
        TRY(pack_json(s, json_array_get(s->document, s->row++), error));
    }
    while (!s->body.count && !s->document && s->offset < s->lines.count)
        TRY(next_json_line(s, error));
    return GEP_OK;
}

/* A table of detections is put in order of their ends, so all of it is needed first. */
static gep_status try_detections(source *s, gep_error *error) {
    TRY(detections_read(s->path, s->lines.at, &s->document, error));
    if (!s->document)
        return GEP_OK;
    s->kind = SOURCE_JSON;
    if (!s->live)
        return GEP_OK;
    while (s->live) {
        TRY(read_pipe(s, error));
        TRY(take_lines(s, error));
    }
    json_decref(s->document);
    return detections_read(s->path, s->lines.at, &s->document, error);
}

/* JSON may also be one array that holds all the frames. */
static gep_status choose_kind(source *s, gep_error *error) {
    const char *first = text_string(&s->lines) + strspn(text_string(&s->lines), " \t\n");
    if (*first)
        s->kind = *first == '{' || *first == '[' ? SOURCE_JSON : SOURCE_FRAMES;
    if (*first == '[' && strchr("[{", first[1 + strspn(first + 1, " \t\n")]))
        s->document = json_loads(first, 0, NULL);
    return s->kind == SOURCE_FRAMES ? try_detections(s, error) : GEP_OK;
}

gep_status source_next(source *s, gep_error *error) {
    if (s->kind == SOURCE_UNOPENED)
        TRY(open_source(s, error));
    text_clear(&s->body);
    s->at = NAN;
    for (;;) {
        if (s->kind == SOURCE_UNKNOWN)
            TRY(choose_kind(s, error));
        if (s->kind != SOURCE_UNKNOWN)
            TRY(s->kind == SOURCE_JSON ? next_json(s, error) : next_row(s, error));
        if (s->body.count || !s->live)
            break;
        TRY(read_pipe(s, error));
        TRY(take_lines(s, error));
    }
    s->done = !s->body.count;
    s->count += !s->done;
    if (!s->count && !s->recording && !cli_stopped())
        return FAIL(error, GEP_ERROR_FORMAT,
                    "%s: no frames; expected .npy, a table of numbers or JSON lines", s->path);
    return s->body.failed ? FAIL_MEMORY(error) : GEP_OK;
}

void source_free(source *s) {
    text_free(&s->body);
    text_free(&s->raw);
    text_free(&s->lines);
    json_decref(s->document);
    table_reader_free(&s->table);
    frames_clear(&s->frames);
}
