/* Settings that override a model's own. They have the names of the command-line flags. */
#ifndef GEP_OPTIONS_H
#define GEP_OPTIONS_H

#include <gep/error.h>

#include <stddef.h>

typedef struct gep_options gep_options;

typedef struct {
    const char *name;
    const char *argument; /* NULL for a switch, whose value is "true" or "false" */
    const char *help;
} gep_option_info;

/* Makes a set with no option in it, which the caller frees. It fails only when memory runs out. */
GEP_API gep_status gep_options_new(gep_options **out, gep_error *error);
/* Frees it. Models that were made with it do not need it. */
GEP_API void gep_options_free(gep_options *options);

/* Sets one, and fails if its name or value is wrong. For example ("scale", "0.25") or ("map",
 * "SIL=idle"). Both strings are copied. "label" adds the classifier's next column, in place of a
 * file of "labels". */
GEP_API gep_status gep_options_set(gep_options *options, const char *name, const char *value,
                                   gep_error *error);

/* Lists the options: a static description, or NULL past the last. */
GEP_API const gep_option_info *gep_options_describe(size_t index);

#endif
