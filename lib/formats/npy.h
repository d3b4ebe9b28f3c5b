/* NumPy's .npy files. `labels` may be NULL. */
#ifndef FORMATS_NPY_H
#define FORMATS_NPY_H

#include "formats/frames.h"

bool npy_detect(const void *bytes, size_t size);
gep_status npy_read(const void *bytes, size_t size, const names *labels, gep_frames *out,
                    gep_error *error);

/* Whether it has one number for each frame. `labels` is their number, or 0 if that is unknown. */
bool npy_has_indices(const void *bytes, size_t size, size_t labels);
/* Those numbers, or the places of the ones in one-hot rows. */
gep_status npy_read_indices(const void *bytes, size_t size, size_t labels, int_array *out,
                            gep_error *error);

#endif
