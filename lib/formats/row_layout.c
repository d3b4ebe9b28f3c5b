#include "formats/row_layout.h"

#include "base/fail.h"
#include "base/numeric.h"

#include <assert.h>

enum { MOST_RANKS = 60, LEAST_JUDGED = 30 };

/* In seconds. Frames are never so far apart, and changes of state are seldom as far as the second.
 */
static const double longest_period = 10, longest_state = 1000;
/* A log's last row holds as long as the others do on average, but for these seconds at most. */
static const double longest_last = 3;
/* A log that repeats its state as a sign of life does so no oftener, in seconds. */
static const double shortest_heartbeat = 1, beat_tolerance = 0.1;
/* Periods that differ by more than this factor are not those of a steady rate. */
static const double uneven = 1.5;
/* A time beyond this is no date in seconds, but one in a finer unit. */
static const double latest_date = 1e11;
static const double thousandth = 1e-3;

static uint64_t label_code(const named_score *s) {
    return s->name ? hash_bytes(s->name, strlen(s->name)) | 1 : (uint64_t)s->id + 1;
}

static uint64_t best_label(const recorded *row) {
    size_t best = 0;
    for (size_t k = 1; row->row && k < row->width; k++)
        best = row->row[k] > row->row[best] ? k : best;
    if (row->row || !row->scores)
        return best + 1;
    assert(row->scores);
    const named_score *all = row->scores->entries.at;
    for (size_t i = 1; i < row->scores->entries.count; i++)
        best = all[i].value > all[best].value ? i : best;
    return row->scores->entries.count ? label_code(&all[best]) : 0;
}

void row_sample_add(row_sample *sample, const recorded *row) {
    assert(sample->count < SAMPLED_ROWS);
    const score_list *list = row->scores;
    bool is_single = list && !list->unnamed && list->entries.count == 1;
    sample->at[sample->count++] =
        (sampled_row){.label = best_label(row),
                      .is_choice = is_single || (list && !list->entries.count),
                      .score = is_single && !list->bare ? list->entries.at->value : NAN,
                      .stamp = row->stamp};
}

double row_score(const recorded *row) {
    if (!row->scores || row->scores->entries.count != 1)
        return NAN;
    return row->scores->bare ? row->stamp.unnamed : row->scores->entries.at->value;
}

static double score_of(const sampled_row *row) {
    return isnan(row->score) ? row->stamp.unnamed : row->score;
}

double row_position(const row_layout *layout, const row_stamp *stamp) {
    bool by_time = !isnan(stamp->time) && (layout->is_timed || isnan(stamp->frame));
    if (by_time)
        return stamp->time;
    return isnan(stamp->frame) ? stamp->unnamed : stamp->frame;
}

/* The differences between the stamps of neighbouring rows. */
typedef struct {
    size_t level, falling; /* a row with no stamp counts as falling */
    double rises[SAMPLED_ROWS];
    size_t rising;
} stamp_steps;

static void add_step(stamp_steps *steps, double step) {
    if (step > 0)
        steps->rises[steps->rising++] = step;
    else if (step == 0)
        steps->level++;
    else
        steps->falling++;
}

static stamp_steps steps_of(const row_sample *s, const row_layout *layout) {
    stamp_steps steps = {0};
    for (size_t i = 1; i < s->count; i++)
        add_step(&steps,
                 row_position(layout, &s->at[i].stamp) - row_position(layout, &s->at[i - 1].stamp));
    sort_items(steps.rises, steps.rising, sizeof(double), compare_doubles);
    return steps;
}

static double median_rise(const stamp_steps *steps) {
    return steps->rising ? steps->rises[(steps->rising - 1) / 2] : 0;
}

static bool names_each_once(const sampled_row *first, const sampled_row *end) {
    for (const sampled_row *row = first; row < end; row++)
        for (const sampled_row *other = first; other < row; other++)
            if (other->label == row->label)
                return false;
    return true;
}

static bool is_ranked_by_stamps(const row_sample *s, const row_layout *layout) {
    stamp_steps steps = steps_of(s, layout);
    const sampled_row *first = s->at;
    for (const sampled_row *row = s->at; row < s->at + s->count; row++) {
        if (row_position(layout, &row->stamp) != row_position(layout, &first->stamp))
            first = row;
        bool has_both =
            !isnan(row->score) ||
            (!isnan(row->stamp.unnamed) && !(isnan(row->stamp.frame) && isnan(row->stamp.time)));
        if ((row->label && !has_both) || !names_each_once(first, row + 1))
            return false;
    }
    return steps.level && steps.rising && !steps.falling;
}

/* Each frame names a label once, and they come by their scores or always in the same order. */
static bool is_ranked_in(const sampled_row *rows, size_t count, size_t ranks) {
    bool falls = true, rises = true, repeats = count >= 3 * ranks;
    for (const sampled_row *first = rows; first + ranks <= rows + count; first += ranks) {
        if (!names_each_once(first, first + ranks))
            return false;
        falls &= score_of(first + ranks - 1) < score_of(first);
        rises &= score_of(first + ranks - 1) > score_of(first);
        for (size_t i = 0; i < ranks; i++) {
            falls &= !i || score_of(first + i) <= score_of(first + i - 1);
            rises &= !i || score_of(first + i) >= score_of(first + i - 1);
            repeats &= first[i].label == rows[i].label;
        }
    }
    return falls || rises || repeats;
}

/* A frame's best label lasts, and its score seldom halves from one frame to the next. */
static bool is_like_a_ranking(const sampled_row *rows, size_t count) {
    size_t changes = 0, halvings = 0;
    for (size_t i = 1; i < count; i++) {
        changes += rows[i].label != rows[i - 1].label;
        halvings += score_of(rows + i) < score_of(rows + i - 1) / 2;
    }
    return count >= LEAST_JUDGED && 2 * changes > count && 5 * halvings > count;
}

static gep_status judge_ranks(const row_sample *s, row_layout *layout, gep_error *error) {
    sampled_row scored[SAMPLED_ROWS];
    size_t count = 0;
    for (const sampled_row *row = s->at; row < s->at + s->count; row++) {
        if (!row->is_choice || (row->label && isnan(score_of(row))))
            return GEP_OK;
        if (row->label)
            scored[count++] = *row;
    }
    if (is_ranked_by_stamps(s, layout)) {
        layout->meaning = ROWS_ARE_RANKS;
        return GEP_OK;
    }
    stamp_steps steps = steps_of(s, layout);
    if (!steps.falling)
        return GEP_OK;
    for (size_t ranks = MIN(count / 2, (size_t)MOST_RANKS); ranks > 1; ranks--)
        if (is_ranked_in(scored, count, ranks)) {
            *layout = (row_layout){.meaning = ROWS_ARE_RANKS, .ranks = ranks};
            return GEP_OK;
        }
    if (!is_like_a_ranking(scored, count))
        return GEP_OK;
    return FAIL(error, GEP_ERROR_FORMAT,
                "it is a ranking with a line for each label, but not as many for each frame; begin "
                "each line with its frame's number, as in 17,pour,0.9");
}

/* Whether some rows repeat the state as a sign of life: those are the longest gaps and are alike,
 * and the changes come between them. */
static bool has_heartbeat(stamp_steps *beats, const stamp_steps *changes, double seconds) {
    sort_items(beats->rises, beats->rising, sizeof(double), compare_doubles);
    double beat = beats->rises[beats->rising - 1];
    size_t on_beat = 0, off_beat = 0;
    for (size_t i = 0; i < beats->rising; i++)
        on_beat += beats->rises[i] >= beat * (1 - beat_tolerance);
    for (size_t i = 0; i < changes->rising; i++)
        off_beat += changes->rises[i] * uneven < beat;
    return beat * seconds >= shortest_heartbeat && 3 * on_beat > beats->rising && off_beat > 1 &&
           3 * off_beat >= changes->rising;
}

/* In a log the label changes on most rows. The best of scores that are only noise does too, so more
 * is asked of those. `seconds` is the unit of the stamps, or 0 if they count frames. */
static bool is_log(const row_sample *s, const row_layout *layout, double seconds) {
    stamp_steps beats = {0}, changes = {0};
    bool all_choices = s->at->is_choice;
    for (const sampled_row *row = s->at + 1; row < s->at + s->count; row++) {
        add_step(row->label == row[-1].label ? &beats : &changes,
                 row_position(layout, &row->stamp) - row_position(layout, &row[-1].stamp));
        all_choices &= row->is_choice;
    }
    if (all_choices)
        return changes.rising >= 2 * beats.rising || has_heartbeat(&beats, &changes, seconds);
    sort_items(changes.rises, changes.rising, sizeof(double), compare_doubles);
    return !beats.rising && changes.rising > 2 &&
           median_rise(&changes) * seconds >= shortest_heartbeat &&
           changes.rises[changes.rising - 1] > uneven * changes.rises[0];
}

/* The seconds in a unit of time, as far as the size of a date shows them. */
static double scale_of_date(const row_sample *s) {
    double scale = 1;
    while (s->vague && s->at->stamp.time * scale > latest_date)
        scale *= thousandth;
    return scale;
}

static bool is_mostly_changes(const row_sample *s) {
    size_t changes = 0;
    for (size_t i = 1; i < s->count; i++)
        changes += s->at[i].is_choice && s->at[i].label != s->at[i - 1].label;
    return changes > 1 && 3 * changes >= 2 * (s->count - 1);
}

static bool is_log_backwards(const row_sample *s, const stamp_steps *steps) {
    return !steps->rising && s->at->stamp.time > s->at[s->count - 1].stamp.time &&
           is_mostly_changes(s);
}

static gep_status judge_changes(const row_sample *s, row_layout *layout, gep_error *error) {
    const row_stamp *first = &s->at->stamp;
    row_layout log = {.meaning = ROWS_ARE_CHANGES,
                      .time_scale = scale_of_date(s),
                      .is_timed = !isnan(first->time)};
    for (const sampled_row *row = s->at; row < s->at + s->count; row++)
        log.is_timed |= isnan(first->frame) && row->stamp.has_fraction;
    stamp_steps steps = steps_of(s, &log);
    if (is_log_backwards(s, &steps))
        return FAIL(
            error, GEP_ERROR_FORMAT,
            "it has a row for each change of state, with the newest first; sort the rows by "
            "their times, the oldest first");
    /* Two changes may share a coarse time. A row that is out of order is refused in its turn. */
    if (steps.rising <= 2 * (steps.level + steps.falling) ||
        !is_log(s, &log, log.is_timed ? log.time_scale : 0))
        return GEP_OK;
    double span = row_position(&log, &s->at[s->count - 1].stamp) - row_position(&log, first);
    double mean = span / (double)steps.rising;
    if (s->may_mark_thousands && mean < shortest_heartbeat)
        return FAIL(error, GEP_ERROR_FORMAT,
                    "it has a row for each change of state, and a mark in its times may be for "
                    "thousands or for a fraction; write whole numbers with no marks");
    log.frames_in_unit = log.is_timed ? log.time_scale * s->fps : 1;
    bool unrated = log.frames_in_unit == 0;
    /* Rows that are no further apart than frames are frames, however often they change. */
    if (!unrated && mean * log.frames_in_unit <= uneven)
        return GEP_OK;
    if (unrated)
        return FAIL(
            error, GEP_ERROR_USAGE,
            "it has a row for each change of state; pass --fps, to hold each for its frames");
    bool is_date = first->time * log.time_scale > latest_date / 100;
    if (s->vague && !is_date && median_rise(&steps) >= longest_state)
        return FAIL(error, GEP_ERROR_FORMAT,
                    "it has a row for each change of state, and their unit of time is in doubt; "
                    "name it in the header, as in time_ms or time_s");
    log.last_held =
        round(fmin(mean * log.frames_in_unit, log.is_timed ? longest_last * s->fps : INFINITY));
    *layout = log;
    return GEP_OK;
}

/* The mean period of rows whose times tick more slowly than they come; 0 if there are too few. */
static double period_between_ticks(const row_sample *s) {
    const sampled_row *first = NULL, *last = NULL;
    for (const sampled_row *row = s->at + 1; row < s->at + s->count; row++)
        if (row->stamp.time > row[-1].stamp.time) {
            first = first ? first : row;
            last = row;
        }
    return last > first ? (last->stamp.time - first->stamp.time) / (double)(last - first) : 0;
}

static void judge_times(const row_sample *s, row_layout *layout) {
    stamp_steps steps = {0};
    for (size_t i = 1; i < s->count; i++)
        add_step(&steps, s->at[i].stamp.time - s->at[i - 1].stamp.time);
    sort_items(steps.rises, steps.rising, sizeof(double), compare_doubles);
    layout->time_scale = scale_of_date(s);
    while (s->vague && median_rise(&steps) * layout->time_scale >= longest_period)
        layout->time_scale *= thousandth;
    bool is_coarse = layout->meaning == ROWS_ARE_FRAMES && 4 * steps.level > steps.rising;
    if (is_coarse)
        layout->period = period_between_ticks(s) * layout->time_scale;
    if (4 * steps.falling > steps.rising || (is_coarse && layout->period == 0))
        layout->time_scale = 0;
}

static bool is_stamped(const sampled_row *row) {
    return !isnan(row->stamp.frame) || !isnan(row->stamp.time);
}

/* A few rows whose stamps are damaged must not hide what the others are. */
static void drop_unstamped(row_sample *s) {
    size_t stamped = 0;
    for (size_t i = 0; i < s->count; i++)
        stamped += is_stamped(&s->at[i]);
    if (2 * stamped < s->count)
        return;
    size_t count = s->count;
    s->count = 0;
    for (size_t i = 0; i < count; i++)
        if (is_stamped(&s->at[i]))
            s->at[s->count++] = s->at[i];
}

/* A number that rises from row to row, and is not always whole, is no score and no frame's number.
 */
static bool has_unnamed_times(const row_sample *s) {
    bool has_fraction = false;
    for (const sampled_row *row = s->at; row < s->at + s->count; row++) {
        if (is_stamped(row) || (row > s->at && !(row->stamp.unnamed > row[-1].stamp.unnamed)))
            return false;
        has_fraction |= row->stamp.unnamed != floor(row->stamp.unnamed);
    }
    return has_fraction && s->count >= LEAST_JUDGED;
}

static void name_times(row_sample *s) {
    s->vague = true;
    for (sampled_row *row = s->at; row < s->at + s->count; row++)
        row->stamp.time = row->stamp.unnamed;
}

gep_status row_layout_find(row_sample *sample, row_layout *out, gep_error *error) {
    *out = (row_layout){.time_scale = 1};
    if (!sample->count)
        return GEP_OK;
    drop_unstamped(sample);
    if (sample->has_times && !is_stamped(sample->at) && is_mostly_changes(sample))
        return FAIL(
            error, GEP_ERROR_FORMAT,
            "it has a row for each change of state, and their times cannot be read; " TIME_ADVICE);
    TRY(judge_ranks(sample, out, error));
    if (out->meaning == ROWS_ARE_FRAMES)
        TRY(judge_changes(sample, out, error));
    out->unnamed_is_time = out->meaning == ROWS_ARE_FRAMES && has_unnamed_times(sample);
    if (out->unnamed_is_time)
        name_times(sample);
    if (out->meaning != ROWS_ARE_CHANGES)
        judge_times(sample, out);
    if (out->meaning == ROWS_ARE_FRAMES && !isnan(sample->at->stamp.frame)) {
        stamp_steps steps = steps_of(sample, out);
        out->stride = steps.falling ? 0 : median_rise(&steps);
    }
    return GEP_OK;
}
