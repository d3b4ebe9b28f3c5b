#include "learn/report.h"

#include "check/transcript.h"
#include "model/describe.h"

enum { SHOWN_GOALS = 3, SHOWN_MISTAKES = 4 };

static void put_mistake(const gep_mistake *m, const names *labels, text *out) {
    if (m->kind == GEP_MISTAKE_MISSING)
        text_format(out, "%s is missing", labels->at[m->label]);
    else if (m->kind == GEP_MISTAKE_ORDER)
        text_format(out, "%s comes before %s", labels->at[m->label], labels->at[m->other]);
    else
        text_format(out, "%s has no place", labels->at[m->label]);
}

/* A wrong order is listed for both of its steps, and the first says it all. */
static bool is_second_of_pair(const mistake_list *all, const found_mistake *m) {
    for (const found_mistake *earlier = all->at; earlier < m; earlier++)
        if (m->mistake.kind == GEP_MISTAKE_ORDER && earlier->mistake.other == m->mistake.label &&
            earlier->mistake.label == m->mistake.other)
            return true;
    return false;
}

static bool add_departure(adherence *a, const char *name, const mistake_list *found,
                          const names *labels) {
    text line = {0};
    size_t count = 0;
    text_put(&line, name);
    for (const found_mistake *m = found->at; m < array_end(found); m++) {
        if (is_second_of_pair(found, m) || ++count > SHOWN_MISTAKES)
            continue;
        text_put(&line, count > 1 ? "; " : ": ");
        put_mistake(&m->mistake, labels, &line);
    }
    if (count > SHOWN_MISTAKES)
        text_format(&line, "; and %zu more", count - SHOWN_MISTAKES);
    if (!line.failed)
        utf8_sanitize(line.at);
    bool ok = !line.failed && names_append(&a->departures, line.at) >= 0;
    text_free(&line);
    return ok;
}

bool adherence_add(adherence *a, const gep_model *model, const dataset *d) {
    aligner *shared = aligner_new(model, model->settings.slip, STEADY_MISS_RATE);
    mistake_list found = {0};
    bool ok = shared;
    for (const example *e = d->at; ok && e < array_end(d); e++) {
        bool judged = false;
        ok = transcript_check(model, shared, &e->actions, &found, &judged) &&
             (!judged || !found.count || add_departure(a, e->name, &found, &model->labels));
        a->judged += judged;
    }
    array_free(&found);
    aligner_free(shared);
    return ok;
}

static int by_text(const void *left, const void *right) {
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

void report_write(const gep_model *model, adherence *a, bool held_out, text *out) {
    names *lines = &a->departures;
    model_describe(model, SHOWN_GOALS, out);
    if (!a->judged)
        return;
    text_format(out, "\n%zu of %zu videos follow %s.\n", a->judged - lines->count, a->judged,
                held_out ? "the plan that is learned without them" : "the plan");
    if (lines->count)
        text_put(out, "For each of the others, the person erred, a label is wrong, or the plan is "
                      "too strict:\n");
    sort_items(lines->at, lines->count, sizeof *lines->at, by_text);
    for (size_t i = 0; i < lines->count; i++)
        text_format(out, "  %s\n", lines->at[i]);
}
