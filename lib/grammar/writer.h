/* Writes a grammar as the rules of a model file. */
#ifndef GRAMMAR_WRITER_H
#define GRAMMAR_WRITER_H

#include "base/text.h"
#include "grammar/grammar.h"

/* The grammar must be indexed, and have its terminals' names. */
void grammar_write(const grammar *g, text *out);

/* The oldest format of model files that has all its notation. */
int grammar_format(const grammar *g);

/* Adds a nonterminal with a name as close to `wanted` as is legal and free. -1 without memory. */
int32_t grammar_fresh(grammar *g, const char *wanted);
/* The same, with a capital letter first. */
int32_t grammar_fresh_title(grammar *g, const char *wanted);

#endif
