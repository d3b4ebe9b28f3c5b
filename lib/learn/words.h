/* The words in labels and in videos' names, from which goals and sub-plans take their own. */
#ifndef LEARN_WORDS_H
#define LEARN_WORDS_H

#include <stdbool.h>
#include <stddef.h>

enum { MAX_WORD = 24 };

typedef struct {
    char text[MAX_WORD + 1]; /* in lower case; empty for none */
} word;

/* Reads the next run of letters and moves past it. Those too long for a name, and words such as
 * "into" that name nothing, are passed over. False at the end. */
bool word_next(const char **cursor, word *out);
bool word_occurs(const word *w, const char *label);
bool words_shared(const char *a, const char *b);
/* What a label acts on: "salad" in serve_salad_onto_plate. A label of one word is its own. */
word word_object(const char *label);

#endif
