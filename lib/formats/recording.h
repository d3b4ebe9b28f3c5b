/* A classifier's output, whatever its form, frame by frame. Its bytes may come a few at a time. */
#ifndef FORMATS_RECORDING_H
#define FORMATS_RECORDING_H

#include "formats/frame_builder.h"
#include "formats/row_reader.h"

/* Set those before the first blank line, and zero the rest. Feed it through `file`. */
typedef struct {
    row_reader file;
    double fps;          /* at which a log of changes is held, or 0 */
    bool holds_messages; /* so is a log of the protocol's messages, as no daemon will see them */

    size_t judged_rows; /* from which the builder has its layout */
    bool is_judged;
    bool has_detected; /* some row had a score or a label */
    bool has_warned;
    frame_builder builder;
    size_t count; /* of all that have been given */
    recorded latest;
} recording;

/* `out` is NULL if more must be fed, or at the end. It lasts until the next call. */
gep_status recording_next(recording *r, const recorded **out, gep_error *error);
/* Writes something that the user should know of the file, once. False if there is nothing. */
bool recording_warning(recording *r, char out[WARNING_SIZE]);
/* ":LINE" or ": frame N" of the latest, to follow the name. */
void recording_place(const recording *r, char *out, size_t size);
/* Such as "a table". The string is static. */
const char *recording_form_name(const recording *r);
void recording_free(recording *r);

#endif
