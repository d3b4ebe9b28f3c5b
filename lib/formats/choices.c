#include "formats/choices.h"

#include "base/fail.h"
#include "base/table.h"
#include "formats/foreign.h"

static bool split(choice_reader *r, const char *line) {
    if (r->columns.choice)
        return cells_split(&r->cells, line, r->columns.delimiter);
    return cells_split_dated(&r->cells, line, delimiter_of(line));
}

static bool find_columns(choice_reader *r, const char *header) {
    r->columns = (choice_columns){0};
    return split(r, header) &&
           choice_columns_find(&r->cells, r->labels, delimiter_of(header), &r->columns);
}

/* "17" with empty cells after it is a frame's number, and not a label's id. */
static bool is_stamp_alone(choice_reader *r, const char *line) {
    size_t digits = strspn(line, "0123456789");
    return digits && strspn(line + digits, "\t") > (r->has_stamps ? 0 : 1) && split(r, line) &&
           r->cells.count == 1;
}

static bool read_labels(choice_reader *r, const char *line) {
    return !is_stamp_alone(r, line) && scores_of_line(line, r->labels, &r->found, &r->line);
}

/* A line of labels may be a table's header, which only the next line shows. */
static bool begins_list(choice_reader *r, const char *line) {
    if (!read_labels(r, line))
        return false;
    bool may_be_header = r->line.bare && r->line.entries.count > 1 && !r->found.repeats;
    const char *next = data_from(line_after(line));
    if (*next && read_labels(r, next))
        return true;
    return !may_be_header && (!*next || line_announces_frame(next, &(double){0}) ||
                              (split(r, next) && row_says_nothing(&r->cells, next)));
}

/* Such as "s,,%" under a header. */
static bool is_units_row(choice_reader *r, const char *line) {
    return strcspn(line, "0123456789\n") == strcspn(line, "\n") && split(r, line) &&
           label_match(r->labels, cell_at(&r->cells, r->columns.choice - 1)) < 0;
}

const char *choices_find_under(choice_reader *r, const char *header) {
    if (!find_columns(r, header) || r->cells.count < 2)
        return NULL;
    size_t columns = r->cells.count;
    bool has_clock = false;
    for (size_t i = 0; i < columns; i++) {
        column_role role = column_role_of(r->cells.at[i]);
        has_clock |= role == COLUMN_FRAME || role == COLUMN_TIME;
    }
    const char *line = data_from(line_after(header));
    if (has_clock && *line && is_units_row(r, line))
        line = data_from(line_after(line));
    bool is_row = *line && split(r, line) &&
                  (has_clock || choice_columns_read(&r->columns, &r->cells, r->labels, &r->line));
    return is_row ? line : NULL;
}

bool choices_begin_at(choice_reader *r, const char *line) {
    r->columns = (choice_columns){0};
    r->by_id = choice_lines_have_ids(line, r->labels);
    return r->by_id || begins_list(r, line);
}

static double first_stamp(choice_reader *r, const char *line) {
    return split(r, line) && r->cells.count > 1 ? clock_value(r->cells.at[0]) : NAN;
}

static size_t count_fractions(const char *line) {
    size_t count = 0;
    for (; *line && *line != '\n'; line++)
        count += line[0] == '0' && line[1] == '.';
    return count;
}

/* Whether a line has what only a row would have, though it cannot be read as one. pandas writes
 * ",0" as the header of one column, and then numbers the rows from 0. */
static bool is_damaged_row(choice_reader *r, const char *line, const char *first_choice) {
    bool may_follow = first_stamp(r, first_choice) > 0;
    if (r->by_id)
        return may_follow && split(r, line) && r->cells.count == 2 &&
               cell_number(r->cells.at[1], &(double){0});
    size_t fractions = count_fractions(line);
    return fractions > 1 && fractions == count_fractions(first_choice);
}

/* A title is not repeated, and has no number that the rows go on from. */
bool choices_is_row(choice_reader *r, const char *line, const char *first_choice) {
    size_t length = strcspn(line, "\n");
    bool is_word = strcspn(line, DELIMITERS "\n") == length && !strchr("-=*_", *line);
    if (line_announces_frame(line, &(double){0}) ||
        (split(r, line) && row_says_nothing(&r->cells, line)) ||
        (is_word && strncmp(line, line_after(line), length + 1) == 0))
        return true;
    return is_damaged_row(r, line, first_choice) ||
           first_stamp(r, line) < first_stamp(r, first_choice);
}

gep_status choices_begin(choice_reader *r, const char *above, gep_error *error) {
    r->has_header = *above;
    r->title_hash = hash_bytes(above, strcspn(above, "\n"));
    r->ranks_labels = !*above || head_has(above, "top") || head_has(above, "Top");
    if (!r->by_id)
        find_columns(r, above);
    if (!split(r, above))
        return FAIL_MEMORY(error);
    TRY(row_filter_begin(r->rows, &r->cells, 0, r->labels, error));
    /* Beside a frame's number, a column `id` is the label's. */
    if (r->by_id)
        r->rows->subject = 0;
    return GEP_OK;
}

/* Labels are found wherever they stand, unless a number after them is known to be no score. */
static bool read_line(choice_reader *r, const char *line) {
    const row_filter *rows = r->rows;
    int choice = r->columns.choice;
    bool by_columns = choice && MAX(MAX(rows->frame, rows->time), rows->subject) > choice;
    if (!r->by_id && !by_columns && read_labels(r, line) &&
        (choice <= 1 ||
         (r->line.entries.at->name && !(r->line.bare && r->line.entries.count > 1)))) {
        r->has_stamps |= r->found.leading > 0;
        return true;
    }
    r->found = (score_line){.cells = r->found.cells, .leading = r->by_id};
    if (r->by_id)
        return choice_ids_read(&r->cells, &r->line);
    if (r->columns.video)
        r->found.video = cell_at(&r->cells, r->columns.video - 1);
    if (choice)
        return choice_columns_read(&r->columns, &r->cells, r->labels, &r->line);
    r->line.entries.count = 0;
    r->found.leading = r->cells.count && !isnan(clock_value(r->cells.at[0]));
    return row_says_nothing(&r->cells, line);
}

/* The last number before the label, unless the header says what that is. */
static void read_unnamed(const choice_reader *r, row_stamp *stamp) {
    const score_line *found = &r->found;
    int column = (int)found->leading + (found->video != NULL);
    if (!found->leading || column == r->rows->frame || column == r->rows->time ||
        column == r->rows->subject)
        return;
    const char *cell = cell_at(&r->cells, column - 1);
    if (!cell_number(cell, &stamp->unnamed))
        stamp->unnamed = clock_value(cell);
    stamp->has_fraction = strpbrk(cell, ".,:") != NULL;
}

/* A ruled line, or the title of a ranking again. */
static bool is_between_frames(const choice_reader *r, const char *line) {
    enum { LEAST_RULE = 3 };
    size_t length = strcspn(line, "\n"), ruled = strspn(line, "-=*_");
    return (ruled >= LEAST_RULE && ruled + strspn(line + ruled, " \t") == length) ||
           (r->has_header && r->ranks_labels && hash_bytes(line, length) == r->title_hash);
}

/* Several labels with no values are the frames in turn, as MS-TCN writes them, or else a ranking.
 */
gep_status choices_take_line(choice_reader *r, const char *line, recorded *out, gep_error *error) {
    score_line *found = &r->found;
    bool wanted = true;
    if (is_between_frames(r, line))
        return GEP_OK;
    if (!split(r, line))
        return FAIL_MEMORY(error);
    if (!read_line(r, line)) {
        if ((r->is_announced = line_announces_frame(line, &r->announced)))
            return GEP_OK;
        return FAIL(
            error, GEP_ERROR_FORMAT,
            "'%.*s' is not a label, or labels with a number each; name them as the model does",
            (int)MIN(strcspn(line, "\n"), (size_t)60), line);
    }
    r->line.bare &= r->line.entries.count > 0;
    bool several = r->line.bare && r->line.entries.count > 1;
    bool in_turn = several && !found->leading && !found->video && (found->repeats || r->in_turn);
    if ((found->leading > 1 && !r->has_header && !r->rows->shares_frames) ||
        (several && !in_turn && (!r->ranks_labels || found->repeats)) ||
        (found->video && !r->has_header))
        return FAIL(
            error, GEP_ERROR_FORMAT,
            "which of its columns is the classifier's choice is in doubt; keep only that one, "
            "or for detections add the header start,end,label");
    if (found->video && !r->rows->subject && !r->rows->selected)
        TRY(video_filter_take(r->videos, found->video, &wanted, error));
    if (wanted)
        TRY(row_filter_take(r->rows, &r->cells, &wanted, &out->stamp, error));
    r->next = 0;
    r->line.entries.count = several && !in_turn ? 1 : r->line.entries.count;
    r->in_turn = in_turn;
    if (!wanted || in_turn)
        return GEP_OK;
    read_unnamed(r, &out->stamp);
    if (r->is_announced)
        out->stamp.frame = r->announced;
    else if (found->leading > 1 && !r->has_header)
        out->stamp.frame = clock_value(r->cells.at[0]);
    out->scores = &r->line;
    return GEP_OK;
}

gep_status choices_take_pending(choice_reader *r, recorded *out, gep_error *error) {
    if (!r->in_turn || r->next == r->line.entries.count)
        return GEP_OK;
    r->one.entries.count = 0;
    r->one.bare = true;
    out->scores = &r->one;
    return array_push(&r->one.entries, r->line.entries.at[r->next++]) ? GEP_OK : FAIL_MEMORY(error);
}

void choices_free(choice_reader *r) {
    cells_free(&r->cells);
    cells_free(&r->found.cells);
    array_free(&r->line.entries);
    array_free(&r->one.entries);
}
