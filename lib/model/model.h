/* What a gep_model holds. */
#ifndef MODEL_MODEL_H
#define MODEL_MODEL_H

#include "grammar/compile.h"
#include "model/finish.h"
#include "model/habits.h"
#include "model/precedents.h"
#include "model/readout.h"
#include "model/settings.h"
#include "model/step_evidence.h"
#include "model/step_words.h"

#include <gep/model.h>

typedef struct {
    double mean, deviation; /* seconds; a mean of 0 stands for the default */
} duration;

#define DEFAULT_ACTION_SECONDS 5.0

struct gep_model {
    names labels, warnings;
    grammar source, bound;
    int32_t *label_of_terminal;
    compiled written; /* the language as written */
    compiled quiet;   /* without the background's terminal; unused if there is none */
    settings settings;
    double scale_fps;   /* the rate at which settings.scale holds, or 0 for every rate */
    int32_t background; /* as declared, even under --plain */
    double pause;       /* the chance of background after an action */
    duration *durations;
    double step_seconds; /* the geometric mean of the actions' stated durations, or the default */
    bool names_columns;  /* its labels were listed, and not taken from its rules */
    bool any_timed, all_timed; /* some, or all, of the rules' actions have a stated duration */
    graph
        successors; /* from each action + 1 to those that may come next; empty if that is unknown */
    bool *anytime;  /* by label: it is no mistake where the plan has no step for it */
    ARRAY(edge) confusions; /* `weight` of what the classifier gives `from` belongs to `to` */
    plan_set plans;
    habits habits;
    readout readout;
    step_evidence evidence;
    finish_weights finish;
    precedents precedents;
    wait_step *waits;    /* by terminal; one that is no wait has no name */
    double longest_wait; /* in seconds */
    word_list words;
    names strings; /* of the waits and the words */
    char *text;    /* that it was read from */
    char *rules;   /* that text as rules and directives, if it is a recipe; or NULL */
    uint64_t fingerprint;
    uint64_t text_fingerprint; /* which comments change too; older saved streams hold this one */
};

static inline int32_t model_background(const gep_model *model) {
    return model->settings.plain ? -1 : model->background;
}

/* How long an action of this label takes: as stated, or else `step_seconds`. */
static inline double model_usual_seconds(const gep_model *model, int32_t label,
                                         double step_seconds) {
    double mean = model->durations[label].mean;
    return mean > 0 ? mean : step_seconds;
}

/* The habits that decoding follows, or NULL. */
static inline const habits *model_habits(const gep_model *model) {
    return model->habits.given && !model->settings.plain ? &model->habits : NULL;
}

/* The read-out that applies to frames, or NULL. */
static inline const readout *model_readout(const gep_model *model) {
    return model->readout.any && model->settings.readout > 0 && !model->settings.plain
               ? &model->readout
               : NULL;
}

/* Under %loose, decoding follows the habits alone, and the rules are what it is checked against. */
static inline bool model_is_loose(const gep_model *model) {
    return model_habits(model) && model->habits.loose;
}

/* The grammar that decoding follows. The background needs no rule there, so it counts as empty. */
static inline const compiled *model_grammar(const gep_model *model) {
    return model->quiet.grammar ? &model->quiet : &model->written;
}

#endif
