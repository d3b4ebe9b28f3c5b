/* Learning a model from labelled videos, and scoring one on them; see docs/learning.md. */
#ifndef GEP_LEARN_H
#define GEP_LEARN_H

#include <gep/bytes.h>
#include <gep/dataset.h>
#include <gep/progress.h>

/* Zero the struct, set `size`, and set any of the others. */
typedef struct {
    size_t size;                /* sizeof(gep_learning) */
    const gep_options *options; /* settings to write into the model, which are then not tuned */
    const char *method;         /* as for --method */
    const gep_model *grammar;   /* keeps these rules; the data set must have been made with it */
    const char *durations;      /* the path of a duration_prior.json */
    bool no_durations;
    const gep_progress *progress;
} gep_learning;

typedef struct {
    const char *text; /* of the model file, for gep_model_read() */
    const char *method;
    double perplexity, score;    /* on held-out videos; 0 if not measured */
    size_t left_out;             /* videos that the given grammar cannot derive */
    const char *const *warnings; /* up to a NULL */
    /* For a person: the plan as an outline, and each video that does not follow it. Empty for a
     * method that makes no plan. */
    const char *report;
} gep_learned;

/* Learns a model from a finished data set. The same input gives the same text. `how` may be NULL.
 * With a NULL `dataset`, the text is that of the given grammar with its labels and options. The
 * caller frees the result. */
GEP_API gep_status gep_learn(const gep_dataset *dataset, const gep_learning *how, gep_learned **out,
                             gep_error *error);
/* Frees it and its texts. */
GEP_API void gep_learned_free(gep_learned *learned);

/* Appends a model with one goal for each task graph; `path` is a .json file or a folder of them. */
GEP_API gep_status gep_import_task_graphs(const char *path, const gep_options *options,
                                          gep_bytes *out, gep_error *error);

typedef struct {
    const char *json;  /* every score, as `gep eval --json` prints it */
    const char *table; /* the same for people */
    const char *svg;   /* NULL unless the videos have scores */
} gep_evaluation;

/* Scores a model. The data set must have been made with the model. The baselines are fitted on
 * `training`, or if that is NULL on the videos that were not chosen. The caller frees the result.
 */
GEP_API gep_status gep_evaluate(const gep_model *model, const gep_dataset *dataset,
                                const gep_dataset *training, const gep_progress *progress,
                                gep_evaluation **out, gep_error *error);
/* Frees it and its texts. */
GEP_API void gep_evaluation_free(gep_evaluation *evaluation);

#endif
