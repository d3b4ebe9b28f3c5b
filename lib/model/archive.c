/* The bytes are the model's text, each option's name and value, an empty name, and the labels if
 * they came from a file of their own. */
#include "model/archive.h"

#include "base/fail.h"
#include "base/label.h"
#include "model/model.h"

#include <string.h>

static void save_string(archive *a, const char *string) {
    archive_text(a, &(text){.at = (char *)string, .count = strlen(string)});
}

static void save_option(archive *a, const char *name, const char *value) {
    save_string(a, name);
    save_string(a, value);
}

static void save_options(archive *a, const gep_options *options) {
    text value = {0};
    const gep_option_info *info = NULL;
    for (size_t i = 0; (info = gep_options_describe(i)); i++) {
        if (!settings_given(options, info->name))
            continue;
        text_clear(&value);
        text_format(&value, "%.17g", settings_value(&options->values, info->name));
        save_option(a, info->name, text_string(&value));
    }
    for (size_t i = 0; i < options->map_from.count; i++) {
        text_clear(&value);
        text_format(&value, "%s=%s", options->map_from.at[i], options->map_to.at[i]);
        save_option(a, "map", text_string(&value));
    }
    archive_allocated(a, !value.failed);
    text_free(&value);
    if (options->background)
        save_option(a, "background", options->background);
    if (options->input_given)
        save_option(a, "input", settings_input_name(options->values.input));
    if (options->values.plain)
        save_option(a, "plain", "true");
    save_string(a, "");
}

void model_save(archive *a, const gep_model *model, const gep_options *options) {
    save_string(a, model->text);
    save_options(a, options);
    size_t labels = archive_length(
        a, options->labels || options->saved_labels.count ? model->labels.count : 0, SIZE_MAX);
    for (size_t i = 0; i < labels; i++)
        save_string(a, model->labels.at[i]);
}

static void restore_options(archive *a, gep_options *options) {
    text name = {0}, value = {0};
    for (archive_text(a, &name); !a->failed && name.count; archive_text(a, &name)) {
        archive_text(a, &value);
        if (archive_require(a, strcmp(name.at, "labels") != 0))
            archive_require(a, gep_options_set(options, name.at, value.at, NULL) == GEP_OK);
    }
    for (size_t left = archive_length(a, 0, SIZE_MAX); left && !a->failed; left--) {
        archive_text(a, &name);
        if (archive_require(a, label_check(text_string(&name), NULL) == GEP_OK))
            archive_allocated(a, names_add(&options->saved_labels, name.at) >= 0);
    }
    text_free(&name);
    text_free(&value);
}

gep_status model_restore(archive *a, const char *name, gep_model **out, gep_error *error) {
    *out = NULL;
    gep_options *options = NULL;
    TRY(gep_options_new(&options, error));
    text source = {0};
    archive_text(a, &source);
    restore_options(a, options);
    gep_status status = GEP_OK;
    if (a->out_of_memory)
        status = FAIL_MEMORY(error);
    else if (a->failed)
        status = FAIL(error, GEP_ERROR_FORMAT, "%s is corrupt", name);
    else
        status = gep_model_read(name, source.at, source.count, options, out, error);
    text_free(&source);
    gep_options_free(options);
    return status;
}
