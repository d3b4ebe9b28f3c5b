#include "formats/sheet.h"

#include "base/fail.h"

enum { SAMPLE_ROWS = 2000 };

#define ACTION_WORDS "label action class step activity behavior behaviour phase gesture stage"
#define OTHER_WORDS "annotation category event type task tag code state name value"
#define PROSE_WORDS "description narration text caption"
#define NUMBER_WORDS "id idx index number no"
#define NAME_WORDS "name cls class label text gt true truth"

/* What a judge says of an action, and no action. */
static const char verdicts[] =
    "correct incorrect wrong mistake correction error ok true false yes no "
    "normal none point state start stop";

/* What the first rows have in one column. */
typedef struct {
    size_t filled, numbers, named, verdicts, changes, repeats;
} tally;

typedef struct {
    size_t rows, width;
    tally columns[MAX_COLUMNS];
} sample;

static bool is_verdict(const char *cell) {
    heading h = heading_of(cell);
    h.words[strcspn(h.words, " ")] = '\0';
    return string_among(h.words, "wrong") || string_among(cell, verdicts);
}

static bool take_sample(sheet *s, sample *out) {
    cells above = {0};
    const char *line = data_from(s->first_row);
    *out = (sample){.width = MIN(s->header.count, (size_t)MAX_COLUMNS)};
    for (; *line && out->rows < SAMPLE_ROWS && cells_split(&s->row, line, s->delimiter);
         line = data_from(line_after(line)), out->rows++) {
        out->width = MAX(out->width, MIN(s->row.count, (size_t)MAX_COLUMNS));
        for (int i = 0; (size_t)i < out->width; i++) {
            const char *cell = cell_at(&s->row, i);
            tally *column = &out->columns[i];
            column->filled += *cell != '\0';
            column->numbers += cell_is_time(cell);
            column->named += !s->t->grow && label_match(s->t->labels, cell) >= 0;
            column->verdicts += is_verdict(cell);
            if (out->rows)
                *(strcmp(cell, cell_at(&above, i)) == 0 ? &column->repeats : &column->changes) += 1;
        }
        cells held = above;
        above = s->row;
        s->row = held;
    }
    cells_free(&above);
    return !*line || out->rows == SAMPLE_ROWS;
}

static bool is_free(const sheet *s, int column) {
    return !(s->taken >> column & 1) && column != s->video_column;
}

static gep_status take_stated(sheet *s, const sample *seen, const char *name, gep_error *error) {
    double number = 0;
    int column = 0;
    while ((size_t)column < s->header.count && strcmp(s->header.at[column], name) != 0)
        column++;
    for (int i = 0; (size_t)column == s->header.count && (size_t)i < s->header.count; i++)
        column =
            strcmp(heading_of(s->header.at[i]).words, heading_of(name).words) == 0 ? i : column;
    if ((size_t)column == s->header.count) {
        if (!number_parse(name, &number) || !(number >= 1 && number <= (double)seen->width))
            return FAIL(error, GEP_ERROR_USAGE,
                        "--label-column: it has no column '%s'; give a name from its header, or a "
                        "number from 1 to %zu",
                        name, seen->width);
        column = (int)number - 1;
    }
    s->taken |= column < MAX_COLUMNS ? (uint64_t)1 << column : 0;
    return array_push(&s->label_columns, column) ? GEP_OK : FAIL_MEMORY(error);
}

/* A column that may name other things counts only if its values come in runs. In a folder, a file
 * is one video unless it says otherwise. */
static void choose_video(sheet *s, const sample *seen) {
    int best = 0;
    for (int i = 0; (size_t)i < MIN(s->header.count, seen->width); i++) {
        heading h = heading_of(s->header.at[i]);
        const tally *c = &seen->columns[i];
        int rank = s->taken >> i & 1 ? 0 : heading_names_video(&h);
        if (rank <= WEAK_VIDEO &&
            (c->changes > c->repeats + 1 || !c->repeats || 2 * c->named > c->filled))
            rank = 0;
        if (rank > best && c->filled == seen->rows && (c->changes || !s->file->in_folder)) {
            best = rank;
            s->video_column = i;
        }
    }
}

/* How likely a column is to hold the labels. Values that are known labels say more than any name.
 */
typedef enum { UNFIT, UNNAMED, PROSE, OTHER, ACTION_NUMBER, ACTION, KNOWN } fitness;

static fitness fitness_of(const sheet *s, const sample *seen, int column) {
    const tally *c = &seen->columns[column];
    heading h = heading_of(cell_at(&s->header, column));
    bool numeric = c->numbers == c->filled;
    if (!is_free(s, column) || 2 * c->filled <= seen->rows)
        return UNFIT;
    if (2 * c->named > c->filled && !numeric)
        return KNOWN;
    if (2 * c->verdicts > c->filled)
        return UNFIT;
    if (heading_rank(&h, ACTION_WORDS) &&
        heading_within(&h, ACTION_WORDS " " NAME_WORDS " " NUMBER_WORDS))
        return numeric ? ACTION_NUMBER : ACTION;
    if (numeric || (!c->changes && seen->rows > 1 && !*h.words))
        return UNFIT;
    if (*h.words && heading_within(&h, OTHER_WORDS " " ACTION_WORDS " " NAME_WORDS))
        return OTHER;
    return heading_rank(&h, PROSE_WORDS) ? PROSE : UNNAMED;
}

static void name_column(const sheet *s, int column, text *out) {
    if (*cell_at(&s->header, column))
        text_format(out, "'%.40s'", s->header.at[column]);
    else
        text_format(out, "%d", column + 1);
}

static gep_status refuse_in_doubt(sheet *s, const sample *seen, gep_error *error) {
    text candidates = {0};
    bool ok = cells_split(&s->row, data_from(s->first_row), s->delimiter);
    for (int i = 0; (size_t)i < seen->width; i++) {
        const tally *c = &seen->columns[i];
        if (!is_free(s, i) || (c->numbers == c->filled && !fitness_of(s, seen, i)))
            continue;
        text_put(&candidates, candidates.count ? ", " : "");
        name_column(s, i, &candidates);
        text_format(&candidates, " (%.24s)", cell_at(&s->row, i));
    }
    gep_status status =
        !ok ? FAIL_MEMORY(error)
            : FAIL(
                  error, GEP_ERROR_FORMAT,
                  "which column holds the labels is in doubt%s%.700s; name it with --label-column, "
                  "and repeat that to join columns such as a verb and a noun",
                  candidates.count ? ": " : "", text_string(&candidates));
    text_free(&candidates);
    return status;
}

static gep_status choose_label(sheet *s, const sample *seen, gep_error *error) {
    fitness best = UNFIT;
    int chosen = NO_COLUMN, last_free = NO_COLUMN;
    size_t rivals = 0, free_columns = 0;
    bool has_verb = false;
    for (int i = 0; (size_t)i < seen->width; i++) {
        heading h = heading_of(cell_at(&s->header, i));
        fitness f = fitness_of(s, seen, i);
        has_verb |= heading_rank(&h, "verb") > 0;
        if (is_free(s, i) && seen->columns[i].filled) {
            free_columns++;
            last_free = i;
        }
        /* Of several columns of known labels, the one with the most is meant. */
        bool fuller =
            f == KNOWN && best == KNOWN && seen->columns[i].named > seen->columns[chosen].named;
        rivals = f > best || fuller
                     ? 0
                     : rivals + (f == best && (f != KNOWN || seen->columns[i].named ==
                                                                 seen->columns[chosen].named));
        chosen = f > best || fuller ? i : chosen;
        best = MAX(best, f);
    }
    if (free_columns == 1)
        chosen = last_free;
    else if (!best || rivals || (has_verb && best < ACTION_NUMBER))
        return refuse_in_doubt(s, seen, error);
    if (free_columns > 1 && !s->t->columns.count)
        name_column(s, chosen, &s->t->columns);
    return array_push(&s->label_columns, chosen) ? GEP_OK : FAIL_MEMORY(error);
}

gep_status sheet_choose_columns(sheet *s, gep_error *error) {
    sample seen;
    if (!take_sample(s, &seen))
        return FAIL_MEMORY(error);
    for (size_t i = 0; i < s->t->label_columns.count; i++)
        TRY(take_stated(s, &seen, s->t->label_columns.at[i], error));
    choose_video(s, &seen);
    return s->label_columns.count ? GEP_OK : choose_label(s, &seen, error);
}

const char *sheet_video(const sheet *s) {
    return s->video_column == NO_COLUMN ? s->file->stem : cell_at(&s->row, s->video_column);
}

const char *sheet_label(sheet *s) {
    text_clear(&s->label);
    for (size_t i = 0; i < s->label_columns.count; i++) {
        const char *cell = cell_at(&s->row, s->label_columns.at[i]);
        text_put(&s->label, s->label.count && *cell ? "_" : "");
        text_put(&s->label, cell);
    }
    return s->label.failed ? NULL : text_string(&s->label);
}

void sheet_free(sheet *s) {
    cells_free(&s->header);
    cells_free(&s->row);
    array_free(&s->label_columns);
    text_free(&s->label);
}
