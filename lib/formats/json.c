#include "formats/json.h"

#include "base/fail.h"
#include "base/file.h"
#include "formats/cells.h"

#include <errno.h>
#include <math.h>

enum { MAX_DEPTH = 64, MAX_NUMBER = 64 };

typedef struct {
    const char *at;
    arena *storage;
    size_t values, most_values;
    gep_error *error;
} parser;

const char *json_skip_space(const char *cursor) {
    for (cursor += strspn(cursor, " \t\n"); *cursor == '#' || string_starts(cursor, "//");) {
        cursor = line_after(cursor);
        cursor += strspn(cursor, " \t\n");
    }
    return cursor;
}

static gep_status expected(const parser *p, const char *what) {
    return FAIL(p->error, GEP_ERROR_FORMAT, "expected %s, not %s%.*s%s", what,
                *p->at ? "'" : "the end", (int)MIN(strcspn(p->at, "\n"), (size_t)12), p->at,
                *p->at ? "'" : "");
}

static bool read_hex(const char *at, uint32_t *code) {
    char digits[5] = {0};
    if (at[0] != '\\' || at[1] != 'u' || strnlen(at + 2, 4) < 4)
        return false;
    memcpy(digits, at + 2, 4);
    *code = (uint32_t)strtoul(digits, NULL, 16);
    return strspn(digits, "0123456789abcdefABCDEF") == 4;
}

/* Turns \uXXXX, or a surrogate pair of them, into UTF-8. */
static bool read_unicode(parser *p, char **out) {
    enum { ESCAPE = 6, HIGH = 0xd800, LOW = 0xdc00, PAST = 0xe000 };
    uint32_t code = 0, low = 0;
    if (!read_hex(p->at, &code) || !code || (code >= LOW && code < PAST))
        return false;
    if (code >= HIGH && code < LOW) {
        if (!read_hex(p->at + ESCAPE, &low) || low < LOW || low >= PAST)
            return false;
        code = 0x10000 + ((code - HIGH) << 10) + (low - LOW);
        p->at += ESCAPE;
    }
    p->at += ESCAPE;
    static const uint8_t leads[] = {0, 0xc0, 0xe0, 0xf0};
    int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    *(*out)++ = (char)(leads[more] | code >> 6 * more);
    while (more--)
        *(*out)++ = (char)(0x80 | (code >> 6 * more & 0x3f));
    return true;
}

static gep_status read_text(parser *p, const char **out) {
    static const char escapes[] = "\"'\\/bfnrt", meanings[] = "\"'\\/\b\f\n\r\t";
    const char quote = *p->at++, *end = p->at;
    while (*end && *end != '\n' && *end != quote)
        end += *end == '\\' && end[1] ? 2 : 1;
    if (*end != quote) {
        p->at = end;
        return expected(p, "a closing quote");
    }
    char *kept = arena_take(p->storage, (size_t)(end - p->at) + 1);
    if (!(*out = kept))
        return FAIL_MEMORY(p->error);
    while (p->at < end) {
        if (*p->at != '\\') {
            *kept++ = *p->at++;
        } else if (strchr(escapes, p->at[1])) {
            *kept++ = meanings[strchr(escapes, p->at[1]) - escapes];
            p->at += 2;
        } else if (!read_unicode(p, &kept)) {
            return expected(p, "a valid escape");
        }
    }
    p->at = end + 1;
    return GEP_OK;
}

static gep_status read_word(parser *p, datum *d) {
    char word[MAX_NUMBER] = {0}, *end = NULL;
    size_t length = strcspn(p->at, " \t\n,]}):");
    memcpy(word, p->at, MIN(length, sizeof word - 1));
    if (length < sizeof word && number_parse(word, &d->number)) {
        d->kind = DATUM_NUMBER;
        errno = 0;
        d->integer = strtoll(word, &end, 10);
        d->whole = !*end && !errno;
    } else if (string_among(word, "true false")) {
        *d = (datum){.kind = DATUM_BOOL, .number = string_among(word, "true"), .key = d->key};
    } else if (!string_among(word, "null none")) {
        p->at += p->at[length] ? 0 : length;
        return expected(p, "a JSON value");
    }
    p->at += length;
    return GEP_OK;
}

static gep_status read_value(parser *p, datum *d, int depth);

static gep_status read_key(parser *p, datum *member) {
    if (*p->at != '"' && *p->at != '\'')
        return expected(p, "a key in quotes");
    TRY(read_text(p, &member->key));
    if (*(p->at = json_skip_space(p->at)) != ':')
        return expected(p, "':'");
    p->at++;
    return GEP_OK;
}

static gep_status read_members(parser *p, datum *d, char closing, int depth) {
    if (depth > MAX_DEPTH)
        return FAIL(p->error, GEP_ERROR_FORMAT, "it nests over %d deep", MAX_DEPTH);
    for (const datum **link = &d->first; *(p->at = json_skip_space(p->at)) != closing; d->count++) {
        if (++p->values > p->most_values)
            return FAIL(p->error, GEP_ERROR_LIMIT,
                        "a JSON list or map may hold %zu values in all, and this has more; split "
                        "it, or write scores as a bare list of frames",
                        p->most_values);
        datum *member = arena_take(p->storage, sizeof *member);
        if (!(*link = member))
            return FAIL_MEMORY(p->error);
        link = &member->next;
        if (d->kind == DATUM_MAP)
            TRY(read_key(p, member));
        TRY(read_value(p, member, depth));
        p->at = json_skip_space(p->at);
        if (*p->at != ',' && *p->at != closing)
            return expected(p, d->kind == DATUM_MAP ? "',' or '}'" : "',' or ']'");
        p->at += *p->at == ',';
    }
    p->at++;
    return GEP_OK;
}

static gep_status read_value(parser *p, datum *d, int depth) {
    static const char openings[] = "{[(", closings[] = "}])";
    char first = *(p->at = json_skip_space(p->at));
    if (first == '"' || first == '\'') {
        d->kind = DATUM_TEXT;
        return read_text(p, &d->text);
    }
    if (!first || !strchr(openings, first))
        return read_word(p, d);
    d->kind = *p->at++ == '{' ? DATUM_MAP : DATUM_LIST;
    return read_members(p, d, closings[strchr(openings, first) - openings], depth + 1);
}

gep_status json_parse_within(const char **cursor, size_t most_values, arena *storage,
                             const datum **out, gep_error *error) {
    parser p = {.at = *cursor, .storage = storage, .most_values = most_values, .error = error};
    datum *root = arena_take(storage, sizeof *root);
    gep_status status = (*out = root) ? read_value(&p, root, 0) : FAIL_MEMORY(error);
    *cursor = p.at;
    return status;
}

gep_status json_parse(const char **cursor, arena *storage, const datum **out, gep_error *error) {
    return json_parse_within(cursor, JSON_MAX_VALUES, storage, out, error);
}

gep_status json_parse_member(const char **cursor, arena *storage, const datum **out,
                             gep_error *error) {
    TRY(json_parse(cursor, storage, out, error));
    const parser p = {.at = json_skip_space(*cursor), .error = error};
    *cursor = p.at + (*p.at == ',');
    return *p.at == ',' || *p.at == ']' ? GEP_OK : expected(&p, "',' or ']'");
}

gep_status json_parse_all(const char *name, const char *content, arena *storage, const datum **out,
                          gep_error *error) {
    const char *cursor = content;
    gep_status status = json_parse(&cursor, storage, out, error);
    if (!status && *(cursor = json_skip_space(cursor)))
        status = FAIL(error, GEP_ERROR_FORMAT, "more follows the first value");
    if (status == GEP_ERROR_MEMORY)
        return file_blame_memory(name, status, error);
    if (status == GEP_ERROR_LIMIT)
        error_prefix(error, "%s", name);
    else if (status)
        error_prefix(error, "%s:%zu: it must be one JSON value", name,
                     line_number(content, cursor));
    return status;
}

const datum *datum_find(const datum *map, const char *keys) {
    for (size_t length = 0; datum_is(map, DATUM_MAP) && *keys;
         keys += length + (keys[length] != 0)) {
        length = strcspn(keys, " ");
        FOR_EACH_MEMBER (member, map)
            if (*member->key == *keys && strncmp(member->key, keys, length) == 0 &&
                !member->key[length] && member->kind != DATUM_NULL)
                return member;
    }
    return NULL;
}
