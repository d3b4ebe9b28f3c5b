/* What truly happened in some videos. */
#ifndef FORMATS_TRUTH_H
#define FORMATS_TRUTH_H

#include "base/encoding.h"
#include "base/label.h"

typedef struct {
    int64_t start, end; /* frames; in a transcript, each action counts as one */
    int32_t label;
} span;

typedef ARRAY(span) span_array;

typedef struct {
    const char *name;
    span_array spans; /* in order; frames between them have no label */
} video;

typedef enum {
    UNITS_UNSTATED,
    UNITS_FRAMES,
    UNITS_SECONDS,
    UNITS_MILLISECONDS,
    UNITS_MICROSECONDS,
    UNITS_NANOSECONDS,
    UNITS_MINUTES,
    UNITS_TIME, /* a header says "time" and no more, which mostly means seconds */
} time_units;

/* A segment as a file gives it. */
typedef struct {
    double start, end;
    int32_t video, label;
} timed_row;

enum { MAX_FRAME = 1 << 28 };

typedef struct {
    /* Set these, and zero the rest. */
    names *labels;
    bool grow;              /* add the labels that are not there yet */
    long first_index;       /* the number by which files refer to the first label */
    const char *background; /* fills a table's gaps; may be NULL */
    double fps;             /* 0 if unknown */
    double own_fps;         /* of the files' frames, if it was stated to be another; or 0 */
    time_units units;
    names label_columns;
    encoding *encoding; /* may be NULL */

    ARRAY(video) videos;
    names video_names;
    const char *form;      /* such as "per-frame labels" */
    text columns;          /* those that the labels came from, if there was a choice */
    time_units read_units; /* of the times in the files */
    bool timed, from_table;
    bool guessed_frames; /* a table had whole numbers and did not say of what */

    /* Segments wait here until every file is read, since all must be taken alike. */
    ARRAY(timed_row) rows;
    bool fractional, inclusive;
} truth;

void truth_free(truth *t);
/* Changes the length of every frame by a factor. A span keeps at least one. */
void truth_rescale(truth *t, double factor);

const char *units_name(time_units units);
/* 0 for frames, and if they are unstated. */
double units_in_seconds(time_units units);

/* For the readers. truth_video() adds the video if it is new, and is NULL without memory. */
video *truth_video(truth *t, const char *name);
/* The label that a name or an index stands for, or -1. It adds none. */
int32_t truth_find_label(const truth *t, const char *name);
gep_status truth_label(truth *t, const char *name, int32_t *out, gep_error *error);
/* Notes a file's form, which fails if an earlier one had another. */
gep_status truth_note_form(truth *t, const char *form, gep_error *error);
/* Appends, or lengthens the last span if this one continues it. */
bool spans_extend(span_array *spans, span added);

/* One file of the truth. */
typedef struct {
    const char *path, *content;
    const char *stem; /* the name of its video, if it names none */
    bool in_folder;
} truth_file;

/* Each reader sets `found` if the file has its form, and otherwise changes nothing. */
typedef gep_status truth_reader(const truth_file *file, truth *t, bool *found, gep_error *error);
/* Puts the file's name and the line's number before an error, and returns the status. */
gep_status truth_locate(gep_status status, const truth_file *file, const char *line,
                        gep_error *error);

#endif
