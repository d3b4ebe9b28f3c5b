#include "formats/frame_files.h"

#include "base/fail.h"
#include "formats/file.h"
#include "formats/npy.h"
#include "formats/table.h"

#include <string.h>

static gep_status read_text(const char *name, const void *bytes, size_t size, const names *labels,
                            gep_frames *out, gep_error *error) {
    text content = {0};
    table_reader reader = {.name = name, .labels = labels};
    gep_status status = text_decode(name, bytes, size, &content, error);
    if (!status)
        status = table_read(&reader, content.at, out, error);
    table_reader_free(&reader);
    text_free(&content);
    return status;
}

gep_status frames_read(const char *name, const void *bytes, size_t size, const names *labels,
                       gep_frames *out, gep_error *error) {
    if (size >= 4 && memcmp(bytes, "PK\3\4", 4) == 0)
        return FAIL(error, GEP_ERROR_FORMAT,
                    "%s: this is a zip archive (.npz, .pt or .xlsx); save one array with "
                    "numpy.save(), or a table as CSV",
                    name);
    if (!npy_detect(bytes, size)) {
        TRY(read_text(name, bytes, size, labels, out, error));
    } else {
        gep_status status = npy_read(bytes, size, labels, out, error);
        if (status) {
            error_prefix(error, "%s", name);
            return status;
        }
    }
    if (!out->count)
        return FAIL(error, GEP_ERROR_FORMAT, "%s: no frames; expected a row of numbers for each",
                    name);
    return GEP_OK;
}

gep_status frames_load(const char *path, const names *labels, gep_frames *out, gep_error *error) {
    text bytes = {0};
    gep_status status = file_read(path, &bytes, error);
    if (!status)
        status = frames_read(path, bytes.at, bytes.count, labels, out, error);
    text_free(&bytes);
    return status;
}
