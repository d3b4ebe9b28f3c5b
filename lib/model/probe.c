/* Whether a grammar is too costly for a frame's budget. Ambiguity cannot be decided from the rules,
 * so this walks some seeded random sentences through the state sets that a stream would build. */
#include "base/fail.h"
#include "base/random.h"
#include "model/limits.h"

enum { WALKS = 16, LONGEST_WALK = 40 };

/* A frame may need new states for several hypotheses, so one action may take this part of it. */
enum { ACTION_BUDGET_PART = 2 };

/* One of the actions that may follow, by their probabilities. */
static int32_t draw_action(const grammar_state *s, size_t labels, uint64_t *seed) {
    const double *next = state_next_probs(s);
    double left = random_unit(seed) * (1 - state_end(s));
    int32_t label = -1;
    for (int32_t k = 0; (size_t)k < labels && left >= 0; k++)
        if (next[k] > 0) {
            label = k;
            left -= next[k];
        }
    return label;
}

/* It never ends while it can go on, since long sentences are the costly ones. */
static bool walk_is_costly(engine *e, size_t labels, size_t work, uint64_t *seed) {
    grammar_state *at = engine_start(e);
    for (int length = 0; at && state_options(at) && length < LONGEST_WALK; length++) {
        engine_allow(e, work);
        at = state_advance(e, at, draw_action(at, labels, seed));
        if (engine_over_budget(e))
            return true;
    }
    return false;
}

gep_status gep_model_probe(const gep_model *model, const char **warning, gep_error *error) {
    const settings *s = &model->settings;
    *warning = NULL;
    if (model_is_loose(model))
        return GEP_OK;
    engine *e = NULL;
    TRY(engine_open(model_grammar(model), settings_limits(s, s->plain), &e, error));
    size_t work = frame_budget(model, s) / ACTION_BUDGET_PART;
    bool costly = false, failed = false;
    uint64_t seed = 1;
    for (int walk = 0; walk < WALKS && !costly && !failed; walk++) {
        costly = walk_is_costly(e, model->labels.count, work, &seed);
        failed = engine_failed(e);
    }
    engine_free(e);
    if (failed)
        return FAIL_MEMORY(error);
    if (costly)
        *warning = "the grammar is so ambiguous that frames will pass their budget of work, and "
                   "predictions will be pruned; give it fewer ways to derive one sentence (such as "
                   "rules that recur inside braces), or raise --budget";
    return GEP_OK;
}
