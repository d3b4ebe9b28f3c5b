#include "clients/cli/source.h"

#include "base/file.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

gep_status source_set(source *s, const char *name, const char *value, gep_error *error) {
    return value ? gep_recording_set(s->recording, name, value, error) : GEP_OK;
}

gep_status source_open(invocation *in, const char *path, source *out) {
    *out = (source){.path = path};
    TRY(gep_recording_new(path, &out->recording, &in->error));
    TRY(source_set(out, "video", option(in, "video"), &in->error));
    TRY(source_set(out, "select", option(in, "select"), &in->error));
    return source_set(out, "encoding", option(in, "encoding"), &in->error);
}

/* Waits for more of the pipe. At its end, or at a signal, `live` becomes false. */
static gep_status read_pipe(source *s, gep_error *error) {
    char block[65536];
    (void)fflush(stdout);
    ssize_t size = read(STDIN_FILENO, block, sizeof block);
    if (size < 0 && errno != EINTR)
        return FAIL(error, GEP_ERROR_IO, "cannot read standard input (%s)", strerror(errno));
    s->live = size > 0;
    return gep_recording_feed(s->recording, block, s->live ? (size_t)size : 0, !s->live, error);
}

static gep_status read_first(source *s, gep_error *error) {
    struct stat input;
    s->opened = true;
    if (strcmp(s->path, "-") == 0 && fstat(STDIN_FILENO, &input) == 0 && !S_ISREG(input.st_mode))
        return read_pipe(s, error);
    text bytes = {0};
    gep_status status = file_read(s->path, &bytes, error);
    if (!status)
        status = gep_recording_feed(s->recording, bytes.at, bytes.count, true, error);
    text_free(&bytes);
    return status;
}

gep_status source_next(source *s, gep_error *error) {
    if (!s->opened)
        TRY(read_first(s, error));
    gep_status status = gep_recording_next(s->recording, &s->latest, error);
    while (!status && !s->latest && s->live && !(status = read_pipe(s, error)))
        status = gep_recording_next(s->recording, &s->latest, error);
    const char *warning = gep_recording_warning(s->recording);
    if (warning)
        cli_warn("gep: %s", warning);
    s->count += s->latest != NULL;
    /* Being stopped before the first frame is no fault of the input. */
    return cli_stopped() && !s->count ? GEP_OK : status;
}

void source_free(source *s) {
    gep_recording_free(s->recording);
}
