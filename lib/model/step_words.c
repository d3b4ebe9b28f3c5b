#include "model/step_words.h"

const char *words_find(const word_list *all, int32_t goal, int32_t label, size_t earlier) {
    size_t count = 0;
    for (const step_words *w = all->at; w < array_end(all); w++)
        count += w->goal == goal && w->label == label;
    size_t passed = 0;
    for (const step_words *w = all->at; count && w < array_end(all); w++)
        if (w->goal == goal && w->label == label && passed++ == earlier % count)
            return w->words;
    return NULL;
}
