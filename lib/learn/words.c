#include "learn/words.h"

#include "base/array.h"
#include "base/ascii.h"

enum { SHORTEST_WORD = 3 };

static bool is_letter(char c) {
    return (c & 0x80) || ascii_is_letter(c);
}

static bool names_nothing(const word *w) {
    static const char *const fillers[] = {"and",  "the",  "for",  "off",  "out",  "into",
                                          "onto", "from", "with", "over", "then", "until"};
    for (size_t i = 0; i < COUNT_OF(fillers); i++)
        if (strcmp(w->text, fillers[i]) == 0)
            return true;
    return false;
}

bool word_next(const char **cursor, word *out) {
    while (**cursor) {
        size_t length = 0;
        while (is_letter((*cursor)[length]))
            length++;
        const char *start = *cursor;
        *cursor += MAX(length, (size_t)1);
        if (length < SHORTEST_WORD || length > MAX_WORD)
            continue;
        *out = (word){0};
        for (size_t i = 0; i < length; i++)
            out->text[i] = ascii_lower(start[i]);
        if (!names_nothing(out))
            return true;
    }
    return false;
}

bool word_occurs(const word *w, const char *label) {
    for (word other; word_next(&label, &other);)
        if (strcmp(other.text, w->text) == 0)
            return true;
    return false;
}

bool words_shared(const char *a, const char *b) {
    for (word w; word_next(&a, &w);)
        if (word_occurs(&w, b))
            return true;
    return false;
}

word word_object(const char *label) {
    word verb = {0};
    if (!word_next(&label, &verb))
        return (word){0};
    for (word w; word_next(&label, &w);)
        if (strcmp(w.text, verb.text) != 0)
            return w;
    return verb;
}
