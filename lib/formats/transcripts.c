/* The actions of one video on each line: "a b c", "a, b, c", "* a b c #" or "name: a b c". */
#include "base/fail.h"
#include "formats/cells.h"
#include "formats/timed_rows.h"
#include "formats/truth_forms.h"

#include <stdio.h>

typedef struct {
    text line;
    const char *name; /* or NULL */
    ARRAY(const char *) words;
    bool suspect; /* some word is like a cell of a table, markup or prose */
} transcript;

/* Cuts off the next word, which may be in quotes as `gep sample` writes it. */
static char *take_word(char **cursor, const char *separators, bool *quoted) {
    char *at = *cursor + strspn(*cursor, separators);
    at += strspn(at, " ");
    char *word = at, *kept = at, quote = (char)(*at == '\'' || *at == '"' ? *at++ : 0);
    for (; *at && (quote ? *at != quote : !strchr(separators, *at)); at++)
        *kept++ = *(at += quote && *at == '\\' && at[1]);
    *cursor = *at ? at + 1 : at;
    *kept = '\0';
    *quoted = quote != 0;
    return *word ? string_trim(word) : NULL;
}

static bool is_suspect(const char *word) {
    size_t length = strlen(word);
    bool fraction = cell_is_time(word) && word[strspn(word, "0123456789")];
    return fraction || strpbrk(word, "{}[]<>\"|") ||
           (length > 1 && strchr(".:!?", word[length - 1])) || (length > 1 && strchr(word, '='));
}

/* Text from a web page has no-break spaces. */
static char *with_plain_spaces(char *line) {
    static const char no_break[] = "\u00a0";
    char *kept = line;
    for (const char *at = line; *at; at++) {
        bool space = string_starts(at, no_break);
        *kept++ = (char)(space ? ' ' : *at);
        at += space ? strlen(no_break) - 1 : 0;
    }
    *kept = '\0';
    return line;
}

static bool split(const truth *t, const char *source, transcript *out) {
    text_clear(&out->line);
    text_add(&out->line, source, strcspn(source, "\n"));
    if (out->line.failed)
        return false;
    char *line = string_trim(with_plain_spaces(out->line.at));
    size_t first = strcspn(line, " \t"), numbers = 0, others = 0;
    out->name = first > 1 && line[first - 1] == ':' ? line : NULL;
    if (out->name) {
        line[first - 1] = '\0';
        line += first;
    }
    bool spaced_labels = false, quoted = false;
    for (size_t k = 0; k < t->labels->count; k++)
        spaced_labels |= strchr(t->labels->at[k], ' ') != NULL;
    const char *separators =
        strpbrk(line, spaced_labels ? ",;\t" : ",;") && !strchr(line, '\'') ? ",;\t" : " \t,;";
    out->words.count = 0;
    out->suspect = false;
    for (char *word; (word = take_word(&line, separators, &quoted)) && strcmp(word, "#") != 0;) {
        if (!out->words.count && strcmp(word, "*") == 0)
            continue;
        if (!array_push(&out->words, word))
            return false;
        if (quoted || (!t->grow && label_match(t->labels, word) >= 0))
            continue;
        out->suspect |= is_suspect(word);
        numbers += cell_is_time(word);
        others += !cell_is_time(word) && strlen(word) > 1;
    }
    /* Numbers among words are times, unless the labels are known to include them. */
    out->suspect |= numbers && others && t->grow;
    return true;
}

/* As MS-TCN writes its results: all of a video's frames on one line. */
static bool is_frames(const transcript *found) {
    size_t repeats = 0;
    for (size_t i = 1; i < found->words.count; i++)
        repeats += strcmp(found->words.at[i], found->words.at[i - 1]) == 0;
    return found->words.count > SHOWN_ROWS && 4 * repeats > 3 * found->words.count;
}

static gep_status add_frames(const char *name, const transcript *found, truth *t,
                             gep_error *error) {
    TRY(truth_note_form(t, FRAMES_FORM, error));
    TRY(rows_note_units(t, UNITS_FRAMES, error));
    for (size_t i = 0; i < found->words.count; i++)
        TRY(rows_add(t, name, (double)i, (double)i + 1, found->words.at[i], error));
    return GEP_OK;
}

static gep_status add_actions(const char *name, const transcript *found, truth *t,
                              gep_error *error) {
    TRY(truth_note_form(t, TRANSCRIPTS_FORM, error));
    video *v = truth_video(t, name);
    if (!v)
        return FAIL_MEMORY(error);
    for (size_t i = 0; i < found->words.count; i++) {
        span added = {.start = (int64_t)v->spans.count, .end = (int64_t)v->spans.count + 1};
        TRY(truth_label(t, found->words.at[i], &added.label, error));
        if (!array_push(&v->spans, added))
            return FAIL_MEMORY(error);
    }
    return GEP_OK;
}

static gep_status read_lines(const truth_file *file, truth *t, transcript *found, bool *fits,
                             gep_error *error) {
    const char *first = data_from(file->content);
    bool only_one = !*data_from(line_after(first));
    size_t seen = 0, number = line_number(file->content, first);
    for (const char *line = first; *line && seen++ < SHOWN_ROWS; line = data_from(line_after(line)))
        if (!split(t, line, found) || found->suspect || (file->in_folder && !only_one))
            return GEP_OK;
    /* A table's header with no rows below it. */
    if (only_one && !found->name && found->words.count &&
        string_among(found->words.at[0], "frame time"))
        return GEP_OK;
    *fits = true;
    for (const char *line = first; *line; line = line_after(line), number++) {
        char counted[24];
        if (!line_is_data(line) || line[strspn(line, " \t")] == '#')
            continue;
        (void)snprintf(counted, sizeof counted, "%zu", number);
        if (!split(t, line, found))
            return FAIL_MEMORY(error);
        bool frames = only_one && is_frames(found);
        const char *name = found->name                 ? found->name
                           : frames || file->in_folder ? file->stem
                                                       : counted;
        gep_status status = found->suspect ? FAIL(error, GEP_ERROR_FORMAT,
                                                  "this line is no list of actions like those "
                                                  "above it; put odd names in quotes")
                            : frames       ? add_frames(name, found, t, error)
                                           : add_actions(name, found, t, error);
        TRY(truth_locate(status, file, line, error));
    }
    return GEP_OK;
}

gep_status transcripts_read(const truth_file *file, truth *t, bool *found, gep_error *error) {
    /* More would be millions of actions. Any prose might pass for them, and take long to fail. */
    enum { MOST_BYTES = 1 << 24 };
    if (strlen(file->content) > MOST_BYTES)
        return GEP_OK;
    transcript one = {0};
    gep_status status = read_lines(file, t, &one, found, error);
    text_free(&one.line);
    array_free(&one.words);
    return status;
}
