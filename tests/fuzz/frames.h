/* What the npy and table targets share. */
#ifndef TESTS_FUZZ_FRAMES_H
#define TESTS_FUZZ_FRAMES_H

#include "formats/frame_files.h"
#include "tests/fuzz/fuzz.h"

/* Reads the bytes as a classifier's output for three labels, whole and as one video of several. */
static inline void read_frames(const uint8_t *data, size_t size) {
    names labels = {0};
    require(names_add(&labels, "a") == 0 && names_add(&labels, "b c") == 1 &&
            names_add(&labels, "é") == 2);
    for (int chosen = 0; chosen < 2; chosen++) {
        const frame_reading how = {.layout.labels = &labels,
                                   .layout.background = labels.at[0],
                                   .fps = 0.01,
                                   .video = chosen ? "v1" : NULL};
        gep_frames frames = {0};
        gep_error error;
        if (succeeded(frames_read("fuzz", data, size, &how, &frames, &error), &error))
            require(frames.count && frames.width == 3 && frames.values.count == frames.count * 3);
        frames_clear(&frames);
    }
    names_free(&labels);
}

#endif
