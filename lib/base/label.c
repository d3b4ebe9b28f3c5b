#include "base/label.h"

#include "base/fail.h"
#include "base/text.h"

gep_status label_check(const char *name, gep_error *error) {
    size_t size = strlen(name);
    if (size == 0 || size > MAX_NAME || !utf8_printable(name, size))
        return FAIL(error, GEP_ERROR_FORMAT,
                    "the name '%.40s' must be 1 to %d bytes with no control characters", name,
                    MAX_NAME);
    return GEP_OK;
}

/* Lower case for ASCII and Latin-1 letters, and '_' for a space. */
static uint32_t fold(const char **cursor) {
    uint32_t code = (unsigned char)**cursor;
    size_t length = code < 0x80 ? 1 : utf8_decode(*cursor, strnlen(*cursor, 4), &code);
    *cursor += MAX(length, (size_t)1);
    if ((code >= 'A' && code <= 'Z') || (code >= 0xc0 && code <= 0xde))
        return code + 0x20;
    return code == ' ' || code == 0xa0 ? '_' : code;
}

/* Most names differ in their first letter. Case and a space's other spellings are left for fold().
 */
static bool begin_apart(const char *a, const char *b) {
    enum { LOWER_CASE = 0x20 };
    return *a >= 'a' && *a <= 'z' && *b > ' ' && (*b | LOWER_CASE) != *a;
}

static bool alike(const char *a, const char *b, const char *ignored) {
    if (!*ignored && begin_apart(a, b))
        return false;
    for (;;) {
        a += strspn(a, ignored);
        b += strspn(b, ignored);
        if (!*a || !*b)
            return !*a && !*b;
        if (fold(&a) != fold(&b))
            return false;
    }
}

static int32_t only_alike(const names *labels, const char *name, const char *ignored) {
    int32_t found = -1;
    for (size_t i = 0; i < labels->count; i++)
        if (alike(labels->at[i], name, ignored)) {
            if (found >= 0)
                return -1;
            found = (int32_t)i;
        }
    return found;
}

int32_t label_match(const names *labels, const char *name) {
    int32_t found = names_find(labels, name);
    return found >= 0 ? found : only_alike(labels, name, "");
}

int32_t label_match_loosely(const names *labels, const char *name) {
    int32_t found = label_match(labels, name);
    return found >= 0 ? found : only_alike(labels, name, " -_");
}
