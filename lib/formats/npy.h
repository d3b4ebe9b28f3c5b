/* NumPy's .npy files. `labels` may be NULL. */
#ifndef FORMATS_NPY_H
#define FORMATS_NPY_H

#include "formats/frames.h"

bool npy_detect(const void *bytes, size_t size);
gep_status npy_read(const void *bytes, size_t size, const names *labels, gep_frames *out,
                    gep_error *error);

#endif
