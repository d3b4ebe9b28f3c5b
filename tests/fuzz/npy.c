#include "formats/npy.h"
#include "tests/fuzz/frames.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (npy_detect(data, size))
        read_frames(data, size);
    return 0;
}
