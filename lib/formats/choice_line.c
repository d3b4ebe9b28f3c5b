#include "formats/choice_line.h"

#include "base/ascii.h"
#include "formats/headings.h"
#include "formats/row_filter.h"
#include "formats/video_filter.h"

enum { SAMPLE_LINES = 120 };

/* The id that detectors give when there is nothing. */
enum { NO_ID = -1 };

static bool is_nothing(const char *cell) {
    return !*cell || string_among(cell, "none null nil nan n/a na -1");
}

static bool read_whole(const char *cell, double *value) {
    return number_parse(cell, value) && *value == floor(*value) && *value >= NO_ID &&
           *value < 0x1p53;
}

bool choice_columns_find(const cells *header, const names *labels, char delimiter,
                         choice_columns *out) {
    choice_columns found = {delimiter, .video = video_column_in(header, labels) + 1};
    size_t choices = 0, scores = 0, others = 0;
    *out = (choice_columns){0};
    for (int i = 0; (size_t)i < header->count; i++) {
        heading h = heading_of(header->at[i]);
        if (label_match(labels, header->at[i]) >= 0 || heading_rank(&h, "start end stop duration"))
            return false;
        column_role role = column_role_of(header->at[i]);
        if (role == COLUMN_CHOICE && !choices++)
            found.choice = i + 1;
        if (role == COLUMN_SCORE && !scores++)
            found.score = i + 1;
        others += role == COLUMN_OTHER;
    }
    /* With a column for each label, it is a table of scores. */
    if (choices != 1 || scores > 1 || (!scores && others >= labels->count))
        return false;
    *out = found;
    return true;
}

static bool add_choice(score_list *out, named_score choice) {
    out->failed |= !array_push(&out->entries, choice);
    return true;
}

static void begin_choice(score_list *out) {
    *out = (score_list){.entries = out->entries, .bare = true, .failed = out->failed};
    out->entries.count = 0;
}

bool choice_columns_read(const choice_columns *columns, const cells *row, const names *labels,
                         score_list *out) {
    const char *name = cell_at(row, columns->choice - 1);
    named_score choice = {.name = name};
    double id = 0;
    begin_choice(out);
    if (label_match(labels, name) < 0) {
        if (is_nothing(name))
            return true;
        if (!read_whole(name, &id))
            return false;
        choice = (named_score){.id = (int64_t)id};
    }
    out->bare = !columns->score;
    return (out->bare || cell_number(cell_at(row, columns->score - 1), &choice.value)) &&
           add_choice(out, choice);
}

static bool read_ids(const cells *row, double *frame, double *id) {
    return row->count == 2 && read_whole(row->at[0], frame) && read_whole(row->at[1], id);
}

bool choice_lines_have_ids(const char *line, const names *labels) {
    cells row = {0};
    size_t count = 0;
    bool fits = labels->count > 1, like_scores = labels->count == 2;
    /* An id one too high is let through, so that its refusal can say that they count from 0. */
    double most = (double)labels->count - like_scores;
    for (double latest = -1; fits && *line && count < SAMPLE_LINES;
         line = data_from(line_after(line)), count++) {
        double frame = 0, id = 0;
        fits = cells_split(&row, line, delimiter_of(line)) && read_ids(&row, &frame, &id) &&
               frame > latest && id <= most;
        like_scores |= fits && strchr(row.at[0], '.');
        latest = frame;
    }
    cells_free(&row);
    /* The rows "0 1" and "1 0" may be scores. */
    return fits && count > (like_scores ? 2 : 0);
}

bool choice_ids_read(const cells *row, score_list *out) {
    double frame = 0, id = 0;
    begin_choice(out);
    return read_ids(row, &frame, &id) &&
           (id == NO_ID || add_choice(out, (named_score){.id = (int64_t)id}));
}

bool row_says_nothing(const cells *row, const char *line) {
    size_t stamps = 0;
    double score = 0;
    while (stamps < row->count && !is_nothing(row->at[stamps]) &&
           !isnan(clock_value(row->at[stamps])))
        stamps++;
    if (stamps == row->count)
        return stamps == 1 && delimiter_of(line) != ' ';
    return is_nothing(row->at[stamps]) && (stamps || *row->at[0]) &&
           (stamps + 1 == row->count ||
            (stamps + 2 == row->count && cell_number(row->at[stamps + 1], &score) && score == 0));
}

bool line_announces_frame(const char *line, double *frame) {
    static const char word[] = "frame", marks[] = " \t:=-_[]*";
    line += strspn(line, marks);
    if (!ascii_same_start(line, word, strlen(word)))
        return false;
    line += strlen(word);
    line += strspn(line, " \t:=_#");
    size_t digits = strspn(line, "0123456789");
    *frame = (double)strtoll(line, NULL, 10);
    return digits && strchr("\n", line[digits + strspn(line + digits, marks)]);
}
