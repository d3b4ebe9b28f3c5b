/* The videos that a model is learned from, those that it is tried on, and its text so far. */
#ifndef LEARN_FOLD_H
#define LEARN_FOLD_H

#include "base/progress.h"
#include "learn/structure.h"

enum { MAX_FOLDS = 5 };

typedef struct {
    dataset train, held_out; /* views */
    draft draft;
    text tuned, readout, evidence; /* directives; empty without a classifier's output */
} fold;

typedef struct {
    const learning_options *l;
    const names *columns; /* the labels in the order that the caller has them */
    fold folds[MAX_FOLDS], whole;
    size_t fold_count;
    const char *stage;
    double done;
    gep_error *error;
} learner;

/* Both fail if the caller has asked to stop. The second repeats the last report. */
static inline gep_status learner_report(learner *s, const char *stage, double done) {
    return progress_report(s->l->progress, s->stage = stage, s->done = done, s->error);
}

static inline gep_status learner_check(learner *s) {
    return learner_report(s, s->stage ? s->stage : "starting", s->done);
}

void fold_write_model(const learning_options *l, const fold *f, const names *columns, text *out);
gep_status fold_read_model(const learning_options *l, const fold *f, gep_model **out,
                           gep_error *error);
/* All but `train`. */
void fold_free(fold *f);

#endif
