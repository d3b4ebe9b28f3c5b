#include "formats/truth_files.h"

#include "base/fail.h"
#include "formats/cells.h"
#include "formats/file.h"
#include "formats/labels.h"
#include "formats/segment_table.h"

#include <dirent.h>
#include <errno.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

/* The last part of a path, without its extension. */
static void stem_of(const char *path, char out[MAX_NAME + 1]) {
    const char *base = path + strlen(path);
    while (base > path && base[-1] != '/' && base[-1] != '\\')
        base--;
    const char *dot = strrchr(base, '.');
    size_t length = MIN(dot && dot > base ? (size_t)(dot - base) : strlen(base), (size_t)MAX_NAME);
    memcpy(out, base, length);
    out[length] = '\0';
}

static gep_status located(gep_status status, const char *path, size_t line, gep_error *error) {
    if (status)
        error_prefix(error, "%s:%zu", path, line);
    return status;
}

static gep_status read_frame_label(truth *t, video *v, char *line, cells *row, gep_error *error) {
    int32_t label = label_match(t->labels, line);
    if (label < 0) {
        /* An index or a time may stand before the label, and a header above it. */
        const char *separator = strchr(line, '\t') ? "\t" : strchr(line, ';') ? ";" : ",";
        if (!cells_split(row, line, *separator))
            return FAIL_MEMORY(error);
        if (!row->count || (!v->spans.count && strcasecmp(array_last(row), "label") == 0))
            return GEP_OK;
        TRY(truth_label(t, array_last(row), &label, error));
    }
    int64_t frame = v->spans.count ? array_last(&v->spans).end : 0;
    return spans_extend(&v->spans, (span){frame, frame + 1, label}) ? GEP_OK : FAIL_MEMORY(error);
}

static gep_status read_frames(const char *path, char *cursor, truth *t, gep_error *error) {
    char name[MAX_NAME + 1];
    stem_of(path, name);
    video *v = truth_video(t, name);
    if (!v)
        return FAIL_MEMORY(error);
    if (v->spans.count)
        return FAIL(error, GEP_ERROR_FORMAT,
                    "%s: another file has the labels of '%s' too; remove one", path, name);
    cells row = {0};
    gep_status status = GEP_OK;
    size_t number = 0;
    for (char *line; !status && (line = line_take(&cursor));) {
        number++;
        if (*(line = string_trim(line)) && !line_is_comment(line))
            status = located(read_frame_label(t, v, line, &row, error), path, number, error);
    }
    cells_free(&row);
    t->timed = true;
    if (!status && !v->spans.count)
        return FAIL(error, GEP_ERROR_FORMAT,
                    "%s: no labels; write one for each frame, one on each line", path);
    return status;
}

/* Cuts off the next word, which may be in quotes as `gep sample` writes it. */
static char *take_word(char **cursor, const char *separators) {
    char *at = *cursor + strspn(*cursor, separators);
    at += strspn(at, " ");
    char *word = at, *kept = at, quote = (char)(*at == '\'' || *at == '"' ? *at++ : 0);
    for (; *at && (quote ? *at != quote : !strchr(separators, *at)); at++)
        *kept++ = *(at += quote && *at == '\\' && at[1]);
    *cursor = *at ? at + 1 : at;
    *kept = '\0';
    return *word ? string_trim(word) : NULL;
}

/* "a b c", "* a b c #" or "name: a b c". */
static gep_status read_transcript(truth *t, char *line, size_t number, gep_error *error) {
    text name = {0};
    size_t first = strcspn(line, " \t");
    bool named = first > 1 && line[first - 1] == ':';
    if (named)
        text_add(&name, line, first - 1);
    else
        text_format(&name, "%zu", number);
    video *v = name.failed ? NULL : truth_video(t, name.at);
    text_free(&name);
    if (!v)
        return FAIL_MEMORY(error);
    line += named ? first : 0;
    bool spaced_labels = false;
    for (size_t k = 0; k < t->labels->count; k++)
        spaced_labels |= strchr(t->labels->at[k], ' ') != NULL;
    const char *separators =
        strpbrk(line, spaced_labels ? ",;\t" : ",;") && !strchr(line, '\'') ? ",;\t" : " \t,;";
    for (char *word; (word = take_word(&line, separators)) && strcmp(word, "#") != 0;) {
        int32_t label = 0;
        int64_t at = (int64_t)v->spans.count;
        if (!at && strcmp(word, "*") == 0)
            continue;
        TRY(truth_label(t, word, &label, error));
        if (!array_push(&v->spans, (span){at, at + 1, label}))
            return FAIL_MEMORY(error);
    }
    return GEP_OK;
}

/* One label on every line, most of them the same as the line before, is one video's frames. */
static bool looks_like_frames(const char *content) {
    size_t lines = 0, repeats = 0;
    for (const char *line = content, *previous = ""; *line;
         previous = line, line = line_after(line), lines++) {
        size_t length = strcspn(line, "\n");
        if (strcspn(line, " \t,;\n") < length)
            return false;
        repeats += strncmp(line, previous, length + 1) == 0;
    }
    return lines > 8 && 4 * repeats > 3 * lines;
}

static gep_status read_single(const char *path, char *content, truth *t, gep_error *error) {
    bool is_table = false;
    TRY(segment_table_read(path, content, t, &is_table, error));
    if (is_table)
        return GEP_OK;
    if (looks_like_frames(content))
        return read_frames(path, content, t, error);
    size_t number = 0;
    for (char *line; (line = line_take(&content));) {
        number++;
        if (*(line = string_trim(line)) && *line != '#')
            TRY(located(read_transcript(t, line, number, error), path, number, error));
    }
    return GEP_OK;
}

typedef gep_status content_reader(const char *path, char *content, truth *t, gep_error *error);

static gep_status read_file(const char *path, content_reader *read, truth *t, gep_error *error) {
    text content = {0};
    gep_status status = file_read_text(path, &content, error);
    if (!status)
        status = read(path, content.at, t, error);
    text_free(&content);
    return status;
}

static int is_label_file(const struct dirent *entry) {
    const char *name = entry->d_name;
    return *name != '.' && entry->d_type != DT_DIR && strncasecmp(name, "readme", 6) != 0 &&
           (!strchr(name, '.') || string_ends(name, ".txt") || string_ends(name, ".csv") ||
            string_ends(name, ".tsv") || string_ends(name, ".labels"));
}

static int by_name(const struct dirent **a, const struct dirent **b) {
    return strcmp((*a)->d_name, (*b)->d_name);
}

static gep_status read_folder(const char *path, truth *t, gep_error *error) {
    struct dirent **entries = NULL;
    int count = scandir(path, &entries, is_label_file, by_name);
    if (count < 0)
        return FAIL(error, GEP_ERROR_IO, "%s: cannot list it (%s); check the path", path,
                    strerror(errno));
    gep_status status = GEP_OK;
    for (int i = 0; i < count; i++) {
        text file = {0};
        text_format(&file, "%s/%s", path, entries[i]->d_name);
        if (!status)
            status = file.failed ? FAIL_MEMORY(error) : read_file(file.at, read_frames, t, error);
        text_free(&file);
        free(entries[i]);
    }
    free(entries);
    return status;
}

gep_status truth_load(const char *path, truth *out, gep_error *error) {
    struct stat found;
    bool folder = stat(path, &found) == 0 && S_ISDIR(found.st_mode);
    TRY(folder ? read_folder(path, out, error) : read_file(path, read_single, out, error));
    if (!out->videos.count)
        return FAIL(
            error, GEP_ERROR_FORMAT,
            "%s: no videos; expected a folder of .txt files, a table of segments or transcripts",
            path);
    return GEP_OK;
}

static gep_status select_one(const truth *t, const char *line, int_array *out, gep_error *error) {
    char stem[MAX_NAME + 1];
    stem_of(line, stem);
    int32_t number = names_find(&t->video_names, line);
    if (number < 0 && (number = names_find(&t->video_names, stem)) < 0)
        return FAIL(error, GEP_ERROR_FORMAT, "the truth has no video '%s' (did you mean '%s'?)",
                    line, names_nearest(&t->video_names, line));
    for (size_t i = 0; i < out->count; i++)
        if (out->at[i] == number)
            return GEP_OK;
    return array_push(out, number) ? GEP_OK : FAIL_MEMORY(error);
}

gep_status truth_select(const truth *t, const char *list_path, int_array *out, gep_error *error) {
    for (size_t i = 0; !list_path && i < t->videos.count; i++)
        if (!array_push(out, (int32_t)i))
            return FAIL_MEMORY(error);
    text content = {0};
    gep_status status = list_path ? file_read_text(list_path, &content, error) : GEP_OK;
    size_t number = 0;
    for (char *line, *cursor = content.at; !status && (line = line_take(&cursor));) {
        number++;
        if (*(line = string_trim(line)) && *line != '#')
            status = located(select_one(t, line, out, error), list_path, number, error);
    }
    text_free(&content);
    if (!status && !out->count)
        return FAIL(error, GEP_ERROR_FORMAT, "%s: no videos; write one name on each line",
                    list_path);
    return status;
}
