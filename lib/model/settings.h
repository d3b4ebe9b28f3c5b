/* Every setting, in one table that serves flags, configuration keys and model directives. */
#ifndef MODEL_SETTINGS_H
#define MODEL_SETTINGS_H

#include "base/text.h"
#include "formats/frames.h"

#include <gep/options.h>

/* Learning decodes with more or less than a stream's usual work. */
typedef enum {
    EFFORT_USUAL,
    EFFORT_LEAN,    /* no `when` or `soon` */
    EFFORT_DESCRIBE /* a read-out's inputs, though the model has none */
} effort;

/* Field, name, argument, default, least, most, may be a directive, help.
 * A default of 0 below `least` means that the value follows from other settings. */
#define SETTINGS(X)                                                                                \
    X(fps, "fps", "N", 0, 0.01, 1000, true, "frames a second (30)")                                \
    X(horizon, "horizon", "SECONDS", 3, 0, 60, true, "how far `future` looks ahead (3)")           \
    X(scale, "scale", "X", 0, 1e-4, 10, true, "exponent on each frame (by the stream)")            \
    X(temperature, "temperature", "T", 1, 1e-4, 100, true, "below 1, it sharpens flat scores (1)") \
    X(delay, "delay", "SECONDS", 0, 0, 600, true, "how late the classifier's scores are (0)")      \
    X(floor, "floor", "P", 1e-3, 1e-12, 1, true, "added to every probability (0.001)")             \
    X(adapt, "adapt", "X", 0, 0, 0.9, true,                                                        \
      "discount on labels that a stream says often (0 to 0.85)")                                   \
    X(onset, "onset", "X", 0, 0, 2, true, "exponent on each change in a probability (0 to 0.6)")   \
    X(escape, "escape", "P", 0.05, 0, 0.5, true, "chance that a step leaves the grammar (0.05)")   \
    X(restart, "restart", "P", 0.1, 0, 1, true, "weight of a new activity after one ends (0.1)")   \
    X(slip, "slip", "P", 0.1, 1e-6, 0.5, true, "chance that a person leaves a step out (0.1)")     \
    X(focus, "focus", "FACTOR", 12, 1, 100, true, "preference for finishing a sub-plan (12)")      \
    X(steady, "steady", "RATIO", 2, 1, 1000, true,                                                 \
      "lead a rival needs to become current (2 to 6)")                                             \
    X(next_weight, "next-weight", "X", 1, 0, 10, true, "exponent on `next_probs` (1)")             \
    X(overlap, "overlap", "SECONDS", 0, 0, 3600, true, "tolerance for overlapping detections (0)") \
    X(lag, "lag", "SECONDS", 15, 0.1, 86400, true,                                                 \
      "age at which a segment is made final (15 or more)")                                         \
    X(rest, "rest", "SECONDS", 5, 0, 1e9, true, "background that ends a finished activity (5)")    \
    X(patience, "patience", "SECONDS", 300, 0, 1e9, true, "background that ends any other (300)")  \
    X(stall, "stall", "SECONDS", 0, 0.01, 1e9, true,                                               \
      "idle time that makes a step overdue (by pauses)")                                           \
    X(beam, "beam", "N", 0, 1, 100000, true, "live hypotheses (24; 4096 with --plain)")            \
    X(readout, "readout", "0|1", 1, 0, 1, false, "0 leaves out the model's read-out (1)")          \
    X(ages, "ages", "N", 8, 1, 1024, false, "ages that a hypothesis tells apart (8)")              \
    X(budget, "budget", "N", 0, 100, 1e9, false, "work on new state sets in a frame (36000)")      \
    X(cache, "cache", "MIB", 16, 0.01, 65536, false, "memory for cached state sets (16)")          \
    X(states, "states", "N", 0, 1, 1e6, false, "explanations in a state set (256; exact: 8192)")   \
    X(nesting, "nesting", "N", 0, 4, 4096, false, "depth of unfinished rules (64; exact: 2048)")   \
    X(steps, "steps", "N", 1024, 1, 100000, false, "actions kept for an episode's tree (1024)")    \
    X(work, "work", "N", 2e8, 1, 1e12, false, "limit on the work of exact commands (2e8)")         \
    X(max_labels, "max-labels", "N", 4096, 1, 32000, false, "labels in a model (4096)")            \
    X(max_rules, "max-rules", "N", 1e6, 1, 1e8, false, "rules in a model (1000000)")

#define SETTING_ROW(field, ...) SETTING_##field,
typedef enum { SETTINGS(SETTING_ROW) } setting;

#define SETTING_FIELD(field, ...) double field;
typedef struct {
    SETTINGS(SETTING_FIELD)
    input_kind input;
    bool plain;
    uint64_t stated; /* a bit for each row that a directive or an option has set */
    effort effort;
    bool unchecked; /* learning needs no verdict on each frame */
} settings;

struct gep_options {
    settings values;
    bool input_given;
    char *labels, *background, *encoding;
    names map_from, map_to;
    names saved_labels; /* given one by one, in place of the file `labels` */
};

static inline bool settings_stated(const settings *s, setting which) {
    return s->stated >> which & 1;
}

/* For frames that have been converted already. */
static inline void settings_take_probabilities(settings *s) {
    s->input = INPUT_PROBS;
    s->temperature = 1;
}

settings settings_default(void);
bool settings_is_directive(const char *name);
/* Lays the options that were given over `base`. */
void settings_override(settings *base, const gep_options *options);
bool settings_given(const gep_options *options, const char *name);
/* Appends a directive for each option that was given and can be one, except the rate. */
void settings_write_given(const gep_options *options, text *out);
/* A hash of the options that were given. Adding a setting leaves it as it is. */
uint64_t settings_hash_given(const gep_options *options);
gep_status settings_parse_input(settings *values, const char *value, gep_error *error);
const char *settings_input_name(input_kind kind);
/* The frames that `future` covers at this rate. */
size_t settings_horizon(const settings *values, double fps);
/* The value of a row, or NaN. */
double settings_value(const settings *values, const char *name);
/* Reads one row of SETTINGS; `name` must be one. */
gep_status settings_parse(settings *values, const char *name, const char *value, gep_error *error);

#endif
