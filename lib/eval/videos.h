/* What a gep_dataset holds. */
#ifndef EVAL_VIDEOS_H
#define EVAL_VIDEOS_H

#include "eval/dataset.h"

#include <gep/dataset.h>

struct gep_dataset {
    names labels, strings;
    encoding encoding;
    input_kind input;
    double temperature;
    const char *select; /* or NULL */
    size_t lost;        /* the frames that each video's truth had more than its scores */
    bool of_model, unlabelled;
    const char *truth_path, *scores_path, *train_path; /* or NULL */
    truth truth;
    int_array chosen;
    ARRAY(gep_frames) scores; /* by chosen video, until it is finished */
    bool finished;
    dataset data;
    names notes;
};

frame_layout videos_layout(const gep_dataset *d);
/* One video's scores from the data set's path. GEP_ERROR_IO if it has none. */
gep_status videos_load_scores(const gep_dataset *d, const char *name, gep_frames *out,
                              gep_error *error);
gep_status videos_check_finished(const gep_dataset *d, gep_error *error);

#endif
