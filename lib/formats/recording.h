/* A classifier's output, whatever its form, frame by frame. Its bytes may come a few at a time. */
#ifndef FORMATS_RECORDING_H
#define FORMATS_RECORDING_H

#include "base/encoding.h"
#include "formats/choices.h"
#include "formats/frame_builder.h"
#include "formats/text_table.h"

typedef enum {
    RECORDING_UNKNOWN,
    RECORDING_ROWS,
    RECORDING_INDICES,
    RECORDING_CHOICES,
    RECORDING_JSON,
    RECORDING_DETECTIONS
} recording_form;

/* Set those before the first blank line, and zero the rest. */
typedef struct {
    const char *name;
    const names *labels; /* may be NULL */
    encoding *encoding;
    const char *background; /* likewise */
    double fps;             /* at which a log of changes is held, or 0 */
    video_filter videos;
    row_filter rows;

    recording_form form;
    bool ended, binary;
    bool is_judged;    /* the builder has its layout */
    bool is_session;   /* `gep record` wrote it */
    size_t cut_line;   /* a last line of such a file that was left out, or 0 */
    size_t blank_line; /* the end of the first long run of them among labels, or 0 */
    bool has_warned;
    text raw, lines;
    size_t offset, line; /* of what is next in `lines` */
    size_t next, count;  /* within what has been parsed; and all that have been given */

    table_reader table;
    gep_frames frames;
    int_array indices;
    size_t value_line;
    choice_reader choices;
    score_list scores;
    arena storage;
    const datum *pending; /* the rest of a JSON list of frames */
    bool in_long_list;    /* `offset` is within such a list, which is read a member at a time */
    detection_table detections;
    frame_builder builder;
    recorded latest;
} recording;

/* With `last`, no more will come. */
gep_status recording_feed(recording *r, const void *bytes, size_t size, bool last,
                          gep_error *error);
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
