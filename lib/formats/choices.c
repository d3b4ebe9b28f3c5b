#include "formats/choices.h"

#include "base/fail.h"
#include "formats/foreign.h"

#include <math.h>

/* A log that spans more frames has its times in another unit. */
static const double most_held = 1e7;

gep_status choices_begin(choice_reader *r, const char *above, const char *lines, gep_error *error) {
    size_t first = strcspn(above, "\t;,|\n");
    r->has_header = *above;
    r->ranks_labels = !*above || head_has(above, "top") || head_has(above, "Top");
    r->time = NAN;
    if (!cells_split(&r->found.cells, above,
                     (char)(first < strcspn(above, "\n") ? above[first] : ' ')))
        return FAIL_MEMORY(error);
    TRY(row_filter_begin(r->rows, &r->found.cells, 0, r->labels, error));
    if (!choice_layout_find(&r->layout, lines, r->labels, r->rows))
        return FAIL_MEMORY(error);
    /* In a log, a first row that is taken for a title would lose a whole state. */
    if (r->layout.is_log && r->has_header && !r->rows->clock && first < strcspn(above, "\n"))
        return FAIL(error, GEP_ERROR_FORMAT,
                    "the line above is neither a row of this log nor a header that names its time; "
                    "correct it, or write time,state");
    if (r->layout.is_log && !r->layout.in_frames && r->fps == 0)
        return FAIL(
            error, GEP_ERROR_USAGE,
            "it has a row for each change of state; pass --fps, to hold each for its frames");
    return GEP_OK;
}

static gep_status give_label(choice_reader *r, named_score label, const score_list **out,
                             gep_error *error) {
    r->frame.entries.count = 0;
    r->frame.bare = true;
    *out = &r->frame;
    return array_push(&r->frame.entries, label) ? GEP_OK : FAIL_MEMORY(error);
}

static int32_t id_of(const choice_reader *r, const named_score *s) {
    return s->name ? label_match(r->labels, s->name) : (int32_t)s->id;
}

static double in_frames(const choice_reader *r, double stamps) {
    return round(r->layout.in_frames ? stamps : stamps * r->fps);
}

static gep_status take_change(choice_reader *r, gep_error *error) {
    double stamp = choice_line_stamp(&r->found, r->rows);
    r->origin = r->begun ? r->origin : stamp;
    double frame = in_frames(r, stamp - r->origin);
    if (!(frame >= r->until && frame < most_held))
        return FAIL(
            error, GEP_ERROR_FORMAT,
            "its time is missing, before the row above or far after it; give each change of "
            "state its time in order, and name the unit in the header, as in time_ms");
    r->held = r->coming;
    r->coming = id_of(r, r->line.entries.at);
    r->until = frame;
    r->begun = true;
    return GEP_OK;
}

static gep_status take_rank(choice_reader *r, const score_list **out, gep_error *error) {
    score_list *frame = &r->frame;
    double score = choice_line_score(&r->found, &r->line);
    if (isnan(score))
        return FAIL(error, GEP_ERROR_FORMAT,
                    "it has no score, and each frame above has %zu lines of a label and its score; "
                    "make them alike",
                    r->layout.ranks);
    frame->entries.count %= r->layout.ranks;
    frame->bare = false;
    int32_t id = id_of(r, r->line.entries.at);
    if (!array_push(&frame->entries, (named_score){r->labels->at[id], id, score}))
        return FAIL_MEMORY(error);
    *out = frame->entries.count == r->layout.ranks ? frame : NULL;
    return GEP_OK;
}

/* Several labels with no values are the frames in turn, as MS-TCN writes them, or else a ranking.
 */
gep_status choices_take_line(choice_reader *r, const char *line, const score_list **out,
                             gep_error *error) {
    score_line *found = &r->found;
    bool wanted = true;
    if (!choice_line_read(&r->layout, line, r->labels, found, &r->line))
        return FAIL(
            error, GEP_ERROR_FORMAT,
            "'%.*s' is not a label, or labels with a number each; name them as the model does",
            (int)MIN(strcspn(line, "\n"), (size_t)60), line);
    bool several = r->line.bare && r->line.entries.count > 1;
    bool in_turn = several && !found->leading && !found->video && (found->repeats || r->in_turn);
    if ((found->leading > 1 && !r->has_header && !r->layout.ranks) ||
        (several && !in_turn && (!r->ranks_labels || found->repeats)) ||
        (found->video && !r->has_header))
        return FAIL(
            error, GEP_ERROR_FORMAT,
            "which of its columns is the classifier's choice is in doubt; keep only that one, "
            "or for detections add the header start,end,label");
    if (found->video && !r->rows->subject && !r->rows->selected)
        TRY(video_filter_take(r->videos, found->video, &wanted, error));
    if (wanted)
        TRY(row_filter_take(r->rows, &found->cells, &wanted, error));
    r->next = 0;
    r->line.entries.count = several && !in_turn ? 1 : r->line.entries.count;
    r->in_turn = in_turn;
    if (!wanted || in_turn)
        return GEP_OK;
    if (r->layout.is_log)
        return take_change(r, error);
    r->time = row_filter_time(r->rows, &found->cells);
    if (r->layout.ranks)
        return take_rank(r, out, error);
    *out = &r->line;
    return GEP_OK;
}

gep_status choices_take_pending(choice_reader *r, bool ended, const score_list **out,
                                gep_error *error) {
    if (r->in_turn && r->next < r->line.entries.count)
        return give_label(r, r->line.entries.at[r->next++], out, error);
    if (ended && r->layout.ranks && r->frame.entries.count % r->layout.ranks)
        return FAIL(error, GEP_ERROR_FORMAT,
                    "the last frame lacks some of its %zu lines; complete it, or remove it",
                    r->layout.ranks);
    if (ended && r->begun && r->given == r->until) {
        r->held = r->coming;
        r->until += fmax(in_frames(r, r->layout.last_held), 1);
        r->begun = false;
    }
    if (r->given >= r->until)
        return GEP_OK;
    r->time = r->layout.in_frames ? NAN : r->origin + r->given / r->fps;
    r->given++;
    bool known = (size_t)r->held < r->labels->count;
    return give_label(r, (named_score){known ? r->labels->at[r->held] : NULL, r->held, 0}, out,
                      error);
}

void choices_free(choice_reader *r) {
    cells_free(&r->found.cells);
    array_free(&r->line.entries);
    array_free(&r->frame.entries);
}
