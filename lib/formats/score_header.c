#include "formats/score_header.h"

#include "base/label.h"

#define SCORE_WORDS "p prob probability score conf confidence logit"
#define MARKS "_. "

/* Names such as p_0 count the columns, whatever the labels are called. */
static bool is_label(const names *labels, const char *name) {
    return name[strspn(name, "0123456789")] && label_match(labels, name) >= 0;
}

static char *stripped(char *name, const names *labels) {
    for (char *mark = strpbrk(name, MARKS); mark; mark = strpbrk(mark + 1, MARKS)) {
        char held = *mark;
        *mark = '\0';
        if (string_among(name, SCORE_WORDS) && is_label(labels, mark + 1))
            return mark + 1;
        if (string_among(mark + 1, SCORE_WORDS) && is_label(labels, name))
            return name;
        *mark = held;
    }
    return name;
}

void score_header_strip(cells *header, const names *labels) {
    for (size_t i = 0; i < header->count; i++)
        if (label_match(labels, header->at[i]) >= 0)
            return;
    for (size_t i = 0; i < header->count; i++)
        header->at[i] = stripped(header->at[i], labels);
}
