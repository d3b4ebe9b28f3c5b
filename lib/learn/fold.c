#include "learn/fold.h"

#include "base/fail.h"
#include "learn/statistics.h"

static void append(text *out, const text *part) {
    text_put(out, text_string(part));
    out->failed |= part->failed;
}

/* The oldest format that can hold the model. */
static int format_needed(const learning_options *l, const fold *f) {
    const settings *given = &l->options->values;
    if (f->evidence.count || l->needs_latest_format || given->input > INPUT_LOGPROBS ||
        settings_stated(given, SETTING_slip) || settings_stated(given, SETTING_focus) ||
        settings_stated(given, SETTING_temperature) || settings_stated(given, SETTING_delay) ||
        settings_stated(given, SETTING_stall))
        return 3;
    const draft *parts = &f->draft;
    bool needs_second = parts->habits.count || f->readout.count || l->options->input_given;
    return MAX(parts->format, needs_second ? 2 : 1);
}

void fold_write_model(const learning_options *l, const fold *f, const names *columns, text *out) {
    const draft *parts = &f->draft;
    /* A plan is for reading, so it comes first. The other methods' rules are long, and come last.
     */
    bool plan_first = l->method == METHOD_PLAN && !l->grammar;
    text_format(out, "%%format %d\n", format_needed(l, f));
    if (plan_first) {
        append(out, &parts->rules);
        text_put(
            out,
            "\n# The classifier's columns, the decoder's settings, and durations in seconds.\n");
    }
    write_labels(columns, out);
    if (f->train.fps > 0)
        text_format(out, "%%fps %.10g\n", f->train.fps);
    append(out, &parts->directives);
    append(out, &f->tuned);
    settings_write_given(l->options, out);
    write_durations(l, &f->train, out);
    if (!plan_first)
        append(out, &parts->rules);
    append(out, &parts->habits);
    append(out, &f->readout);
    append(out, &f->evidence);
}

gep_status fold_read_model(const learning_options *l, const fold *f, gep_model **out,
                           gep_error *error) {
    text source = {0};
    fold_write_model(l, f, f->train.labels, &source);
    gep_status status =
        source.failed ? FAIL_MEMORY(error)
                      : gep_model_read("learned model", source.at, source.count, NULL, out, error);
    text_free(&source);
    return status;
}

void fold_free(fold *f) {
    array_free(&f->held_out);
    text_free(&f->draft.rules);
    text_free(&f->draft.directives);
    text_free(&f->draft.habits);
    text_free(&f->tuned);
    text_free(&f->readout);
    text_free(&f->evidence);
}
