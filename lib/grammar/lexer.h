/* Cuts a model's text into tokens. */
#ifndef GRAMMAR_LEXER_H
#define GRAMMAR_LEXER_H

#include "base/fail.h"
#include "base/label.h"
#include "grammar/grammar.h"

/* Fingerprints depend on these values, so add new ones at the end. */
typedef enum {
    TOKEN_END,
    TOKEN_LINE,
    TOKEN_NAME,
    TOKEN_QUOTED,
    TOKEN_WEIGHT,
    TOKEN_ARROW,
    TOKEN_OPERATOR, /* ?, + or *, with any weight straight after it */
    TOKEN_COUNT,    /* such as {3}, {2,4} or {2,} */
    TOKEN_BAR = '|',
    TOKEN_DIRECTIVE = '%',
    TOKEN_OPEN = '{',
    TOKEN_CLOSE = '}',
    TOKEN_OPEN_CHOICE = '(',
    TOKEN_CLOSE_CHOICE = ')',
    TOKEN_COLON = ':',
    TOKEN_COMMA = ',',
    TOKEN_LESS = '<',
} token_kind;

typedef enum {
    LEX_RULE,
    LEX_ORDER, /* after the colon in braces, where '<' is no part of a name */
    LEX_WORDS, /* in a directive, where only white space ends a name */
} lexer_mode;

#define OPERATOR_CHARACTERS "?+*()"

typedef struct {
    const char *file, *cursor;
    place here;
    gep_error *error;
    bool operators;  /* OPERATOR_CHARACTERS are notation. In format 1, names could hold them */
    bool counts;     /* {3} is a count. Before format 3, it was braces around a rule named 3 */
    token_kind kind; /* of the latest token, as are `place` and `word` */
    place place;
    char word[MAX_NAME + 1];
    uint64_t digest; /* of the tokens so far; comments and white space leave it as it is */
} lexer;

gep_status lexer_next(lexer *lex, lexer_mode mode);
/* Whether the next token is an operator or a count. */
bool lexer_before_operator(const lexer *lex);

#define FAIL_AT(error, file, where, ...)                                                           \
    (error_set(error, GEP_ERROR_MODEL, __VA_ARGS__),                                               \
     error_prefix(error, "%s:%u:%u", file, (where).line, (where).column),                          \
     (gep_status)GEP_ERROR_MODEL)
#define LEXER_FAIL(lex, ...) FAIL_AT((lex)->error, (lex)->file, (lex)->place, __VA_ARGS__)

#endif
