#include "clients/cli/videos.h"

#include <unistd.h>

static gep_status choose(invocation *in, gep_dataset *d) {
    if (option(in, "list"))
        TRY(gep_dataset_choose_listed(d, option(in, "list"), &in->error));
    return option(in, "video") ? gep_dataset_choose(d, option(in, "video"), &in->error) : GEP_OK;
}

gep_status videos_load(invocation *in, gep_dataset **out) {
    gep_error *error = &in->error;
    bool unlabelled = !option(in, "truth") && option(in, "grammar") && option(in, "probs");
    if (!option(in, "truth") && !unlabelled)
        return FAIL(error, GEP_ERROR_USAGE, "no truth; pass --truth PATH");
    TRY(gep_dataset_new(in->model, in->options, out, error));
    for (const flag *f = in->flags.given.at; f < array_end(&in->flags.given); f++)
        if (string_among(f->info->name, "units label-column truth-fps train select"))
            TRY(gep_dataset_set(*out, f->info->name, f->value, error));
    TRY(unlabelled ? gep_dataset_list_unlabelled(*out, option(in, "probs"), error)
                   : gep_dataset_load_truth(*out, option(in, "truth"), error));
    TRY(choose(in, *out));
    if (option(in, "probs"))
        TRY(gep_dataset_load_scores(*out, option(in, "probs"), error));
    TRY(gep_dataset_finish(*out, error));
    for (size_t i = 0; gep_dataset_note(*out, i); i++)
        cli_warn("%s%s", i ? "gep: " : "", gep_dataset_note(*out, i));
    return GEP_OK;
}

static bool show_progress(void *context, const char *stage, double done) {
    enum { SECONDS_BETWEEN = 3 };
    time_t *last_line = context, now = time(NULL);
    if (isatty(STDERR_FILENO)) {
        (void)fprintf(stderr, "\r\033[K%s: %.0f%%", stage, 100 * done);
    } else if (now - *last_line >= SECONDS_BETWEEN) {
        *last_line = now;
        cli_warn("%s: %.0f%%", stage, 100 * done);
    }
    return true;
}

gep_progress progress_begin(time_t *last_line) {
    *last_line = time(NULL);
    return (gep_progress){.report = show_progress, .context = last_line};
}

void progress_end(void) {
    if (isatty(STDERR_FILENO))
        (void)fputs("\r\033[K", stderr);
}
