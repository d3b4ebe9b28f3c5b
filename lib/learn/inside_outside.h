/* Expected rule counts, for any context-free grammar. */
#ifndef LEARN_INSIDE_OUTSIDE_H
#define LEARN_INSIDE_OUTSIDE_H

#include "grammar/compile.h"
#include "learn/corpus.h"

/* Adds each rule's expected uses in `s` to `counts`, and sets `probability`. That is 0, with
 * nothing added, if the sentence cannot be derived or is too long for the tables. The grammar must
 * have no groups. False when memory runs out. */
bool inside_outside(const compiled *c, sentence s, double *counts, double *probability);

#endif
