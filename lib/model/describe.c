#include "model/describe.h"

#include "base/fail.h"
#include "grammar/outline_text.h"

static bool is_wait(const gep_model *model, size_t label) {
    for (size_t i = 0; i < model->source.terminals.count; i++)
        if (model->waits[i].name && (size_t)model->waits[i].label == label)
            return true;
    return false;
}

void model_describe(const gep_model *model, size_t most, text *out) {
    size_t goals = model->bound.goals.count, listed = 0;
    outline_text_write(&model->bound, model->labels.at, most, out);
    if (goals > most)
        text_format(out, "\n... and %zu more goals, which `gep check` prints.\n", goals - most);
    for (size_t k = 0; k < model->labels.count; k++)
        if (model->anytime[k] && !is_wait(model, k))
            text_format(out, "%s%s", listed++ ? ", " : "\nMay also come at any other time: ",
                        model->labels.at[k]);
    text_put(out, listed ? "\n" : "");
}

gep_status gep_model_outline(const gep_model *model, gep_bytes *out, gep_error *error) {
    model_describe(model, SIZE_MAX, out);
    return out->failed ? FAIL_MEMORY(error) : GEP_OK;
}
