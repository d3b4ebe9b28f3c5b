#include "clients/camera/page_recipe.h"

#include "base/fail.h"

#include <gep/gep.h>

#include <string.h>

gep_status page_labels_check(const json_t *labels, gep_error *error) {
    size_t count = json_array_size(labels);
    bool valid = count >= 2 && count <= MAX_PAGE_LABELS;
    for (size_t i = 0; i < count; i++)
        valid = valid && json_is_string(json_array_get(labels, i));
    if (valid)
        return GEP_OK;
    return FAIL(error, GEP_ERROR_MESSAGE, "labels must be a list of 2 to %d names",
                MAX_PAGE_LABELS);
}

static gep_status set_options(gep_options *options, const json_t *labels, gep_error *error) {
    char fps[16];
    string_format(fps, sizeof fps, "%d", PAGE_FPS);
    TRY(gep_options_set(options, "fps", fps, error));
    for (size_t i = 0; i < json_array_size(labels); i++)
        TRY(gep_options_set(options, "label", json_string_value(json_array_get(labels, i)), error));
    return gep_options_set(options, "background", json_string_value(json_array_get(labels, 0)),
                           error);
}

static gep_status write_model(const gep_model *read, const gep_options *options, text *model,
                              gep_error *error) {
    gep_learned *written = NULL;
    gep_learning how = {.size = sizeof how, .options = options, .grammar = read};
    TRY(gep_learn(NULL, &how, &written, error));
    text_put(model, written->text);
    gep_learned_free(written);
    return model->failed ? FAIL_MEMORY(error) : GEP_OK;
}

gep_status page_recipe_compile(const char *recipe, const json_t *labels, text *model,
                               json_t *warnings, gep_error *error) {
    if (!recipe)
        return FAIL(error, GEP_ERROR_MESSAGE, "the message has no recipe; send one as text");
    TRY(page_labels_check(labels, error));
    gep_options *options = NULL;
    gep_model *read = NULL;
    TRY(gep_options_new(&options, error));
    gep_status status = set_options(options, labels, error);
    if (!status)
        status = gep_model_read("recipe.md", recipe, strlen(recipe), options, &read, error);
    if (!status)
        status = write_model(read, options, model, error);
    for (size_t i = 0; !status && warnings && gep_model_warning(read, i); i++)
        json_array_append_new(warnings, json_string(gep_model_warning(read, i)));
    gep_model_free(read);
    gep_options_free(options);
    return status;
}
