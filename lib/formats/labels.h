/* Lists of labels, in the forms of docs/files.md. */
#ifndef FORMATS_LABELS_H
#define FORMATS_LABELS_H

#include "base/encoding.h"
#include "base/label.h"

typedef struct {
    encoding *encoding; /* may be NULL */
    long first_index;   /* set to 1 if the file numbers its labels from there */
} label_reading;

gep_status labels_read(const char *name, const void *bytes, size_t size, label_reading *how,
                       names *out, gep_error *error);
gep_status labels_load(const char *path, label_reading *how, names *out, gep_error *error);

#endif
