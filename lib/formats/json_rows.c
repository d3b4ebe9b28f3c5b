#include "formats/json_rows.h"

#include "base/fail.h"

#include <gep/recording.h>

/* A JSON list with more values than this is no single frame, so it need not be held whole. */
enum { LONG_LIST = 1 << 18 };

static bool is_message(const datum *d) {
    return datum_is(datum_find(d, "probs"), DATUM_LIST) || datum_find(d, "detections tell") ||
           datum_is(datum_find(d, "end"), DATUM_BOOL);
}

static gep_status take_header(json_reader *r, const datum *format, gep_error *error) {
    r->is_session = true;
    return format->whole && format->integer == GEP_RECORDING_FORMAT
               ? GEP_OK
               : FAIL(error, GEP_ERROR_FORMAT,
                      "this release reads recordings of format %d only; upgrade gepd",
                      GEP_RECORDING_FORMAT);
}

/* The key that tells apart the people in one of a map's lists, or NULL. */
static const char *people_in(const datum *map) {
    const char *key = NULL;
    FOR_EACH_MEMBER (member, datum_is(map, DATUM_MAP) ? map : NULL)
        if (!key && strcmp(member->key, "detections") != 0)
            key = scores_people_key(member);
    return key;
}

static gep_status refuse_value(const datum *value, gep_error *error) {
    const char *key = people_in(value);
    if (key)
        return FAIL(
            error, GEP_ERROR_FORMAT,
            "it lists several people, by the key '%.60s'; write a line for each, and choose "
            "one with --select",
            key);
    return FAIL(error, GEP_ERROR_FORMAT,
                "this JSON is no frame; write on each line an array of numbers, a map from labels "
                "to numbers, or a message with probs or label");
}

/* Gives a JSON value as a frame or a message, or goes into it if it is a list of them. */
static gep_status take_value(json_reader *r, const datum *value, bool top, recorded *out,
                             gep_error *error) {
    const datum *video = datum_find(value, r->videos->wanted ? "video stream" : "video");
    bool wanted = true;
    if (datum_find(value, "gep_recording"))
        return take_header(r, datum_find(value, "gep_recording"), error);
    if (datum_is(video, DATUM_TEXT) && (r->videos->wanted || !datum_find(value, "stream")))
        TRY(video_filter_take(r->videos, video->text, &wanted, error));
    if (wanted && value->kind == DATUM_MAP)
        TRY(row_filter_take_json(r->rows, value, r->labels, &wanted, &out->stamp, error));
    bool listed = value->kind == DATUM_LIST && scores_of_numbers(value, &r->scores);
    /* A list of small integers that is no frame holds the indices of the frames' labels. */
    if (listed && top && value->first->whole && r->labels && value->count > r->labels->count)
        listed = false;
    if (listed) {
        r->values.count = 0;
        for (size_t i = 0; i < r->scores.entries.count; i++)
            if (!array_push(&r->values, (float)r->scores.entries.at[i].value))
                return FAIL_MEMORY(error);
        out->row = r->values.at;
        out->width = r->values.count;
    } else if (scores_of_json(value, r->labels, &r->scores)) {
        out->scores = wanted ? &r->scores : NULL;
    } else if (value->kind == DATUM_LIST && top) {
        r->pending = value->first;
    } else if (!is_message(value)) {
        return refuse_value(value, error);
    }
    out->message = value->kind == DATUM_MAP && wanted ? value : NULL;
    return GEP_OK;
}

/* The first member of a list, if it shows that the list has no frames; or else NULL. This saves
 * parsing all of a large file of another kind. */
static const datum *foreign_member(json_reader *r, const char *list) {
    const char *cursor = json_skip_space(list + 1);
    const datum *first = NULL;
    if (*list != '[' || *cursor != '{' || json_parse(&cursor, &r->storage, &first, NULL))
        return NULL;
    const datum alone = {.kind = DATUM_LIST, .count = 1, .first = first};
    bool fits = is_message(first) || scores_of_json(first, r->labels, &r->scores) ||
                scores_of_json(&alone, r->labels, &r->scores) || datum_find(first, "gep_recording");
    return fits ? NULL : first;
}

/* Parses the next value of the text. It is NULL if there is no whole one yet, or if a long list
 * has been entered. */
static gep_status parse_value(json_reader *r, const datum **value, gep_error *error) {
    const char *cursor = json_skip_space(line_buffer_rest(r->in));
    line_buffer_skip_to(r->in, cursor);
    arena_free(&r->storage);
    *value = NULL;
    if (!*cursor)
        return GEP_OK;
    bool unfinished = !strchr(cursor, '\n');
    r->value_line = r->in->line;
    if (!r->count && (*value = foreign_member(r, cursor)))
        return GEP_OK;
    const char *start = cursor;
    size_t most_values = *start == '[' ? LONG_LIST : JSON_MAX_VALUES;
    gep_status status = json_parse_within(&cursor, most_values, &r->storage, value, error);
    if (!status) {
        line_buffer_skip_to(r->in, cursor);
        return GEP_OK;
    }
    *value = NULL;
    if (status == GEP_ERROR_LIMIT && *start == '[') {
        r->in_long_list = true;
        line_buffer_skip_to(r->in, start + 1);
        return GEP_OK;
    }
    if (status == GEP_ERROR_LIMIT) {
        error_prefix(error, "%s:%zu", r->in->name, r->in->line);
        return status;
    }
    if (status == GEP_ERROR_FORMAT && !r->in->ended && !*cursor)
        return GEP_OK;
    if (status == GEP_ERROR_FORMAT && r->is_session && unfinished) {
        r->cut_line = r->in->line;
        r->in->offset = r->in->lines.count;
        return GEP_OK;
    }
    /* A value that is cut short runs on into the next line, so the fault is where it began. */
    error_prefix(error, "%s:%zu: each line must be one JSON value", r->in->name, r->in->line);
    return status;
}

/* Parses the next member of a long list. It is NULL if there is no whole one yet, or if the list
 * has been left. */
static gep_status parse_member(json_reader *r, const datum **value, gep_error *error) {
    const char *cursor = json_skip_space(line_buffer_rest(r->in));
    line_buffer_skip_to(r->in, cursor);
    arena_free(&r->storage);
    *value = NULL;
    if (*cursor == ']') {
        r->in_long_list = false;
        line_buffer_skip_to(r->in, cursor + 1);
        return GEP_OK;
    }
    r->value_line = r->in->line;
    gep_status status = json_parse_member(&cursor, &r->storage, value, error);
    if (!status) {
        line_buffer_skip_to(r->in, cursor);
        return GEP_OK;
    }
    *value = NULL;
    if (status == GEP_ERROR_FORMAT && !r->in->ended && !*cursor)
        return GEP_OK;
    error_prefix(error, "%s:%zu: frame %zu of the list", r->in->name, r->in->line, r->count);
    return status;
}

gep_status json_rows_next(json_reader *r, recorded *out, gep_error *error) {
    while (!out->row && !out->scores && !out->message) {
        const datum *value = r->pending;
        bool was_in_long_list = r->in_long_list;
        bool top = !value && !r->in_long_list;
        if (value)
            r->pending = value->next;
        else if (r->in_long_list)
            TRY(parse_member(r, &value, error));
        else
            TRY(parse_value(r, &value, error));
        if (!value && r->in_long_list != was_in_long_list)
            continue;
        if (!value)
            return GEP_OK;
        out->line = top ? r->value_line : 0;
        gep_status status = take_value(r, value, top, out, error);
        if (status)
            error_prefix(error, "%s:%zu", r->in->name, r->value_line);
        TRY(status);
    }
    r->count++;
    return GEP_OK;
}

void json_rows_free(json_reader *r) {
    arena_free(&r->storage);
    array_free(&r->scores.entries);
    array_free(&r->values);
}
