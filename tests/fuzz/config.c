/* The daemon's configuration file: its syntax, and the flags that it stands for. */
#include "daemon/config.h"
#include "base/encoding.h"
#include "daemon/ini_file.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    gep_error error;
    text content = {0};
    names strings = {0};
    ini_entries entries = {0};
    if (succeeded(text_decode("etc/fuzz", data, size, NULL, &content, &error), &error) &&
        succeeded(ini_read("etc/fuzz", content.at, &daemon_flags, &strings, &entries, &error),
                  &error))
        for (size_t i = 0; i < entries.count; i++)
            require(entries.at[i].flag.info && *entries.at[i].flag.value &&
                    entries.at[i].line > (i ? entries.at[i - 1].line : 0));
    array_free(&entries);
    names_free(&strings);
    text_free(&content);
    return 0;
}
