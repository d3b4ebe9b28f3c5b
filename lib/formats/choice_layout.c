#include "formats/choice_layout.h"

#include <math.h>

enum { SAMPLE_LINES = 120, MOST_RANKS = 40 };

/* A log's last line holds as long as the others do on average, but for these seconds at most. */
static const double longest_last = 3;

static bool split_line(cells *out, const char *line) {
    size_t first = strcspn(line, "\t;,|\n");
    return cells_split(out, line, (char)(first < strcspn(line, "\n") ? line[first] : ' '));
}

static bool is_count(const char *cell) {
    return *cell && !cell[strspn(cell, "0123456789")];
}

static bool read_ids(cells *row, const char *line, double *frame, double *id) {
    return split_line(row, line) && row->count == 2 && is_count(row->at[0]) &&
           is_count(row->at[1]) && number_parse(row->at[0], frame) &&
           number_parse(row->at[1], id) && *id < INT32_MAX;
}

bool choice_lines_have_ids(const char *line, const names *labels) {
    cells row = {0};
    size_t count = 0;
    bool fits = labels->count > 1;
    for (double latest = -1; fits && *line && count < SAMPLE_LINES;
         line = data_from(line_after(line)), count++) {
        double frame = 0, id = 0;
        fits = read_ids(&row, line, &frame, &id) && frame > latest && id < (double)labels->count;
        latest = frame;
    }
    cells_free(&row);
    /* With two labels, the rows "0 1" and "1 0" are scores. */
    return fits && count > (labels->count == 2 ? 2 : 0);
}

bool choice_line_read(const choice_layout *layout, const char *line, const names *labels,
                      score_line *found, score_list *out) {
    double frame = 0, id = 0;
    if (!layout->by_id)
        return scores_of_line(line, labels, found, out);
    *found = (score_line){.cells = found->cells, .leading = 1};
    out->entries.count = 0;
    out->bare = true;
    return read_ids(&found->cells, line, &frame, &id) &&
           array_push(&out->entries, (named_score){.id = (int64_t)id});
}

double choice_line_score(const score_line *found, const score_list *list) {
    double value = 0;
    if (list->entries.count != 1 || !list->bare)
        return list->entries.count == 1 ? list->entries.at[0].value : NAN;
    const char *before = found->leading ? found->cells.at[found->leading - !found->video] : "";
    return strpbrk(before, ".,%") && cell_number(before, &value) ? value : NAN;
}

double choice_line_stamp(const score_line *found, const row_filter *rows) {
    double value = 0;
    if (rows->time)
        return row_filter_time(rows, &found->cells);
    const char *cell = cell_at(&found->cells, rows->clock ? rows->clock - 1 : found->video != NULL);
    return found->leading && cell_time(cell, 0, &value, &(bool){false}) ? value : NAN;
}

typedef struct {
    int32_t label;
    double score, stamp;
} sampled_line;

typedef struct {
    sampled_line at[SAMPLE_LINES];
    size_t count;
    bool timed; /* some stamp has a fraction or a colon */
} sample;

/* Each frame names a label once. Its lines share a stamp, or else their scores fall. */
static bool is_ranked_in(const sample *s, size_t ranks) {
    for (size_t i = 0; i < s->count - s->count % ranks; i++) {
        const sampled_line *line = &s->at[i], *first = line - i % ranks;
        bool stamped = line->stamp != line->score && !isnan(line->stamp);
        if (isnan(line->score) || (stamped && (line->stamp != first->stamp ||
                                               (i == ranks && line->stamp == s->at->stamp))))
            return false;
        if (!stamped && line > first &&
            !(line->score <= line[-1].score && first[ranks - 1].score < first->score))
            return false;
        for (const sampled_line *other = first; other < line; other++)
            if (other->label == line->label)
                return false;
    }
    return true;
}

/* In a log, the label changes on nearly every line, and the stamps rise by more than a frame. */
static void judge_log(choice_layout *layout, const sample *s, const row_filter *rows) {
    size_t changes = 0;
    for (size_t i = 1; i < s->count; i++) {
        if (!(s->at[i].stamp > s->at[i - 1].stamp))
            return;
        changes += s->at[i].label != s->at[i - 1].label;
    }
    if (s->count < 2 || 3 * changes < 2 * (s->count - 1))
        return;
    double mean = (s->at[s->count - 1].stamp - s->at[0].stamp) / (double)(s->count - 1);
    layout->in_frames = !rows->time && (rows->clock || !s->timed);
    layout->is_log = !layout->in_frames || mean > 1;
    layout->last_held = layout->in_frames ? mean : fmin(mean, longest_last);
}

bool choice_layout_find(choice_layout *layout, const char *line, const names *labels,
                        row_filter *rows) {
    sample s = {.count = 0};
    score_line found = {0};
    score_list list = {0};
    row_filter trial = *rows;
    for (; *line && s.count < SAMPLE_LINES && choice_line_read(layout, line, labels, &found, &list);
         line = data_from(line_after(line))) {
        const named_score *first = list.entries.at;
        bool wanted = false;
        if (row_filter_take(&trial, &found.cells, &wanted, NULL) || !wanted)
            continue;
        s.timed |= found.leading && strpbrk(found.cells.at[found.video != NULL], ".:");
        s.at[s.count++] =
            (sampled_line){first->name ? label_match(labels, first->name) : (int32_t)first->id,
                           choice_line_score(&found, &list), choice_line_stamp(&found, rows)};
    }
    for (size_t ranks = MIN(s.count / 2, (size_t)MOST_RANKS); ranks > 1 && !layout->ranks; ranks--)
        layout->ranks = is_ranked_in(&s, ranks) ? ranks : 0;
    if (!layout->ranks)
        judge_log(layout, &s, rows);
    if (!layout->is_log && s.count > MAX(layout->ranks, (size_t)1))
        row_filter_settle_time(rows, s.at[0].stamp, s.at[MAX(layout->ranks, (size_t)1)].stamp);
    bool ok = !list.failed;
    cells_free(&found.cells);
    array_free(&list.entries);
    return ok;
}
