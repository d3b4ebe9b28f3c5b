#include "check/step_id.h"

#include <string.h>

enum { MAX_ORDINAL_DIGITS = 9, DECIMAL = 10 };

size_t step_id_write(text *out, const gep_model *model, int32_t label, int32_t ordinal) {
    size_t start = out->count;
    /* Every step's id is written with every checklist, and printf is slow. */
    char digits[sizeof "#2147483647"], *first = digits + sizeof digits;
    *--first = '\0';
    do {
        *--first = (char)('0' + ordinal % DECIMAL);
        ordinal /= DECIMAL;
    } while (ordinal > 0);
    *--first = '#';
    text_put(out, model->labels.at[label]);
    text_add(out, first, (size_t)(digits + sizeof digits - first));
    return start;
}

bool step_id_read(const gep_model *model, const char *id, int32_t *label, int32_t *ordinal) {
    const char *mark = strrchr(id, '#');
    size_t digits = mark ? strspn(mark + 1, "0123456789") : 0;
    if (digits == 0 || digits > MAX_ORDINAL_DIGITS || mark[1 + digits] != '\0')
        return false;
    size_t length = (size_t)(mark - id);
    for (size_t k = 0; k < model->labels.count; k++) {
        if (strncmp(model->labels.at[k], id, length) == 0 && model->labels.at[k][length] == '\0') {
            *label = (int32_t)k;
            *ordinal = (int32_t)strtol(mark + 1, NULL, DECIMAL);
            return *ordinal > 0;
        }
    }
    return false;
}
