/* How far a classifier's frames prove that a step was done: three logistic regressions, which are
 * learned from videos with and without steps cut out. docs/algorithm.md lists their inputs. The
 * order of these enumerations is that of the weights in a model file. */
#ifndef MODEL_STEP_EVIDENCE_H
#define MODEL_STEP_EVIDENCE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum {
    EVIDENCE_SEEN,    /* an action of the parse really happened */
    EVIDENCE_PASSED,  /* a step whose time is past was done, though the parse lacks it */
    EVIDENCE_PENDING, /* a step that is still to come has been begun, though the parse lacks it */
    EVIDENCE_HEADS
} evidence_head;

/* The first five describe the peak of the label's moving means. */
enum { PEAK_CONSTANT, PEAK_SLOW_LOG, PEAK_SLOW, PEAK_FAST, PEAK_ODDS, PEAK_INPUTS };
enum { SEEN_LENGTH = PEAK_INPUTS, SEEN_POSTERIOR, SEEN_ONGOING };
enum { UNSEEN_READY = PEAK_INPUTS, UNSEEN_PROGRESS, UNSEEN_UNCLAIMED };
/* The last input of each head is the plan filter's odds. A file may leave its weight out. */
enum { FILTER_ODDS = UNSEEN_UNCLAIMED + 1, EVIDENCE_INPUTS };

typedef struct {
    float usual_peak; /* the median of the slow peak when the label is done; 0 if unknown */
    float usual_odds; /* the same for the peak of the odds */
    float biases[EVIDENCE_HEADS];
} label_evidence;
enum { LABEL_EVIDENCE_NUMBERS = 2 + EVIDENCE_HEADS };

typedef struct {
    float weights[EVIDENCE_HEADS][EVIDENCE_INPUTS];
    /* The share of the classifier's runs of one label that were brief. */
    float flicker;
    bool filtered;          /* the plan filter's odds have a weight */
    label_evidence *labels; /* NULL unless the model has %evidence lines */
} step_evidence;

/* What holds for a classifier of which nothing has been learned, with or without the plan filter.
 */
step_evidence step_evidence_default(bool filtered);
const char *evidence_head_name(evidence_head head);

float step_evidence_usual_peak(const step_evidence *e, int32_t label);
/* The head's answer, as a logarithm of odds. */
double step_evidence_odds(const step_evidence *e, evidence_head head, int32_t label,
                          const float inputs[EVIDENCE_INPUTS]);

#endif
