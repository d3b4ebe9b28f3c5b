/* The truth in every form: as a file of its own with no labels known, and as one of a folder. */
#include "formats/truth_files.h"
#include "tests/fuzz/fuzz.h"

static void require_order(const truth *t) {
    for (size_t v = 0; v < t->videos.count; v++) {
        const span_array *spans = &t->videos.at[v].spans;
        for (size_t i = 0; i < spans->count; i++) {
            span s = spans->at[i];
            require(s.start >= (i ? spans->at[i - 1].end : 0) && s.end > s.start);
            require(s.label >= 0 && (size_t)s.label < t->labels->count);
        }
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    for (int in_folder = 0; in_folder < 2; in_folder++) {
        names labels = {0};
        if (in_folder)
            require(names_add(&labels, "idle") == 0 && names_add(&labels, "a") == 1 &&
                    names_add(&labels, "b") == 2);
        truth t = {.labels = &labels, .grow = !in_folder, .background = "idle", .fps = 10};
        gep_error error;
        if (succeeded(truth_read("fuzz", data, size, in_folder, &t, &error), &error) &&
            succeeded(truth_finish("fuzz", &t, &error), &error))
            require_order(&t);
        truth_free(&t);
        names_free(&labels);
    }
    return 0;
}
