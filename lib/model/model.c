#include "model/model.h"

#include "base/fail.h"
#include "base/label.h"

void gep_model_free(gep_model *model) {
    if (!model)
        return;
    names_free(&model->labels);
    names_free(&model->warnings);
    compiled_free(&model->written);
    compiled_free(&model->quiet);
    grammar_free(&model->source);
    grammar_free(&model->bound);
    plans_free(&model->plans);
    habits_free(&model->habits);
    free(model->label_of_terminal);
    free(model->readout.biases);
    free(model->evidence.labels);
    precedents_free(&model->precedents);
    free(model->durations);
    free(model->anytime);
    graph_free(&model->successors);
    array_free(&model->confusions);
    free(model->waits);
    array_free(&model->words);
    names_free(&model->strings);
    free(model->text);
    free(model->rules);
    free(model);
}

static const char *name_at(const names *list, size_t index) {
    return index < list->count ? list->at[index] : NULL;
}

size_t gep_model_label_count(const gep_model *model) {
    return model->labels.count;
}

const char *gep_model_label(const gep_model *model, int32_t id) {
    return name_at(&model->labels, (size_t)id);
}

int32_t gep_model_find_label(const gep_model *model, const char *name) {
    return names_find(&model->labels, name);
}

size_t gep_model_goal_count(const gep_model *model) {
    return model->bound.goals.count;
}

const char *gep_model_goal(const gep_model *model, int32_t id) {
    return name_at(&model->bound.goals, (size_t)id);
}

const char *gep_model_warning(const gep_model *model, size_t index) {
    return name_at(&model->warnings, index);
}

gep_status gep_model_match_label(const gep_model *model, const char *name, int32_t *out,
                                 gep_error *error) {
    int32_t terminal = names_find(&model->source.terminals, name);
    *out = label_match(&model->labels, name);
    if (*out < 0 && terminal >= 0)
        *out = model->label_of_terminal[terminal];
    if (*out >= 0)
        return GEP_OK;
    /* Finding the nearest is slow, and wasted on a caller who takes no message. */
    return error ? FAIL(error, GEP_ERROR_VALUE, "'%s' is not a label (did you mean '%s'?)", name,
                        names_nearest(&model->labels, name))
                 : GEP_ERROR_VALUE;
}

const char *gep_model_text(const gep_model *model) {
    return model->text;
}

double gep_model_setting(const gep_model *model, const char *name) {
    return settings_value(&model->settings, name);
}

uint64_t gep_model_fingerprint(const gep_model *model) {
    return model->fingerprint;
}

size_t gep_model_rule_count(const gep_model *model) {
    size_t count = 0;
    for (size_t i = 0; i < model->source.rules.count; i++)
        count += grammar_is_named(&model->source, model->source.rules.at[i].left);
    return count;
}

double gep_model_fps(const gep_model *model) {
    return model->settings.fps > 0 ? model->settings.fps : 30;
}

int32_t gep_model_background(const gep_model *model) {
    return model_background(model);
}

bool gep_model_names_columns(const gep_model *model) {
    return model->names_columns;
}
