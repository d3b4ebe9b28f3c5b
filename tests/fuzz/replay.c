/* Runs a fuzz target on the files named, for builds without libFuzzer. */
#include "base/file.h"
#include "tests/fuzz/fuzz.h"

#include <stdio.h>

int main(int argc, char **argv) {
    for (int i = 1; i < argc; i++) {
        text bytes = {0};
        require(file_read(argv[i], &bytes, NULL) == GEP_OK);
        LLVMFuzzerTestOneInput((const uint8_t *)bytes.at, bytes.count);
        text_free(&bytes);
    }
    printf("replayed %d inputs\n", argc - 1);
    return argc < 2;
}
