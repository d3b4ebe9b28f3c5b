#include "formats/labels.h"

#include "base/fail.h"
#include "formats/cells.h"
#include "formats/foreign.h"
#include "formats/json.h"

#include <math.h>

enum { MAX_LIST_BYTES = 1 << 24, MAX_INDEX = 100000000, NO_INDEX = -1 };

#define ADVICE "write the labels one on each line, in the order of the classifier's columns"
#define INDEX_WORDS "id idx index number no nr class_id label_id action_id class_index #"
#define NAME_WORDS                                                                                 \
    "name label class class_name label_name action action_name action_cls key display_name phase"

typedef struct {
    const char *name;
    long index;
    size_t line; /* 0 in JSON */
} entry;

typedef struct {
    ARRAY(entry) entries;
    arena storage;
    cells cells;
    gep_error *error;
} reader;

static gep_status add_entry(reader *r, const char *name, size_t length, long index, size_t line) {
    char *copy = arena_take(&r->storage, length + 1);
    if (!copy)
        return FAIL_MEMORY(r->error);
    copy = string_unquote(string_trim(memcpy(copy, name, length)), "\"");
    return array_push(&r->entries, (entry){copy, index, line}) ? GEP_OK : FAIL_MEMORY(r->error);
}

static long index_in(const char *word, size_t length) {
    return length && length < 9 && strspn(word, "0123456789") >= length ? strtol(word, NULL, 10)
                                                                        : NO_INDEX;
}

static long index_of(const datum *d) {
    if (d && d->text)
        return index_in(d->text, strlen(d->text));
    return d && d->whole && d->integer >= 0 && d->integer < MAX_INDEX ? (long)d->integer : NO_INDEX;
}

/* A list of names or of {id, name}, a map from indices to names, or one from names to indices. */
static gep_status read_json(reader *r, const char *path, const char *content) {
    const datum *root = NULL;
    TRY(json_parse_all(path, content, &r->storage, &root, r->error));
    const datum *inner =
        datum_find(root, "id2label idx_to_class class_to_idx label2id labels classes "
                         "class_names names categories");
    FOR_EACH_MEMBER (member, inner && inner->count ? inner : root) {
        const datum *name = member->kind == DATUM_MAP ? datum_find(member, NAME_WORDS) : member;
        long index = member->key && member->text ? index_in(member->key, strlen(member->key))
                                                 : index_of(datum_find(member, INDEX_WORDS));
        if (member->key && member->whole)
            TRY(add_entry(r, member->key, strlen(member->key), index_of(member), 0));
        else if (name && name->text && (!member->key || index != NO_INDEX))
            TRY(add_entry(r, name->text, strlen(name->text), index, 0));
        else
            return foreign_refuse(path, "JSON, but no list of labels, class_to_idx or id2label",
                                  ADVICE, r->error);
    }
    return GEP_OK;
}

static int find_column(const cells *header, const char *words) {
    for (int i = 0; (size_t)i < header->count; i++)
        if (string_among(header->at[i], words))
            return i;
    return -1;
}

/* A table whose header names a column of indices and one of names. */
static gep_status read_table(reader *r, const char *content, const char *line, bool *found) {
    const char *d = DELIMITERS;
    int index = -1, name = -1;
    for (; *d && !*found; d += !*found) {
        if (!cells_split(&r->cells, line, *d))
            return FAIL_MEMORY(r->error);
        index = r->cells.count && !*r->cells.at[0] ? 0 : find_column(&r->cells, INDEX_WORDS);
        name = find_column(&r->cells, NAME_WORDS);
        *found = index >= 0 && name >= 0;
    }
    for (size_t number = line_number(content, line); *found && *(line = line_after(line));) {
        if (!cells_split(&r->cells, line, *d))
            return FAIL_MEMORY(r->error);
        const char *cell = cell_at(&r->cells, index), *label = cell_at(&r->cells, name);
        number++;
        if (line_is_data(line))
            TRY(add_entry(r, label, strlen(label), index_in(cell, strlen(cell)), number));
    }
    return GEP_OK;
}

typedef enum { NAME_ALONE, INDEX_FIRST, INDEX_LAST } line_form;

/* Splits a line as that form. Without the index, the entry is the whole line. */
static gep_status add_line(reader *r, const char *line, line_form form, size_t number) {
    static const char gaps[] = " \t,;:=";
    line += strspn(line, " \t");
    size_t end = strcspn(line, "\n");
    while (end && strchr(form == NAME_ALONE ? " \t" : gaps, line[end - 1]))
        end--;
    size_t digits = strspn(line, "0123456789"), gap = strspn(line + digits, gaps), last = end;
    if (form == INDEX_FIRST && gap && digits + gap < end && index_in(line, digits) != NO_INDEX)
        return add_entry(r, line + digits + gap, end - digits - gap, index_in(line, digits),
                         number);
    while (last && strchr("0123456789", line[last - 1]))
        last--;
    size_t name = last;
    while (name && strchr(gaps, line[name - 1]))
        name--;
    if (form == INDEX_LAST && name && name < last && last < end)
        return add_entry(r, line, name, index_in(line + last, end - last), number);
    return add_entry(r, line, end, NO_INDEX, number);
}

static gep_status add_lines(reader *r, const char *line, line_form form, size_t *indexed) {
    r->entries.count = *indexed = 0;
    for (size_t number = 1; *line; line = line_after(line), number++) {
        if (!line_is_data(line) || line[strspn(line, " \t")] == '#')
            continue;
        TRY(add_line(r, line, form, number));
        *indexed += array_last(&r->entries).index != NO_INDEX;
    }
    return GEP_OK;
}

static int by_index(const void *a, const void *b) {
    return ORDER(((const entry *)a)->index, ((const entry *)b)->index);
}

/* "step 1" and "step 2" are names, for without their numbers they would be the same. */
static bool last_numbers_are_indices(reader *r) {
    array_sort(&r->entries, by_index);
    const entry *all = r->entries.at;
    for (size_t i = 1; i < r->entries.count; i++)
        if (all[i].index != all[0].index + (long)i || strcmp(all[i].name, all[i - 1].name) == 0)
            return false;
    return r->entries.count > 1 && all[0].index <= 1;
}

static gep_status read_lines(reader *r, const char *content) {
    const char *first = data_from(content);
    size_t indexed = 0, length = strcspn(first, "\n"), before = strcspn(first, ",;\t");
    if (!*data_from(line_after(first)) && before < length && index_in(first, before) == NO_INDEX) {
        if (!cells_split(&r->cells, first, first[before]))
            return FAIL_MEMORY(r->error);
        for (size_t i = 0; i < r->cells.count; i++)
            TRY(add_entry(r, r->cells.at[i], strlen(r->cells.at[i]), NO_INDEX,
                          line_number(content, first)));
        return GEP_OK;
    }
    TRY(add_lines(r, content, INDEX_FIRST, &indexed));
    if (2 * indexed > r->entries.count)
        return GEP_OK;
    TRY(add_lines(r, content, INDEX_LAST, &indexed));
    if (indexed == r->entries.count && last_numbers_are_indices(r))
        return GEP_OK;
    return add_lines(r, content, NAME_ALONE, &indexed);
}

static gep_status check_entry(const reader *r, const entry *e, bool indexed, const names *known) {
    const entry *first = r->entries.at;
    if (indexed && e->index == NO_INDEX)
        return FAIL(r->error, GEP_ERROR_FORMAT,
                    "'%.60s' has no index, though others have; add one or remove it", e->name);
    if (indexed && (first->index > 1 || e->index != first->index + (e - first)))
        return FAIL(r->error, GEP_ERROR_FORMAT,
                    "index %ld repeats or leaves a gap; number the labels 0, 1, 2 and so on",
                    e->index);
    size_t separators = 0;
    for (const char *c = e->name; *c; c++)
        separators += strchr(",;\t", *c) && c[1] != ' ';
    if (e->line && (separators > 1 || strchr(e->name, '\t')))
        return FAIL(r->error, GEP_ERROR_FORMAT,
                    "'%.60s' is a row of a table, and no label; " ADVICE, e->name);
    TRY(label_check(e->name, r->error));
    if (names_find(known, e->name) >= 0)
        return FAIL(r->error, GEP_ERROR_FORMAT, "'%s' is listed twice; rename one", e->name);
    return GEP_OK;
}

static gep_status keep_entries(reader *r, const char *path, label_reading *how, names *out) {
    if (!r->entries.count)
        return FAIL(r->error, GEP_ERROR_FORMAT, "%s: no labels; write one name on each line", path);
    size_t indexed = 0;
    for (const entry *e = r->entries.at; e < array_end(&r->entries); e++)
        indexed += e->index != NO_INDEX;
    if (indexed)
        array_sort(&r->entries, by_index);
    how->first_index = indexed ? r->entries.at[0].index : 0;
    for (const entry *e = r->entries.at; e < array_end(&r->entries); e++) {
        gep_status status = check_entry(r, e, indexed > 0, out);
        if (status && e->line)
            error_prefix(r->error, "%s:%zu", path, e->line);
        else if (status)
            error_prefix(r->error, "%s", path);
        TRY(status);
        if (names_add(out, e->name) < 0)
            return FAIL_MEMORY(r->error);
    }
    return GEP_OK;
}

static gep_status read_entries(reader *r, const char *path, const char *content) {
    const char *first = json_skip_space(content);
    bool is_table = false;
    if (*first == '{' || (*first == '[' && strchr("\"'{[", *json_skip_space(first + 1))))
        return read_json(r, path, content);
    TRY(read_table(r, content, data_from(content), &is_table));
    return is_table ? GEP_OK : read_lines(r, content);
}

gep_status labels_read(const char *name, const void *bytes, size_t size, label_reading *how,
                       names *out, gep_error *error) {
    if (size > MAX_LIST_BYTES)
        return foreign_refuse(name, "far too large for a list of labels", ADVICE, error);
    reader r = {.error = error};
    text content = {0};
    gep_status status = foreign_or_text(name, bytes, size, how->encoding, ADVICE, &content, error);
    if (!status)
        status = read_entries(&r, name, content.at);
    if (!status)
        status = keep_entries(&r, name, how, out);
    array_free(&r.entries);
    arena_free(&r.storage);
    cells_free(&r.cells);
    text_free(&content);
    return status;
}

gep_status labels_load(const char *path, label_reading *how, names *out, gep_error *error) {
    text bytes = {0};
    gep_status status = file_read(path, &bytes, error);
    if (!status)
        status = labels_read(path, bytes.at, bytes.count, how, out, error);
    text_free(&bytes);
    return status;
}
