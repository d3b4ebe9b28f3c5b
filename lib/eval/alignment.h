/* Truth and scores at different rates. */
#ifndef EVAL_ALIGNMENT_H
#define EVAL_ALIGNMENT_H

#include "formats/frames.h"
#include "formats/truth.h"

/* Brings the truth to the scores' rate, if all videos show one plain ratio of lengths. It fails if
 * a table's span is far from the scores' length. With `fixed_rate`, the truth's `fps` is surely
 * that of the scores; else it may prove to have been its own, and is then replaced.
 *
 * If every video has the same few scores less than frames, it cuts the truth, and sets `lost`. */
gep_status align_truth(truth *t, const int_array *chosen, const gep_frames *scores, bool fixed_rate,
                       size_t *lost, gep_error *error);

#endif
