/* Tables of frames, and tables of segments. */
#include "formats/file.h"
#include "formats/segment_table.h"
#include "tests/fuzz/frames.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    read_frames(data, size);
    names labels = {0};
    truth t = {.labels = &labels, .grow = true, .background = "idle", .fps = 10};
    text content = {0};
    gep_error error;
    bool found = false;
    if (succeeded(text_decode("fuzz", data, size, &content, &error), &error))
        succeeded(segment_table_read("fuzz", content.at, &t, &found, &error), &error);
    text_free(&content);
    truth_free(&t);
    names_free(&labels);
    return 0;
}
