/* What `gep learn` and `gep eval` share: the labelled videos, and showing progress. */
#ifndef CLI_VIDEOS_H
#define CLI_VIDEOS_H

#include "clients/cli/cli.h"

#include <time.h>

#define VIDEO_FLAGS                                                                                \
    {"truth", "PATH", "per-frame labels, segments or transcripts: a file, or a folder of them"},   \
        {"probs", "PATH", "the classifier's output: a file for each video, or a table of all"},    \
        {"list", "FILE", "the videos to use, one on each line (all)"},                             \
        {"video", "NAME", "use only this one"}, SELECT_FLAG,                                       \
        {"label-column", "NAME",                                                                   \
         "a table's column of labels, by name or from 1; repeat it to join"},                      \
        {"truth-fps", "N", "the rate of the truth's frames, if it is not the scores'"}, {          \
        "units", "UNIT", "of a table's times: frames, seconds or milliseconds (by its header)"     \
    }

/* Labels, background and rate come from the model if there is one, and else from the flags. It says
 * what it has read. The caller frees the result, even after a failure. */
gep_status videos_load(invocation *in, gep_dataset **out);

/* On a terminal it redraws a line, which progress_end() clears. Elsewhere it logs now and then. */
gep_progress progress_begin(time_t *last_line);
void progress_end(void);

#endif
