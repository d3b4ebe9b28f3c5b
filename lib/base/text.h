/* A growable string, UTF-8 checks, and numbers that ignore the program's locale. */
#ifndef BASE_TEXT_H
#define BASE_TEXT_H

#include "base/array.h"

#include <gep/bytes.h>

#include <stdarg.h>

/* `at` ends in a NUL once anything is added. `failed` stays set after memory has run out. */
typedef gep_bytes text;

/* Makes room for `size` more bytes and the NUL. */
bool text_reserve(text *out, size_t size);
void text_add(text *out, const void *bytes, size_t size);
void text_put(text *out, const char *string);
void text_format(text *out, const char *format, ...) __attribute__((format(printf, 2, 3)));
void text_clear(text *out);
void text_free(text *out);

static inline const char *text_string(const text *in) {
    return in->count ? in->at : "";
}

/* The length of the character at `bytes`, or 0 if it is not well-formed UTF-8. */
size_t utf8_decode(const char *bytes, size_t size, uint32_t *code);
bool utf8_valid(const char *bytes, size_t size);
/* Well-formed and free of control characters, so safe to show on a terminal or in a log. */
bool utf8_printable(const char *bytes, size_t size);
/* Replaces whatever is not printable with question marks. */
void utf8_sanitize(char *string);
/* Formats one line for a log or an error, cut to `size` and sanitized. */
void line_format(char *line, size_t size, const char *format, va_list arguments)
    __attribute__((format(printf, 3, 0)));

/* snprintf() with a decimal point. */
void string_format(char *string, size_t size, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* strerror() in English, like the rest of a message. */
const char *errno_text(int cause);

/* True if the whole string is one decimal number; "nan" and "inf" count. */
bool number_parse(const char *string, double *value);
/* Cuts white space, the no-break space included, from both ends in place. */
char *string_trim(char *string);
/* Cuts off a pair of the same one of these quotes in place, if it stands around the string. */
char *string_unquote(char *string, const char *quotes);
bool string_starts(const char *string, const char *prefix);
/* Ignores the case of ASCII letters. */
bool string_ends(const char *string, const char *suffix);
/* Whether it is one of the words, which spaces separate. Ignores the case of ASCII letters. */
bool string_among(const char *string, const char *words);
/* What follows the last '/', or all of it. */
const char *path_base(const char *path);

#endif
