/* gep_transcript_load(): one recording's actions, from truth in any form. */
#include "base/fail.h"
#include "formats/truth_files.h"
#include "model/model.h"

#include <gep/dataset.h>

/* A file of one word on each line is one transcript, though it reads as many videos. */
static bool is_one_list(const truth *t) {
    for (const video *v = t->videos.at; v < array_end(&t->videos); v++)
        if (v->spans.count != 1)
            return t->videos.count == 1;
    return true;
}

static gep_status take_actions(const truth *t, const char *name, int_array *out, gep_error *error) {
    int_array chosen = {0};
    gep_status status = is_one_list(t) && names_find(&t->video_names, name) < 0
                            ? truth_select(t, NULL, &chosen, error)
                            : truth_select_one(t, name, &chosen, error);
    for (size_t i = 0; !status && i < chosen.count; i++) {
        const span_array *spans = &t->videos.at[chosen.at[i]].spans;
        for (const span *s = spans->at; !status && s < array_end(spans); s++)
            status = array_push(out, s->label) ? GEP_OK : FAIL_MEMORY(error);
    }
    array_free(&chosen);
    return status;
}

gep_status gep_transcript_load(const char *path, const char *name, const gep_model *model,
                               int32_t **out, size_t *count, gep_error *error) {
    names labels = {0};
    int_array actions = {0};
    truth t = {.labels = &labels,
               .background = gep_model_label(model, model->background),
               .fps = gep_model_fps(model)};
    gep_status status =
        names_copy(&labels, &model->labels) ? truth_load(path, &t, error) : FAIL_MEMORY(error);
    if (!status)
        status = take_actions(&t, name, &actions, error);
    if (status)
        array_free(&actions);
    *out = actions.at;
    *count = actions.count;
    truth_free(&t);
    names_free(&labels);
    return status;
}
