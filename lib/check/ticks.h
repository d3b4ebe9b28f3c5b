/* A stream's frames in ticks, the time steps of the plan filter. A usual action lasts a few ticks
 * at any frame rate, and each tick has one weight for each label. */
#ifndef CHECK_TICKS_H
#define CHECK_TICKS_H

#include "base/archive.h"
#include "model/model.h"

/* The latest ticks are kept, since an episode's start is known only some time after it. */
enum { KEPT_TICKS = 32 };

/* A zeroed one needs ticks_begin(). */
typedef struct {
    size_t labels;
    float *sums;            /* by label: of the probabilities in the tick that goes on */
    int64_t frames;         /* in that tick */
    float *usual;           /* by label: the moving mean of the ticks' logarithms */
    ARRAY(int64_t) ends;    /* by kept tick: the frame after its last */
    ARRAY(float) emissions; /* by kept tick and label; a tick's greatest is 1 */
    size_t taken;           /* kept ticks that ticks_next() has given */
} ticks;

double tick_seconds(const gep_model *model, double fps);

/* False when memory runs out, here and in ticks_observe(). */
bool ticks_begin(ticks *t, size_t labels);
void ticks_free(ticks *t);
bool ticks_observe(ticks *t, const gep_model *model, double fps, int64_t frame,
                   const double *probs);

/* The next tick's emissions by label, or NULL if no further tick ends by frame `until`. */
const float *ticks_next(ticks *t, int64_t until);
/* Gives the kept ticks that end after this frame again, and none before them. */
void ticks_rewind(ticks *t, int64_t frame);

void archive_ticks(archive *a, ticks *t, int64_t last_frame);

#endif
