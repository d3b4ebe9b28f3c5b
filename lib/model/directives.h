/* The lines of a model that start with '%'. Names in them are looked up once all is read. */
#ifndef MODEL_DIRECTIVES_H
#define MODEL_DIRECTIVES_H

#include "grammar/lexer.h"
#include "model/finish.h"
#include "model/habits.h"
#include "model/readout.h"
#include "model/settings.h"
#include "model/step_evidence.h"

enum { MODEL_FORMAT = 3 };

typedef enum {
    ABOUT_START,
    ABOUT_GOAL,
    ABOUT_BACKGROUND,
    ABOUT_DURATION,
    ABOUT_SAID,
    ABOUT_MEANT,
    ABOUT_BIAS,
    ABOUT_EVIDENCE,
    ABOUT_ANYTIME,
    ABOUT_PRECEDENT, /* its first segment */
    ABOUT_PRECEDENT_LATER,
    /* These are applied apart from the others. */
    ABOUT_WAIT,
    ABOUT_WAIT_LABEL,
    ABOUT_WORDS_GOAL,
    ABOUT_WORDS_LABEL,
    ABOUT_WORDS,
    /* A habit's context, and then the mentions of the actions that it reweights. */
    ABOUT_FIRST,
    ABOUT_AFTER,
    ABOUT_WITHIN,
    ABOUT_NEXT,
    ABOUT_LAST,
    ABOUT_ACTION
} mention_kind;

typedef struct {
    mention_kind kind;
    const char *name;
    place place;
    double values[LABEL_EVIDENCE_NUMBERS];
} mention;
_Static_assert((int)BIASES <= (int)LABEL_EVIDENCE_NUMBERS, "a mention has room for its biases");

_Static_assert(1 + EVIDENCE_HEADS <= BIASES, "a mention holds a label's step evidence");

typedef struct {
    settings *settings;
    grammar *grammar;
    habits *habits;
    readout *readout;
    step_evidence *evidence;
    finish_weights *finish;
    bool has_evidence;
    size_t precedents, past_actions; /* so far */
    names labels, mentioned;
    ARRAY(mention) mentions;
} directives;

/* A directive_reader, whose context is a `directives`. */
gep_status directive_read(lexer *lex, void *context);
void directives_free(directives *d);

#endif
