#include "base/text.h"

#include "base/ascii.h"

#include <locale.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

bool text_reserve(text *out, size_t size) {
    out->failed = out->failed || !array_reserve(out, out->count + size + 1);
    return !out->failed && out->at;
}

void text_add(text *out, const void *bytes, size_t size) {
    if (!text_reserve(out, size))
        return;
    if (size)
        memcpy(out->at + out->count, bytes, size);
    out->count += size;
    out->at[out->count] = '\0';
}

void text_put(text *out, const char *string) {
    text_add(out, string, strlen(string));
}

/* Switches this thread to the C locale, in which a decimal point is a point. */
static locale_t enter_c_locale(void) {
    locale_t c = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    return c ? uselocale(c) : (locale_t)0;
}

static void leave_c_locale(locale_t previous) {
    if (previous)
        freelocale(uselocale(previous));
}

void text_format(text *out, const char *format, ...) {
    locale_t previous = enter_c_locale();
    va_list arguments;
    va_start(arguments, format);
    int size = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    if (size >= 0 && text_reserve(out, (size_t)size)) {
        va_start(arguments, format);
        (void)vsnprintf(out->at + out->count, (size_t)size + 1, format, arguments);
        va_end(arguments);
        out->count += (size_t)size;
    }
    leave_c_locale(previous);
}

void text_clear(text *out) {
    out->count = 0;
    out->failed = false;
    if (out->at)
        out->at[0] = '\0';
}

void text_free(text *out) {
    free(out->at);
    *out = (text){0};
}

void gep_bytes_free(gep_bytes *bytes) {
    if (bytes)
        text_free(bytes);
}

size_t utf8_decode(const char *bytes, size_t size, uint32_t *code) {
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *at = (const unsigned char *)bytes;
    *code = at[0];
    if (at[0] < 0x80)
        return 1;
    size_t length = at[0] >= 0xf0 ? 4 : at[0] >= 0xe0 ? 3 : 2;
    if (at[0] < 0xc0 || at[0] > 0xf4 || length > size)
        return 0;
    *code &= 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((at[i] & 0xc0) != 0x80)
            return 0;
        *code = *code << 6 | (at[i] & 0x3fU);
    }
    bool surrogate = *code >= 0xd800 && *code < 0xe000;
    return *code < least[length] || *code > 0x10ffff || surrogate ? 0 : length;
}

static size_t good_prefix(const char *bytes, size_t size, bool allow_controls) {
    size_t i = 0;
    while (i < size) {
        uint32_t code = 0;
        size_t length = utf8_decode(bytes + i, size - i, &code);
        if (!length || (!allow_controls && (code < 0x20 || (code >= 0x7f && code < 0xa0))))
            break;
        i += length;
    }
    return i;
}

bool utf8_valid(const char *bytes, size_t size) {
    return good_prefix(bytes, size, true) == size;
}

bool utf8_printable(const char *bytes, size_t size) {
    return good_prefix(bytes, size, false) == size;
}

void utf8_sanitize(char *string) {
    size_t size = strlen(string);
    for (size_t i = 0; (i += good_prefix(string + i, size - i, false)) < size;)
        string[i] = '?';
}

void line_format(char *line, size_t size, const char *format, va_list arguments) {
    locale_t previous = enter_c_locale();
    (void)vsnprintf(line, size, format, arguments);
    leave_c_locale(previous);
    utf8_sanitize(line);
}

void string_format(char *string, size_t size, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    locale_t previous = enter_c_locale();
    (void)vsnprintf(string, size, format, arguments);
    leave_c_locale(previous);
    va_end(arguments);
}

const char *errno_text(int cause) {
    locale_t previous = enter_c_locale();
    const char *words = strerror(cause);
    leave_c_locale(previous);
    return words;
}

bool number_parse(const char *string, double *value) {
    if (strpbrk(string, "xX"))
        return false;
    char *end = NULL;
    locale_t previous = enter_c_locale();
    *value = strtod(string, &end);
    leave_c_locale(previous);
    return end != string && *end == '\0';
}

char *string_trim(char *string) {
    for (;;) {
        string += strspn(string, " \t\r\n");
        if (!string_starts(string, "\xc2\xa0"))
            break;
        string += 2;
    }
    size_t size = strlen(string);
    for (;;) {
        if (size && strchr(" \t\r\n", string[size - 1]))
            size--;
        else if (size >= 2 && string_starts(string + size - 2, "\xc2\xa0"))
            size -= 2;
        else
            break;
    }
    string[size] = '\0';
    return string;
}

char *string_unquote(char *string, const char *quotes) {
    size_t size = strlen(string);
    if (size < 2 || !strchr(quotes, *string) || string[size - 1] != *string)
        return string;
    string[size - 1] = '\0';
    return string + 1;
}

bool string_starts(const char *string, const char *prefix) {
    return strncmp(string, prefix, strlen(prefix)) == 0;
}

bool string_ends(const char *string, const char *suffix) {
    size_t size = strlen(string), tail = strlen(suffix);
    return size >= tail && ascii_same(string + size - tail, suffix);
}

bool string_among(const char *string, const char *words) {
    for (size_t size = strlen(string), length = 0; *words; words += length + (words[length] != 0)) {
        length = strcspn(words, " ");
        if (length == size && ascii_same_start(words, string, size))
            return true;
    }
    return false;
}

const char *path_base(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}
