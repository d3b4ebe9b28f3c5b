/* Reads rules from a model's text. */
#ifndef GRAMMAR_PARSER_H
#define GRAMMAR_PARSER_H

#include "grammar/lexer.h"

/* Called after a '%', to read the rest of the line. */
typedef gep_status directive_reader(lexer *lex, void *context);

/* Adds the rules to `g` and indexes it. The first rule's left side becomes the start. */
gep_status grammar_parse(lexer *lex, size_t max_rules, directive_reader *read_directive,
                         void *context, grammar *g);

#endif
