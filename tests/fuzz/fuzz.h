/* Each target is one function. libFuzzer drives it, or replay.c does, over a corpus. */
#ifndef TESTS_FUZZ_H
#define TESTS_FUZZ_H

#include "base/text.h"

#include <gep/gep.h>

#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static inline void require(bool condition) {
    if (!condition)
        abort();
}

/* A refusal must say something, and be safe to print. */
static inline bool succeeded(gep_status status, const gep_error *error) {
    require(!status || (error->status == status && *error->message &&
                        utf8_printable(error->message, strlen(error->message))));
    return status == GEP_OK;
}

#endif
