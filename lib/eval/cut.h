/* A copy of a video with some actions cut out, as if the person had forgotten them. */
#ifndef EVAL_CUT_H
#define EVAL_CUT_H

#include "eval/dataset.h"

/* Copies `whole`, a video of `d`, without the frames whose true label is one of the `count` in
 * `labels`. The frames after a cut move up, and spans of one label that now touch become one. It
 * may have no frames left. The copy shares only its name with `whole`, and needs cut_free().
 * Returns false when memory runs out, and then leaves nothing to free. */
bool cut_labels(const dataset *d, const example *whole, const int32_t *labels, size_t count,
                example *out);
/* Frees a result of cut_labels(), or does nothing to a zeroed example. */
void cut_free(example *cut);

#endif
