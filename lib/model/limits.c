#include "model/limits.h"

#include "base/fail.h"

enum { WIDTH = 256, EXACT_WIDTH = 8192, NESTING = 64, EXACT_NESTING = 2048 };

/* In the engine's units. The budget takes 1 to 2 ms; --plain has far more prefixes to extend. */
enum { BUDGET = 36000, PLAIN_BUDGETS = 64 };

/* One action of an exact command may use this part of `work`. Its memory grows with its work. */
enum { EXACT_STEP_PART = 40 };

engine_limits settings_limits(const settings *s, bool exact) {
    engine_limits limits = {.width = exact ? EXACT_WIDTH : WIDTH,
                            .nesting = exact ? EXACT_NESTING : NESTING,
                            .cache = (size_t)(s->cache * 1024 * 1024),
                            .work = exact_step_work(s),
                            .exact = exact};
    if (s->states > 0)
        limits.width = (size_t)s->states;
    if (s->nesting > 0)
        limits.nesting = (size_t)s->nesting;
    return limits;
}

/* A very large grammar needs more just to look at its rules once. */
size_t frame_budget(const gep_model *model, const settings *s) {
    if (s->budget > 0)
        return (size_t)s->budget;
    return MAX((size_t)BUDGET, model->bound.positions.count) * (s->plain ? PLAIN_BUDGETS : 1);
}

/* However low `work` is set, a stream must be able to begin. */
size_t exact_step_work(const settings *s) {
    return MAX((size_t)(s->work / EXACT_STEP_PART), (size_t)BUDGET);
}

gep_status fail_too_ambiguous(gep_error *error) {
    return FAIL(error, GEP_ERROR_LIMIT,
                "the grammar is too ambiguous to follow exactly within the limit on work and "
                "memory (1 GiB); raise --work, or give it fewer ways to derive one sentence");
}

gep_status engine_open(const compiled *c, engine_limits limits, engine **out, gep_error *error) {
    bool over_budget = false;
    if ((*out = engine_new(c, limits, &over_budget)))
        return GEP_OK;
    return over_budget ? fail_too_ambiguous(error) : FAIL_MEMORY(error);
}

gep_status exact_engine_open(const gep_model *model, engine **out, gep_error *error) {
    return engine_open(&model->written, settings_limits(&model->settings, true), out, error);
}

gep_status walk_advance(engine *e, grammar_state **at, int32_t label, size_t work,
                        gep_error *error) {
    if (engine_full(e)) {
        engine_begin_sweep(e);
        engine_keep(e, *at);
        engine_end_sweep(e);
    }
    bool possible = state_next_probs(*at)[label] > 0;
    engine_allow(e, work);
    *at = state_advance(e, *at, label);
    if (engine_failed(e))
        return FAIL_MEMORY(error);
    if (engine_over_budget(e) || engine_bytes(e) > EXACT_BYTES)
        return fail_too_ambiguous(error);
    if (possible && !*at)
        return FAIL(error, GEP_ERROR_LIMIT, "the sequence nests rules too deeply; raise --nesting");
    return GEP_OK;
}
