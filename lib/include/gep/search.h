/* The exact offline search of Qi et al.: the best complete sentence for a whole recording. */
#ifndef GEP_SEARCH_H
#define GEP_SEARCH_H

#include <gep/stream.h>

typedef struct {
    double log_p;                /* ln of P(sentence) times the sum over its segmentations */
    const gep_segment *segments; /* the sentence, in its best segmentation */
    size_t segment_count;
    const gep_tree *tree;
} gep_search_result;

/* Finds that sentence. `probs` holds `frames` rows, each with a value for every label. Without
 * `prior`, every sentence of the language counts as 1. Fails with GEP_ERROR_LIMIT past the `work`
 * option, and with GEP_ERROR_IMPOSSIBLE if no sentence fits. The caller frees the result. */
GEP_API gep_status gep_search(const gep_model *model, const float *probs, size_t frames, bool prior,
                              gep_search_result **out, gep_error *error);
/* Frees it, with its segments and its tree. */
GEP_API void gep_search_free(gep_search_result *result);

#endif
