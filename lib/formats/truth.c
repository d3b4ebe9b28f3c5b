#include "formats/truth.h"

#include "base/fail.h"
#include "formats/labels.h"

#include <string.h>

video *truth_video(truth *t, const char *name) {
    int32_t number =
        array_reserve(&t->videos, t->videos.count + 1) ? names_add(&t->video_names, name) : -1;
    if ((size_t)number == t->videos.count)
        t->videos.at[t->videos.count++] = (video){t->video_names.at[number], {0}};
    return number < 0 ? NULL : &t->videos.at[number];
}

gep_status truth_label(truth *t, const char *name, int32_t *out, gep_error *error) {
    if ((*out = label_match(t->labels, name)) >= 0)
        return GEP_OK;
    TRY(label_check(name, error));
    if (t->grow)
        return (*out = names_add(t->labels, name)) < 0 ? FAIL_MEMORY(error) : GEP_OK;
    size_t digits = strspn(name, "0123456789");
    if (digits && digits < 6 && !name[digits] && strtoul(name, NULL, 10) < t->labels->count) {
        *out = (int32_t)strtol(name, NULL, 10);
        return GEP_OK;
    }
    return FAIL(error, GEP_ERROR_FORMAT,
                "'%s' is not a label (did you mean '%s'?); check the list of labels", name,
                names_nearest(t->labels, name));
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
    names_free(&t->video_names);
}
