#include "formats/frames.h"

void frames_clear(gep_frames *frames) {
    array_free(&frames->values);
    array_free(&frames->rows);
    names_free(&frames->header);
    frames->count = frames->width = 0;
}

void gep_frames_free(gep_frames *frames) {
    if (frames)
        frames_clear(frames);
    free(frames);
}

size_t gep_frames_count(const gep_frames *frames) {
    return frames->count;
}

const float *gep_frames_row(const gep_frames *frames, size_t index) {
    return index < frames->count ? frames->values.at + index * frames->width : NULL;
}

double gep_frames_fps(const gep_frames *frames) {
    return frames->fps;
}

bool gep_frames_are_named(const gep_frames *frames) {
    return frames->by_name;
}

const char *gep_frames_warning(const gep_frames *frames) {
    return *frames->warning ? frames->warning : NULL;
}
