/* One step of the alignment: every way to explain one more observation. */
#ifndef CHECK_EXTEND_H
#define CHECK_EXTEND_H

#include "check/aligner.h"
#include "check/observed.h"

/* What an alignment is of. */
typedef struct {
    const observed *at;
    size_t count;
    const int32_t *forgotten; /* by label: the steps of rounds that have been dropped; or NULL */
    int32_t goal;             /* that the stream was told, or -1 */
} performance;

/* Fills `out` with the alignments of `from` extended by one observation. Both return false when
 * memory runs out. */
bool extend_by_action(aligner *a, const beam *from, const performance *p, size_t index, beam *out);
bool extend_by_tell(aligner *a, const beam *from, const performance *p, size_t index, beam *out);

/* Whether the search for an action's step was cut short, so that it cannot be called extra. */
bool may_have_hidden_step(aligner *a, derivation d, int32_t label);

#endif
