/* The labelled videos that `gep learn` and `gep eval` read. */
#ifndef CLI_VIDEOS_H
#define CLI_VIDEOS_H

#include "clients/cli/cli.h"
#include "eval/dataset.h"

#define VIDEO_FLAGS                                                                                \
    {"truth", "PATH", "a folder of per-frame labels, a table of segments, or transcripts"},        \
        {"probs", "FOLDER", "the classifier's output, a file for each video"},                     \
        {"list", "FILE", "the videos to use, one on each line (all)"}, {                           \
        "units", "UNIT", "of a table's times: frames or seconds (by its header)"                   \
    }

typedef struct {
    names labels;
    truth truth;
    int_array chosen;
    dataset data;
} videos;

/* Labels, background and rate come from the model if there is one, and else from the flags. The
 * result starts zeroed, and needs videos_free() even after a failure. */
gep_status videos_load(invocation *in, videos *out);
void videos_free(videos *v);

#endif
