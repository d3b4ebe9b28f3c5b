#include "formats/row_filter.h"

#include "base/ascii.h"
#include "base/fail.h"
#include "formats/headings.h"

#include <math.h>

#define SUBJECTS "track person subject object obj actor worker hand player user skeleton tid pid"
#define NUMBERING " id idx index no num number"
#define CLOCKS "time times timestamp stamp ts t frame s sec secs second ms msec milli us ns elapsed"

bool names_a_subject(const char *name) {
    heading h = heading_of(name);
    return heading_rank(&h, SUBJECTS) && heading_within(&h, SUBJECTS NUMBERING);
}

static const char *selected_value(const row_filter *f) {
    return strchr(f->select, '=') + 1;
}

static bool is_selected_column(const row_filter *f, const char *name) {
    return f->select && strlen(name) == strcspn(f->select, "=") &&
           ascii_same_start(name, f->select, strlen(name));
}

static void note_clock(row_filter *f, const heading *h, int column) {
    time_units units = heading_units(h);
    bool is_time = units != UNITS_FRAMES && !heading_within(h, NUMBERING);
    f->clock = f->clock && is_time ? f->clock : column;
    if (!is_time || f->time)
        return;
    f->time = column;
    f->vague = units == UNITS_UNSTATED || units == UNITS_TIME;
    f->unit = f->vague ? 1 : units_in_seconds(units);
}

gep_status row_filter_begin(row_filter *f, const cells *header, size_t shift, const names *labels,
                            gep_error *error) {
    int plain_id = 0;
    for (size_t i = 0; i < header->count; i++) {
        const char *name = header->at[i];
        int column = (int)(i + shift) + 1;
        heading h = heading_of(name);
        f->selected = is_selected_column(f, name) ? column : f->selected;
        if (labels && label_match(labels, name) >= 0)
            continue;
        if (heading_rank(&h, CLOCKS) && heading_within(&h, CLOCKS NUMBERING))
            note_clock(f, &h, column);
        else if (names_a_subject(name) && !f->subject)
            f->subject = column;
        else if (ascii_same(name, "id"))
            plain_id = column;
    }
    f->subject = !f->subject && f->clock ? plain_id : f->subject;
    if (f->subject)
        string_format(f->subject_name, sizeof f->subject_name, "%s",
                      header->at[(size_t)f->subject - 1 - shift]);
    if (f->select && !f->selected)
        return FAIL(error, GEP_ERROR_FORMAT, "the table has no column '%.*s'; check --select",
                    (int)strcspn(f->select, "="), f->select);
    return GEP_OK;
}

/* Frames are never so many seconds apart, so the unit is a thousandth of what it was taken for. */
void row_filter_settle_time(row_filter *f, double first, double second) {
    static const double longest_period = 10, thousandth = 1e-3;
    if (!(second > first))
        f->time = 0;
    for (double period = second - first;
         f->vague && f->time && first == floor(first) && period >= longest_period;) {
        f->unit *= thousandth;
        period *= thousandth;
    }
    f->vague = false;
}

/* Of a date with a time, such as 2026-03-02T09:15:04.5Z, it gives the seconds of the day. */
static double clock_value(const char *cell) {
    static const char date[] = "0000-00-00T";
    char of_day[32];
    double value = 0;
    if (strlen(cell) > strlen(date) && cell[4] == '-' && strchr("T ", cell[strlen(date) - 1])) {
        cell += strlen(date);
        string_format(of_day, sizeof of_day, "%.*s", (int)strspn(cell, "0123456789:."), cell);
        cell = of_day;
    }
    return cell_time(cell, 0, &value, &(bool){false}) ? value : NAN;
}

double row_filter_time(const row_filter *f, const cells *row) {
    const char *cell = cell_at(row, f->time - 1);
    return f->time ? clock_value(cell) * (strchr(cell, ':') ? 1 : f->unit) : NAN;
}

static bool same_value(const char *a, const char *b) {
    double x = 0, y = 0;
    return strcmp(a, b) == 0 || (number_parse(a, &x) && number_parse(b, &y) && x == y);
}

/* A tracker may give one person a new number, but then the clock goes on. */
static gep_status take(row_filter *f, const char *subject, double clock, gep_error *error) {
    if (f->has_taken && strcmp(subject, f->latest_subject) != 0 && !(clock > f->latest_clock))
        return FAIL(error, GEP_ERROR_FORMAT,
                    "the rows are about several people at once, by the column '%.60s'; choose one "
                    "with --select %.60s=%.60s",
                    f->subject_name, f->subject_name, f->latest_subject);
    string_format(f->latest_subject, sizeof f->latest_subject, "%s", subject);
    f->latest_clock = clock;
    return GEP_OK;
}

gep_status row_filter_take(row_filter *f, const cells *row, bool *wanted, gep_error *error) {
    *wanted = !f->selected || same_value(cell_at(row, f->selected - 1), selected_value(f));
    if (*wanted && f->subject)
        TRY(take(f, cell_at(row, f->subject - 1), clock_value(cell_at(row, f->clock - 1)), error));
    f->has_taken |= *wanted;
    return GEP_OK;
}

static const char *as_text(const datum *d, char *room, size_t size) {
    string_format(room, size, "%.17g", d->number);
    return d->text ? d->text : room;
}

gep_status row_filter_take_json(row_filter *f, const datum *row, bool *wanted, gep_error *error) {
    char number[32];
    const datum *subject = NULL, *clock = datum_find(row, "frame frame_id seq time timestamp t");
    *wanted = !f->select;
    FOR_EACH_MEMBER (member, row) {
        if (is_selected_column(f, member->key))
            *wanted = same_value(as_text(member, number, sizeof number), selected_value(f));
        if ((member->text || member->whole) && names_a_subject(member->key))
            subject = member;
    }
    /* With no clock, such a key may as well be a label with a score of 0 or 1. */
    if (*wanted && subject && !datum_find(row, "stream") && (clock || strstr(subject->key, "id"))) {
        string_format(f->subject_name, sizeof f->subject_name, "%s", subject->key);
        TRY(take(f, as_text(subject, number, sizeof number), clock ? clock->number : NAN, error));
    }
    f->has_taken |= *wanted;
    return GEP_OK;
}

gep_status row_filter_finish(const row_filter *f, gep_error *error) {
    if (!f->select || f->has_taken)
        return GEP_OK;
    return FAIL(error, GEP_ERROR_FORMAT, "no row has %.100s; check --select", f->select);
}
