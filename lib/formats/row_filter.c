#include "formats/row_filter.h"

#include "base/ascii.h"
#include "base/date.h"
#include "base/fail.h"
#include "formats/headings.h"

#define SUBJECTS "track person subject object obj actor worker hand player user skeleton tid pid"
#define NUMBERING " id idx index no num number"
#define TIMES                                                                                      \
    "time times timestamp datetime stamp ts t s sec secs second ms msec milli us ns elapsed "      \
    "changed"
/* These may stand beside a word for time. Others, as in inference_time, make it a duration. */
#define CLOCKS " pts pos video frame capture wall clock date utc unix epoch header last"
#define CHOICES "label class prediction predicted pred action activity gesture state phase category"
#define SCORES "score confidence conf prob probability p"

/* A column that has taken so many turns does not do so by chance. */
enum { LEAST_TURNS = 3 };

static bool is_about(const heading *h, const char *words, const char *all_words) {
    return heading_rank(h, words) && heading_within(h, all_words);
}

column_role column_role_of(const char *name) {
    /* Each line of JSON asks again, so the commonest names are answered first. */
    if (strcmp(name, "time") == 0 || strcmp(name, "timestamp") == 0)
        return COLUMN_TIME;
    if (strcmp(name, "frame") == 0)
        return COLUMN_FRAME;
    heading h = heading_of(name);
    if (is_about(&h, TIMES, TIMES CLOCKS))
        return COLUMN_TIME;
    if (is_about(&h, "frame", "frame" NUMBERING))
        return COLUMN_FRAME;
    if (is_about(&h, SUBJECTS, SUBJECTS NUMBERING))
        return COLUMN_SUBJECT;
    if (is_about(&h, CHOICES, CHOICES NUMBERING " name new"))
        return COLUMN_CHOICE;
    return is_about(&h, SCORES, SCORES " " CHOICES " max") ? COLUMN_SCORE : COLUMN_OTHER;
}

static const char *selected_value(const row_filter *f) {
    return strchr(f->select, '=') + 1;
}

static bool is_selected_column(const row_filter *f, const char *name) {
    return f->select && strlen(name) == strcspn(f->select, "=") &&
           ascii_same_start(name, f->select, strlen(name));
}

static void note_unit(row_filter *f, const char *name) {
    heading h = heading_of(name);
    double seconds = units_in_seconds(heading_units(&h));
    f->vague = seconds == 0 || heading_units(&h) == UNITS_TIME;
    f->unit = f->vague ? 1 : seconds;
}

/* NULL if too many are watched already. */
static watched_column *watch(row_filter *f, const char *name, int column) {
    for (watched_column *w = f->watched; w < f->watched + f->watched_count; w++)
        if (strncmp(w->name, name, sizeof w->name - 1) == 0)
            return w;
    if (f->watched_count == WATCHED_COLUMNS)
        return NULL;
    watched_column *added = &f->watched[f->watched_count++];
    added->column = column;
    string_format(added->name, sizeof added->name, "%s", name);
    return added;
}

gep_status row_filter_begin(row_filter *f, const cells *header, size_t shift, const names *labels,
                            gep_error *error) {
    int plain_id = 0;
    for (size_t i = 0; i < header->count; i++) {
        const char *name = header->at[i];
        int column = (int)(i + shift) + 1;
        f->selected = is_selected_column(f, name) ? column : f->selected;
        if (labels && label_match(labels, name) >= 0)
            continue;
        column_role role = column_role_of(name);
        if (role == COLUMN_FRAME && !f->frame) {
            f->frame = column;
        } else if (role == COLUMN_TIME && !f->time) {
            f->time = column;
            note_unit(f, name);
        } else if (role == COLUMN_SUBJECT && !f->subject) {
            f->subject = column;
        } else if (ascii_same(name, "id")) {
            plain_id = column;
        } else if (role == COLUMN_OTHER && labels) {
            watch(f, name, column);
        }
    }
    if (!f->subject && (f->frame || f->time))
        f->subject = plain_id;
    if (f->subject)
        string_format(f->subject_name, sizeof f->subject_name, "%s",
                      header->at[(size_t)f->subject - 1 - shift]);
    if (f->select && !f->selected)
        return FAIL(error, GEP_ERROR_FORMAT, "the table has no column '%.*s'; check --select",
                    (int)strcspn(f->select, "="), f->select);
    return GEP_OK;
}

double clock_value(const char *cell) {
    double value = 0;
    if (cell_time(cell, 0, &value, &(bool){false}))
        return value;
    return strchr(cell, ':') && date_parse(cell, &value) ? value : NAN;
}

static double time_in(row_filter *f, const char *cell) {
    double value = clock_value(cell);
    f->may_mark_thousands |= f->unit < 1 && cell_may_mark_thousands(cell);
    if (!strchr(cell, ':'))
        return value * f->unit;
    f->vague = false;
    if (f->has_taken && value < DAY_SECONDS && value + f->days < f->latest.time - DAY_SECONDS / 2.0)
        f->days += DAY_SECONDS;
    return value + f->days;
}

static bool same_value(const char *a, const char *b) {
    double x = 0, y = 0;
    return strcmp(a, b) == 0 || (number_parse(a, &x) && number_parse(b, &y) && x == y);
}

/* How far the row is after the latest, by its frame's number if it has one. Or NaN. */
static double advance(const row_filter *f, const row_stamp *stamp) {
    if (!f->has_taken)
        return NAN;
    return isnan(stamp->frame) ? stamp->time - f->latest.time : stamp->frame - f->latest.frame;
}

static gep_status refuse_people(const char *column, const char *value, gep_error *error) {
    return FAIL(error, GEP_ERROR_FORMAT,
                "the rows are about several people at once, by the column '%.60s'; choose one "
                "with --select %.60s=%.60s",
                column, column, value);
}

/* A tracker may give one person a new number, but then the clock goes on. */
static gep_status take_subject(row_filter *f, const char *subject, const row_stamp *stamp,
                               gep_error *error) {
    if (*subject && *f->latest_subject && strcmp(subject, f->latest_subject) != 0 &&
        !(advance(f, stamp) > 0))
        return refuse_people(f->subject_name, f->latest_subject, error);
    string_format(f->latest_subject, sizeof f->latest_subject, "%s", subject);
    return GEP_OK;
}

static gep_status take_watched(const row_filter *f, watched_column *w, const char *value,
                               const row_stamp *stamp, gep_error *error) {
    size_t size = strnlen(value, sizeof w->latest - 1);
    if (advance(f, stamp) == 0 && strncmp(value, w->latest, sizeof w->latest - 1) != 0) {
        if (!w->turns)
            memcpy(w->first, w->latest, sizeof w->first);
        w->turns += strcmp(w->latest, w->first) == 0;
    }
    memcpy(w->latest, value, size);
    w->latest[size] = '\0';
    return w->turns < LEAST_TURNS ? GEP_OK : refuse_people(w->name, w->first, error);
}

gep_status row_filter_take(row_filter *f, const cells *row, bool *wanted, row_stamp *stamp,
                           gep_error *error) {
    *wanted = !f->selected || same_value(cell_at(row, f->selected - 1), selected_value(f));
    if (!*wanted)
        return GEP_OK;
    stamp->frame = f->frame ? clock_value(cell_at(row, f->frame - 1)) : NAN;
    stamp->time = f->time ? time_in(f, cell_at(row, f->time - 1)) : NAN;
    if (f->subject)
        TRY(take_subject(f, cell_at(row, f->subject - 1), stamp, error));
    for (watched_column *w = f->watched; !f->shares_frames && w < f->watched + f->watched_count;
         w++)
        TRY(take_watched(f, w, cell_at(row, w->column - 1), stamp, error));
    f->latest = *stamp;
    f->has_taken = true;
    return GEP_OK;
}

bool is_protocol_message(const datum *value) {
    return datum_find(value, "stream seq fps model tell end next_probs detections") != NULL;
}

enum { NUMBER_BYTES = 32 };

static const char *as_text(const datum *d, char room[NUMBER_BYTES]) {
    if (d->text)
        return d->text;
    string_format(room, NUMBER_BYTES, "%.17g", d->number);
    return room;
}

static bool is_beside_scores(const datum *member, const names *labels) {
    return (member->text || member->kind == DATUM_NUMBER) &&
           !(labels && label_match(labels, member->key) >= 0);
}

/* The protocol's own key, `time`, is always in seconds. */
static void read_json_clocks(row_filter *f, const datum *row, const names *labels,
                             row_stamp *stamp) {
    const datum *time = datum_find(row, "time");
    const datum *searched = is_protocol_message(row) ? NULL : row;
    FOR_EACH_MEMBER (member, searched) {
        column_role role =
            is_beside_scores(member, labels) ? column_role_of(member->key) : COLUMN_OTHER;
        if (role == COLUMN_FRAME && (member->whole || member->text) && isnan(stamp->frame))
            stamp->frame = member->text ? clock_value(member->text) : member->number;
        if (role == COLUMN_TIME && !time)
            time = member;
    }
    if (!time || !is_beside_scores(time, labels))
        return;
    if (f->unit == 0) {
        note_unit(f, time->key);
        f->vague &= strcmp(time->key, "time") != 0;
    }
    stamp->time = time->text ? time_in(f, time->text) : time->number * f->unit;
}

/* With no clock, a key such as `person` may as well be a label with a score of 0 or 1. */
static gep_status take_json_member(row_filter *f, const datum *member, const row_stamp *stamp,
                                   gep_error *error) {
    char number[NUMBER_BYTES];
    bool has_clock = !isnan(stamp->frame) || !isnan(stamp->time);
    column_role role = column_role_of(member->key);
    if (role == COLUMN_SUBJECT && (has_clock || strstr(member->key, "id"))) {
        string_format(f->subject_name, sizeof f->subject_name, "%s", member->key);
        return take_subject(f, as_text(member, number), stamp, error);
    }
    watched_column *w =
        role == COLUMN_OTHER && has_clock && !f->shares_frames ? watch(f, member->key, 0) : NULL;
    return w ? take_watched(f, w, as_text(member, number), stamp, error) : GEP_OK;
}

gep_status row_filter_take_json(row_filter *f, const datum *row, const names *labels, bool *wanted,
                                row_stamp *stamp, gep_error *error) {
    char number[NUMBER_BYTES];
    *wanted = !f->select;
    FOR_EACH_MEMBER (member, row)
        if (is_selected_column(f, member->key) && member->kind != DATUM_NULL)
            *wanted = same_value(as_text(member, number), selected_value(f));
    if (!*wanted)
        return GEP_OK;
    read_json_clocks(f, row, labels, stamp);
    row_stamp order = *stamp;
    const datum *seq = datum_find(row, "seq frame frame_id");
    if (datum_is(seq, DATUM_NUMBER))
        order.frame = seq->number;
    const datum *searched = datum_find(row, "stream") ? NULL : row;
    FOR_EACH_MEMBER (member, searched)
        if ((member->text || member->whole) && is_beside_scores(member, labels))
            TRY(take_json_member(f, member, &order, error));
    f->latest = order;
    f->has_taken = true;
    return GEP_OK;
}

gep_status row_filter_finish(const row_filter *f, gep_error *error) {
    if (!f->select || f->has_taken)
        return GEP_OK;
    return FAIL(error, GEP_ERROR_FORMAT, "no row has %.100s; check --select", f->select);
}
