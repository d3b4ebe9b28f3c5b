/* A goal's rules as a numbered outline, for a person to read. */
#ifndef GRAMMAR_OUTLINE_TEXT_H
#define GRAMMAR_OUTLINE_TEXT_H

#include "base/text.h"
#include "grammar/grammar.h"

/* Appends the name and the outline of each of the first `most` goals. `g` must be bound, and
 * `steps` has what to call each label. */
void outline_text_write(const grammar *g, const char *const *steps, size_t most, text *out);

#endif
