/* The benchmarks. They print figures and assert only that the work was done. */
#ifndef TESTS_BENCH_H
#define TESTS_BENCH_H

#include "base/array.h"
#include "tests/support/rig.h"

/* A model, and recordings to stream through it. */
typedef struct {
    const char *name, *path, *options; /* options as for model_of() */
    const gep_model *model;
    size_t labels;
    ARRAY(float) probs;
    ARRAY(size_t) ends; /* the frame after each recording */
} workload;

workload *workload_new(const char *name, const char *path, const char *options);
/* Adds activities drawn from the model itself, as a simulated classifier would see them. */
void workload_simulate(workload *w, size_t frames, double error_rate);
void workload_add_truth(workload *w, const int_array *truth, double error_rate);
size_t workload_frames(const workload *w);
/* Its options as command-line flags. */
const char *workload_flags(const workload *w);
/* With the real classifier's output for the ten test videos of fold 4. */
workload *salads_workload(const char *name, const char *path, const char *options);
workload *generated_workload(const char *name, size_t labels, size_t rules);

typedef struct {
    double median, p99, mean, most;
} spread;

/* Sorts the samples, which it then frees. */
spread spread_of(double_array *samples);
/* Microseconds for each frame of every recording, the first time through. */
spread time_library(const workload *w);

/* Passes over other topics, and unpacks nothing. */
void await_prediction(void *subscriber);

#define BREAKFAST DATA_DIR "/breakfast"

/* The sets that have a real classifier's output. The first is salads-mid. */
typedef struct {
    const char *name;
    int fps, folds;
} data_set;

enum { DATA_SETS = 4 };
extern const data_set data_sets[DATA_SETS];

/* GEP_SETS and GEP_FOLDS may list the data sets and the folds to run. */
bool wants_set(const char *name);
bool wants_fold(int fold);

/* These return the model's path. */
const char *learn_salads(const char *name, int fps, int fold, const char *flags);
const char *learn_breakfast(const char *flags);
json_t *evaluate_salads(const char *name, int fold, const char *model, const char *flags);

void bench_ablation(void);
void bench_assembly(void);
void bench_breakfast(void);
void bench_diagnosis(void);
void bench_faults(void);
void bench_journal(void);
void bench_kari(void);
void bench_beam(void);
void bench_growth(void);
void bench_load(void);
void bench_speed(void);
void bench_libraries(void);
void bench_learning(void);
void bench_mistakes(void);
void bench_pauses(void);
void bench_plans(void);
void bench_progress(void);
void bench_python(void);
void bench_ros(void);
void bench_recipes(void);
void bench_scores(void);
void bench_soak(void);
void bench_timescales(void);
void bench_transcripts(void);
void bench_worst(void);
void bench_written(void);

#endif
