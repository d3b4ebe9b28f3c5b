/* A classifier's output as text: whole, and in pieces as from a pipe, with no labels known. */
#include "tests/fuzz/frames.h"

enum { PIECE = 37 };

static bool drain(gep_recording *r) {
    gep_error error;
    const gep_recorded *message = NULL;
    do {
        if (!succeeded(gep_recording_next(r, &message, &error), &error))
            return false;
        require(!message || (message->size && message->stream));
    } while (message);
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    read_frames(data, size);
    gep_recording *r = NULL;
    gep_error error;
    require(!gep_recording_new("fuzz", &r, &error));
    for (size_t at = 0; at < size; at += PIECE) {
        bool last = size - at <= PIECE;
        size_t count = last ? size - at : PIECE;
        if (!succeeded(gep_recording_feed(r, data + at, count, last, &error), &error) || !drain(r))
            break;
    }
    gep_recording_free(r);
    return 0;
}
