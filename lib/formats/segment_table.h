/* Truth as a table with a row for each segment. */
#ifndef FORMATS_SEGMENT_TABLE_H
#define FORMATS_SEGMENT_TABLE_H

#include "formats/truth.h"

/* Sets `found` if the text is a table of segments, and then reads it. */
gep_status segment_table_read(const char *path, const char *content, truth *out, bool *found,
                              gep_error *error);

#endif
