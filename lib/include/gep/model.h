/* A model: labels, grammar, durations and settings. It never changes, so threads may share it. */
#ifndef GEP_MODEL_H
#define GEP_MODEL_H

#include <gep/bytes.h>
#include <gep/options.h>
#include <gep/tree.h>

#include <stdint.h>

typedef struct gep_model gep_model;

/* Reads a file of rules, or a recipe. `options` may be NULL, and is not kept. The caller frees the
 * model. */
GEP_API gep_status gep_model_load(const char *path, const gep_options *options, gep_model **out,
                                  gep_error *error);
/* The same from memory; `name` stands for the file in error messages. */
GEP_API gep_status gep_model_read(const char *name, const void *bytes, size_t size,
                                  const gep_options *options, gep_model **out, gep_error *error);
/* Frees it. Its decoders, trees and strings must no longer be in use. */
GEP_API void gep_model_free(gep_model *model);

/* How many labels it has. Their ids count from 0, in the order of a frame's values. */
GEP_API size_t gep_model_label_count(const gep_model *model);
/* The name of a label, which belongs to the model; NULL if the id is out of range. */
GEP_API const char *gep_model_label(const gep_model *model, int32_t id);
/* The id of the label with just this name, or -1. */
GEP_API int32_t gep_model_find_label(const gep_model *model, const char *name);
/* The same, but letter case and spaces for underscores may differ, and a mapped terminal counts. It
 * fails if no label matches. */
GEP_API gep_status gep_model_match_label(const gep_model *model, const char *name, int32_t *out,
                                         gep_error *error);
/* How many goals it has. Their ids count from 0. */
GEP_API size_t gep_model_goal_count(const gep_model *model);
/* The name of a goal, which belongs to the model; NULL if the id is out of range. */
GEP_API const char *gep_model_goal(const gep_model *model, int32_t id);
/* One of its warnings, such as of an unused label, or NULL past the last. It belongs to the model.
 */
GEP_API const char *gep_model_warning(const gep_model *model, size_t index);

/* Tries the grammar on random sentences, which takes up to a second. `warning` becomes a static
 * string if it is too costly for a frame's budget, and else NULL. */
GEP_API gep_status gep_model_probe(const gep_model *model, const char **warning, gep_error *error);

/* Appends each goal's plan as a numbered outline, for a person to read. It fails only when memory
 * runs out. */
GEP_API gep_status gep_model_outline(const gep_model *model, gep_bytes *out, gep_error *error);

/* The text that it was read from, as UTF-8. It belongs to the model. */
GEP_API const char *gep_model_text(const gep_model *model);
/* A numeric option as the model has it: 0 if it follows from others, and NaN if there is none. */
GEP_API double gep_model_setting(const gep_model *model, const char *name);
/* Equal for models that were read from the same text with the same options. Comments and white
 * space do not count. */
GEP_API uint64_t gep_model_fingerprint(const gep_model *model);
/* How many rules it has, counting each alternative of a named symbol. */
GEP_API size_t gep_model_rule_count(const gep_model *model);
/* The frames a second that its streams have by default. */
GEP_API double gep_model_fps(const gep_model *model);
/* False if the order of its labels is only that in which its rules name them. */
GEP_API bool gep_model_names_columns(const gep_model *model);
/* The background label, or -1. */
GEP_API int32_t gep_model_background(const gep_model *model);

/* What the rules and the habits say of a sequence of labels. The option `plain` leaves out the
 * habits. */
typedef struct {
    double prefix;     /* P(a sentence starts with it) */
    double sentence;   /* P(it is the whole sentence) */
    double log_prefix; /* natural logarithms, which do not underflow */
    double log_sentence;
    double end;          /* P(nothing follows | prefix) */
    const double *next;  /* by label: P(it follows | prefix) */
    const double *goals; /* by goal: P(it is being pursued | prefix) */
    int pruned;          /* not exact: a state set passed the `states` limit */
} gep_prefix;

/* Works that out. A sequence outside the language gives zeros, not an error. The caller frees the
 * result. */
GEP_API gep_status gep_model_prefix(const gep_model *model, const int32_t *labels, size_t count,
                                    gep_prefix **out, gep_error *error);
/* Frees it and its arrays. */
GEP_API void gep_prefix_free(gep_prefix *prefix);

/* The likeliest derivation of a sentence or prefix, label i spanning frame i. The caller frees it.
 */
GEP_API gep_status gep_model_parse(const gep_model *model, const int32_t *labels, size_t count,
                                   gep_tree **out, gep_error *error);

/* Draws one sentence of the rules, advancing `seed`. Fails with GEP_ERROR_LIMIT if it outgrows
 * `capacity`. */
GEP_API gep_status gep_model_sample(const gep_model *model, uint64_t *seed, int32_t *labels,
                                    size_t capacity, size_t *count, gep_error *error);

#endif
