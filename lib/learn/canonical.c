#include "learn/canonical.h"

#include <assert.h>

static int by_name(const void *left, const void *right) {
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

static bool sort_labels(const names *given, bool relabel, names *out) {
    const char **sorted = NEW(const char *, given->count);
    bool ok = sorted;
    for (size_t k = 0; ok && k < given->count; k++)
        sorted[k] = given->at[k];
    if (ok && relabel)
        sort_items(sorted, given->count, sizeof *sorted, by_name);
    for (size_t k = 0; ok && k < given->count; k++)
        ok = names_append(out, sorted[k]) >= 0;
    free(sorted);
    return ok;
}

static int32_t renumbered(const canonical *c, const dataset *d, int32_t label) {
    return names_find(&c->labels, d->labels->at[label]);
}

static bool add_video(canonical *c, const dataset *d, const example *given) {
    span_array *spans = &c->spans[c->data.count];
    if (!array_push(&c->data, *given))
        return false;
    example *copy = &array_last(&c->data);
    copy->spans = spans;
    copy->actions = (int_array){0};
    for (const span *s = given->spans->at; s < array_end(given->spans); s++)
        if (!array_push(spans, (span){s->start, s->end, renumbered(c, d, s->label)}))
            return false;
    for (size_t i = 0; i < given->actions.count; i++)
        if (!array_push(&copy->actions, renumbered(c, d, given->actions.at[i])))
            return false;
    return true;
}

/* Only videos that are the same in all else go by their names. */
static int by_content(const void *left, const void *right) {
    const example *a = left, *b = right;
    for (size_t i = 0; i < a->actions.count && i < b->actions.count; i++)
        if (a->actions.at[i] != b->actions.at[i])
            return ORDER(a->actions.at[i], b->actions.at[i]);
    if (a->actions.count != b->actions.count)
        return ORDER(a->actions.count, b->actions.count);
    if (a->spans->count != b->spans->count)
        return ORDER(a->spans->count, b->spans->count);
    for (size_t i = 0; i < a->spans->count; i++) {
        span x = a->spans->at[i], y = b->spans->at[i];
        if (x.start != y.start || x.end != y.end)
            return x.start != y.start ? ORDER(x.start, y.start) : ORDER(x.end, y.end);
        if (x.label != y.label)
            return ORDER(x.label, y.label);
    }
    if (a->frames != b->frames)
        return ORDER(a->frames, b->frames);
    return a->scores_hash != b->scores_hash ? ORDER(a->scores_hash, b->scores_hash)
                                            : strcmp(a->name, b->name);
}

bool canonical_of(const dataset *d, bool relabel, canonical *out) {
    assert(!relabel || !d->at->probs);
    *out = (canonical){
        .data = {.labels = &out->labels, .background = -1, .fps = d->fps, .timed = d->timed},
        .spans = NEW(span_array, d->count)};
    if (!out->spans || !sort_labels(d->labels, relabel, &out->labels))
        return false;
    if (d->background >= 0)
        out->data.background = renumbered(out, d, d->background);
    for (const example *e = d->at; e < array_end(d); e++)
        if (!add_video(out, d, e))
            return false;
    array_sort(&out->data, by_content);
    for (size_t v = 0; v < out->data.count; v++)
        dataset_find_original(&out->data, v);
    return true;
}

void canonical_free(canonical *c) {
    for (size_t v = 0; v < c->data.count; v++) {
        array_free(&c->data.at[v].actions);
        array_free(&c->spans[v]);
    }
    array_free(&c->data);
    free(c->spans);
    names_free(&c->labels);
}
