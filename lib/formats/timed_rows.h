/* From segments as files give them to spans of frames. */
#ifndef FORMATS_TIMED_ROWS_H
#define FORMATS_TIMED_ROWS_H

#include "formats/truth.h"

/* Says what the times of a file are in. All files must agree, unless --units overrides them. */
gep_status rows_note_units(truth *t, time_units units, gep_error *error);
gep_status rows_add(truth *t, const char *video_name, double start, double end, const char *label,
                    gep_error *error);
/* Call it once every file is read. */
gep_status rows_finish(truth *t, gep_error *error);

#endif
