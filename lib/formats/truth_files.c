#include "formats/truth_files.h"

#include "base/ascii.h"
#include "base/fail.h"
#include "formats/cells.h"
#include "formats/foreign.h"
#include "formats/npy.h"
#include "formats/timed_rows.h"
#include "formats/truth_forms.h"

#include <stdio.h>

#define ADVICE                                                                                     \
    "give the truth as a label for each frame, as transcripts, or as CSV with the columns video, " \
    "start, end and label"

/* No row of a table is longer, though a transcript or JSON may be. */
enum { MAX_ROW = 1 << 16, MAX_TRANSCRIPT = 1 << 24 };

void video_name_of(const char *path, char out[MAX_NAME + 1]) {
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

static gep_status read_array(const truth_file *file, const void *bytes, size_t size, truth *t,
                             gep_error *error) {
    int_array ids = {0};
    gep_status status = npy_read_indices(bytes, size, t->grow ? 0 : t->labels->count, &ids, error);
    if (!status)
        status = truth_note_form(t, FRAMES_FORM, error);
    if (!status)
        status = rows_note_units(t, UNITS_FRAMES, error);
    if (!status && names_find(&t->video_names, file->stem) >= 0)
        status = FAIL(error, GEP_ERROR_FORMAT,
                      "another file has the labels of '%s' too; remove one", file->stem);
    for (size_t start = 0, end = 0; !status && start < ids.count; start = end) {
        char index[16];
        while (end < ids.count && ids.at[end] == ids.at[start])
            end++;
        (void)snprintf(index, sizeof index, "%d", ids.at[start]);
        status = rows_add(t, file->stem, (double)start, (double)end, index, error);
    }
    if (status)
        error_prefix(error, "%s", file->path);
    array_free(&ids);
    return status;
}

static size_t longest_first_line(const char *line) {
    size_t longest = 0;
    for (int n = 0; *line && n < TITLE_LINES + SHOWN_ROWS; n++, line = data_from(line_after(line)))
        longest = MAX(longest, strcspn(line, "\n"));
    return longest;
}

static const char *guess_kind(const char *content) {
    const char *line = data_from(line_after(data_from(content)));
    size_t length = strcspn(line, "\n");
    if (length && strspn(line, "0123456789.eE+-" DELIMITERS) >= length)
        return "a table of numbers, such as a classifier's output, with no labels";
    if (head_has(content, " -> "))
        return "a grammar, which belongs with --grammar or --model";
    return "text in no form of the truth that is known, such as a table whose columns are unnamed";
}

static gep_status read_text(const truth_file *file, truth *t, gep_error *error) {
    static const struct {
        truth_reader *read;
        size_t longest_line;
    } forms[] = {{truth_json_read, SIZE_MAX},
                 {span_lines_read, MAX_ROW},
                 {segment_table_read, MAX_ROW},
                 {frame_labels_read, MAX_ROW},
                 {transcripts_read, MAX_TRANSCRIPT}};
    size_t longest = longest_first_line(file->content);
    bool found = false;
    if (!*data_from(file->content))
        return file->in_folder ? FAIL(error, GEP_ERROR_FORMAT, "%s: no labels; " ADVICE, file->path)
                               : GEP_OK;
    for (size_t i = 0; !found && i < COUNT_OF(forms); i++)
        if (longest <= forms[i].longest_line)
            TRY(forms[i].read(file, t, &found, error));
    return found ? GEP_OK : foreign_refuse(file->path, guess_kind(file->content), ADVICE, error);
}

gep_status truth_read(const char *path, const void *bytes, size_t size, bool in_folder, truth *t,
                      gep_error *error) {
    char stem[MAX_NAME + 1];
    video_name_of(path, stem);
    truth_file file = {.path = path, .stem = stem, .in_folder = in_folder};
    if (npy_detect(bytes, size))
        return read_array(&file, bytes, size, t, error);
    text content = {0};
    gep_status status = foreign_or_text(path, bytes, size, t->encoding, ADVICE, &content, error);
    file.content = content.at;
    if (!status)
        status = read_text(&file, t, error);
    text_free(&content);
    return status;
}

static gep_status read_file(const char *path, bool in_folder, truth *t, gep_error *error) {
    text bytes = {0};
    gep_status status = file_read(path, &bytes, error);
    if (!status)
        status = truth_read(path, bytes.at, bytes.count, in_folder, t, error);
    text_free(&bytes);
    return status;
}

/* Text files are the truth if there are any. Else the others are, to be read or refused by name. */
static int rank_of_file(const char *path) {
    const char *name = path_base(path), *dot = strrchr(name, '.');
    if (ascii_same_start(name, "readme", strlen("readme")))
        return 0;
    if (!dot || string_among(dot + 1, "txt csv tsv labels lab coarse fine"))
        return 3;
    return string_among(dot + 1, "npy json") ? 2 : 1;
}

static gep_status read_folder(const char *path, truth *t, gep_error *error) {
    names files = {0};
    gep_status status = folder_list(path, &files, error);
    int best = 1;
    for (size_t i = 0; i < files.count; i++)
        best = MAX(best, rank_of_file(files.at[i]));
    for (size_t i = 0; !status && i < files.count; i++)
        if (rank_of_file(files.at[i]) == best)
            status = read_file(files.at[i], true, t, error);
    names_free(&files);
    return status;
}

/* Where no label ever lasts for two lines, the lines are actions and not frames. */
static void notice_transcripts(truth *t) {
    size_t spans = 0;
    for (const video *v = t->videos.at; v < array_end(&t->videos); v++) {
        if (v->spans.count && (size_t)array_last(&v->spans).end != v->spans.count)
            return;
        spans += v->spans.count;
    }
    if (t->from_table || spans < 2 * t->videos.count || t->read_units != UNITS_FRAMES)
        return;
    t->timed = false;
    t->form = TRANSCRIPTS_FORM;
}

gep_status truth_finish(const char *path, truth *t, gep_error *error) {
    gep_status status = rows_finish(t, error);
    array_free(&t->rows);
    if (!status && !t->videos.count)
        status = FAIL(error, GEP_ERROR_FORMAT, "no videos; " ADVICE);
    if (status)
        error_prefix(error, "%s", path);
    else
        notice_transcripts(t);
    return status;
}

gep_status truth_load(const char *path, truth *out, gep_error *error) {
    TRY(path_is_folder(path) ? read_folder(path, out, error) : read_file(path, false, out, error));
    return truth_finish(path, out, error);
}

gep_status truth_select_one(const truth *t, const char *line, int_array *out, gep_error *error) {
    char stem[MAX_NAME + 1];
    video_name_of(line, stem);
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
    gep_status status =
        list_path ? file_read_text(list_path, t->encoding, &content, error) : GEP_OK;
    size_t number = 0;
    for (char *line, *cursor = content.at; !status && (line = line_take(&cursor));) {
        number++;
        if (*(line = string_trim(line)) && *line != '#')
            status = located(truth_select_one(t, line, out, error), list_path, number, error);
    }
    text_free(&content);
    if (!status && !out->count)
        return FAIL(error, GEP_ERROR_FORMAT, "%s: no videos; write one name on each line",
                    list_path);
    return status;
}
