/* Letters and their case in ASCII. <ctype.h> and strcasecmp() follow the host program's locale, in
 * which the small form of I need not be i. */
#ifndef BASE_ASCII_H
#define BASE_ASCII_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

static inline bool ascii_is_digit(char c) {
    return c >= '0' && c <= '9';
}

static inline bool ascii_is_space(char c) {
    return c == ' ' || (c >= '\t' && c <= '\r');
}

static inline char ascii_lower(char c) {
    return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

static inline char ascii_upper(char c) {
    return (char)(c >= 'a' && c <= 'z' ? c - 'a' + 'A' : c);
}

static inline bool ascii_is_letter(char c) {
    return ascii_lower(c) != ascii_upper(c);
}

/* Whether two strings agree in their first `size` bytes, whatever their case. */
static inline bool ascii_same_start(const char *a, const char *b, size_t size) {
    for (size_t i = 0; i < size && (a[i] || b[i]); i++)
        if (ascii_lower(a[i]) != ascii_lower(b[i]))
            return false;
    return true;
}

/* Whether two strings are the same, whatever their case. */
static inline bool ascii_same(const char *a, const char *b) {
    return ascii_same_start(a, b, SIZE_MAX);
}

#endif
