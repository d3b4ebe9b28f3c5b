#include "clients/cli/cli.h"

#include "base/output.h"

gep_status cli_find_label(invocation *in, const char *name, int32_t *out) {
    return gep_model_match_label(in->model, name, out, &in->error);
}

gep_status cli_output(invocation *in, const text *content) {
    const char *path = option(in, "output");
    if (path && strcmp(path, "-") != 0)
        return file_write(path, content, &in->error);
    if (content->failed)
        return FAIL_MEMORY(&in->error);
    (void)fwrite(text_string(content), 1, content->count, stdout);
    return GEP_OK;
}
