#include "clients/cli/videos.h"

#include "formats/labels.h"
#include "formats/truth_files.h"
#include "model/model.h"

static gep_status describe(invocation *in, videos *v) {
    const gep_model *model = in->model;
    const char *units = option(in, "units");
    if (!option(in, "truth"))
        return FAIL(&in->error, GEP_ERROR_USAGE, "no truth; pass --truth PATH");
    if (units && strcmp(units, "frames") != 0 && strcmp(units, "seconds") != 0)
        return FAIL(&in->error, GEP_ERROR_USAGE, "--units must be frames or seconds, not '%s'",
                    units);
    if (model && !names_copy(&v->labels, &model->labels))
        return FAIL_MEMORY(&in->error);
    if (!model && option(in, "labels"))
        TRY(labels_load(option(in, "labels"), &v->labels, &in->error));
    if (!v->labels.count && option(in, "probs"))
        return FAIL(&in->error, GEP_ERROR_USAGE,
                    "--probs needs --labels, to say which column is which");
    v->truth = (truth){.labels = &v->labels,
                       .grow = !v->labels.count,
                       .background = model ? gep_model_label(model, model->background)
                                           : option(in, "background"),
                       .fps = (model ? model->settings : in->options->values).fps,
                       .units = !units          ? UNITS_UNSTATED
                                : *units == 'f' ? UNITS_FRAMES
                                                : UNITS_SECONDS};
    return GEP_OK;
}

gep_status videos_load(invocation *in, videos *out) {
    truth *t = &out->truth;
    TRY(describe(in, out));
    TRY(truth_load(option(in, "truth"), t, &in->error));
    if (t->guessed_frames)
        cli_warn("gep: %s: taking its times as frames; if they are seconds, pass --units seconds",
                 option(in, "truth"));
    if (t->timed && t->fps == 0 && (option(in, "output") || option(in, "probs") || !in->model))
        return FAIL(&in->error, GEP_ERROR_USAGE, "the frame rate is unknown; pass --fps");
    TRY(truth_select(t, option(in, "list"), &out->chosen, &in->error));
    out->data = (dataset){.labels = &out->labels, .background = -1, .fps = t->fps};
    if (t->background)
        TRY(truth_label(t, t->background, &out->data.background, &in->error));
    return dataset_load(&out->data, t, &out->chosen, option(in, "probs"), in->options->values.input,
                        &in->error);
}

void videos_free(videos *v) {
    dataset_free(&v->data);
    array_free(&v->chosen);
    truth_free(&v->truth);
    names_free(&v->labels);
}
