#include "formats/truth.h"

#include "base/fail.h"
#include "formats/cells.h"

#include <math.h>
#include <stdio.h>

/* The default of --max-labels. */
enum { MAX_GROWN_LABELS = 4096 };

video *truth_video(truth *t, const char *name) {
    int32_t number =
        array_reserve(&t->videos, t->videos.count + 1) ? names_add(&t->video_names, name) : -1;
    if ((size_t)number == t->videos.count)
        t->videos.at[t->videos.count++] = (video){t->video_names.at[number], {0}};
    return number < 0 ? NULL : &t->videos.at[number];
}

/* NumPy writes an index as 3.000000000000000000e+00. */
static long index_in(const char *name) {
    double number = 0;
    bool plain = *name >= '0' && *name <= '9' && number_parse(name, &number);
    return plain && number == floor(number) && number < 1e6 ? (long)number : -1;
}

int32_t truth_find_label(const truth *t, const char *name) {
    int32_t found = label_match(t->labels, name);
    long index = found < 0 && !t->grow ? index_in(name) - t->first_index : -1;
    return index >= 0 && (size_t)index < t->labels->count ? (int32_t)index : found;
}

gep_status truth_label(truth *t, const char *name, int32_t *out, gep_error *error) {
    char digits[24];
    if (t->grow && strchr(name, '.') && index_in(name) >= 0) {
        (void)snprintf(digits, sizeof digits, "%ld", index_in(name));
        name = digits;
    }
    if ((*out = truth_find_label(t, name)) >= 0)
        return GEP_OK;
    TRY(label_check(name, error));
    if (!t->grow)
        return FAIL(error, GEP_ERROR_FORMAT,
                    "'%s' is not a label (did you mean '%s'?); check the list of labels", name,
                    names_nearest(t->labels, name));
    if (t->labels->count == MAX_GROWN_LABELS)
        return FAIL(error, GEP_ERROR_FORMAT,
                    "'%.40s' makes over %d different labels, so they are hardly actions; check the "
                    "file and --label-column, or pass --labels",
                    name, MAX_GROWN_LABELS);
    return (*out = names_add(t->labels, name)) < 0 ? FAIL_MEMORY(error) : GEP_OK;
}

gep_status truth_note_form(truth *t, const char *form, gep_error *error) {
    if (t->form && strcmp(t->form, form) != 0)
        return FAIL(error, GEP_ERROR_FORMAT,
                    "it holds %s, and the files before it %s; keep only one kind in the folder",
                    form, t->form);
    t->form = form;
    return GEP_OK;
}

gep_status truth_locate(gep_status status, const truth_file *file, const char *line,
                        gep_error *error) {
    if (status)
        error_prefix(error, "%s:%zu", file->path, line_number(file->content, line));
    return status;
}

static const struct {
    const char *name;
    double seconds;
} units_table[] = {[UNITS_UNSTATED] = {"frames", 0},
                   [UNITS_FRAMES] = {"frames", 0},
                   [UNITS_SECONDS] = {"seconds", 1},
                   [UNITS_MILLISECONDS] = {"milliseconds", 1e-3},
                   [UNITS_MICROSECONDS] = {"microseconds", 1e-6},
                   [UNITS_NANOSECONDS] = {"nanoseconds", 1e-9},
                   [UNITS_MINUTES] = {"minutes", 60},
                   [UNITS_TIME] = {"seconds", 1}};

const char *units_name(time_units units) {
    return units_table[units].name;
}

double units_in_seconds(time_units units) {
    return units_table[units].seconds;
}

void truth_rescale(truth *t, double factor) {
    for (video *v = t->videos.at; v < array_end(&t->videos); v++) {
        int64_t covered = 0;
        for (span *s = v->spans.at; s < array_end(&v->spans); s++) {
            s->start = MAX(llround((double)s->start * factor), covered);
            covered = s->end = MAX(llround((double)s->end * factor), s->start + 1);
        }
    }
}

bool spans_extend(span_array *spans, span added) {
    if (spans->count && array_last(spans).label == added.label &&
        array_last(spans).end == added.start) {
        array_last(spans).end = added.end;
        return true;
    }
    return array_push(spans, added);
}

void truth_free(truth *t) {
    for (size_t i = 0; i < t->videos.count; i++)
        array_free(&t->videos.at[i].spans);
    array_free(&t->videos);
    array_free(&t->rows);
    text_free(&t->columns);
    names_free(&t->label_columns);
    names_free(&t->video_names);
}
