#include "learn/reestimate.h"

#include "base/fail.h"
#include "earley/tree.h"
#include "learn/inside_outside.h"

#include <math.h>
#include <string.h>

enum { TREE_WORK = 2000000 };
static const double kept_observations = 0.5, tolerance = 1e-7;

typedef struct {
    gep_model *model;
    bool interleaved;
    corpus sentences;
    double *counts;  /* by rule of the bound grammar */
    double *initial; /* by rule of the source */
    double log_likelihood;
    size_t left_out;
} trainer;

/* Spans mean nothing where actions interleave, so there the best derivation stands for all. */
static bool count_best_derivation(const trainer *t, const compiled *c, sentence s,
                                  double *probability) {
    tree_step *steps = NEW(tree_step, s.actions->count);
    for (size_t i = 0; steps && i < s.actions->count; i++)
        steps[i].label = s.actions->at[i];
    gep_tree *tree =
        steps ? tree_build(c, &t->model->labels, steps, s.actions->count, TREE_WORK) : NULL;
    free(steps);
    if (!tree)
        return false;
    *probability = tree->complete && !tree->misfits ? exp(tree->log_p) : 0;
    for (size_t i = 0; *probability > 0 && i < tree->rules.count; i++)
        t->counts[tree->rules.at[i]] += s.count;
    gep_tree_free(tree);
    return true;
}

static gep_status expect(trainer *t, int32_t background, gep_error *error) {
    const grammar *g = &t->model->bound;
    compiled c;
    gep_status status =
        grammar_compile(g, t->model->labels.count, background, "grammar", &c, error);
    memset(t->counts, 0, g->rules.count * sizeof(double));
    t->log_likelihood = 0;
    t->left_out = 0;
    for (size_t i = 0; !status && i < t->sentences.count; i++) {
        sentence s = t->sentences.at[i];
        double p = 0;
        if (!(t->interleaved ? count_best_derivation(t, &c, s, &p)
                             : inside_outside(&c, s, t->counts, &p)))
            status = FAIL_MEMORY(error);
        t->log_likelihood += p > 0 ? s.count * log(p) : 0;
        t->left_out += p > 0 ? 0 : (size_t)s.count;
    }
    compiled_free(&c);
    return status;
}

static void maximize(trainer *t) {
    grammar *source = &t->model->source, *bound = &t->model->bound;
    for (size_t i = 0; i < source->rules.count; i++)
        source->rules.at[i].weight = kept_observations * t->initial[i];
    for (size_t i = 0; i < bound->rules.count; i++)
        if (bound->rules.at[i].origin >= 0)
            source->rules.at[bound->rules.at[i].origin].weight += t->counts[i];
    grammar_normalize(source);
    for (rule *r = bound->rules.at; r < array_end(&bound->rules); r++)
        r->weight = r->origin >= 0 ? source->rules.at[r->origin].weight : r->weight;
}

gep_status reestimate(gep_model *model, const dataset *d, int rounds, size_t *left_out,
                      gep_error *error) {
    trainer t = {.model = model,
                 .counts = NEW(double, model->bound.rules.count),
                 .initial = NEW(double, model->source.rules.count)};
    gep_status status =
        t.counts && t.initial && corpus_of(d, &t.sentences) ? GEP_OK : FAIL_MEMORY(error);
    for (size_t i = 0; !status && i < model->source.rules.count; i++)
        t.initial[i] = model->source.rules.at[i].weight;
    for (nonterminal *x = model->bound.nonterminals.at; x < array_end(&model->bound.nonterminals);
         x++) {
        x->kind = x->kind == KIND_GOAL ? KIND_HIDDEN : x->kind;
        t.interleaved |= x->kind >= KIND_SHUFFLE;
    }
    double before = -INFINITY;
    while (!status && rounds-- > 0 && !(status = expect(&t, d->background, error))) {
        maximize(&t);
        if (fabs(t.log_likelihood - before) <= tolerance * fabs(t.log_likelihood))
            break;
        before = t.log_likelihood;
    }
    *left_out = t.left_out;
    array_free(&t.sentences);
    free(t.counts);
    free(t.initial);
    return status;
}
