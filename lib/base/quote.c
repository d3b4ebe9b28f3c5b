#include "base/quote.h"

#include <string.h>

static void escape(text *out, const char *name, const char *special,
                   const char *const *replacements) {
    for (; *name; name++) {
        const char *found = strchr(special, *name);
        if (found)
            text_put(out, replacements[found - special]);
        else
            text_add(out, name, 1);
    }
}

void quote_csv(text *out, const char *name) {
    bool formula = *name && strchr("=+-@#", *name);
    bool quoted = formula || strpbrk(name, "\",; ");
    text_put(out, formula ? "\" " : quoted ? "\"" : "");
    escape(out, name, "\"", (const char *const[]){"\"\""});
    text_put(out, quoted ? "\"" : "");
}

void quote_xml(text *out, const char *name) {
    escape(out, name, "&<>\"'", (const char *const[]){"&amp;", "&lt;", "&gt;", "&quot;", "&#39;"});
}

void quote_dot(text *out, const char *name) {
    text_put(out, "\"");
    escape(out, name, "\"\\&", (const char *const[]){"\\\"", "\\\\", "&amp;"});
    text_put(out, "\"");
}

void quote_terminal(text *out, const char *name) {
    text_put(out, "'");
    for (; *name; name++) {
        if (strchr("'\\", *name) || string_starts(name, "‘") || string_starts(name, "’") ||
            string_starts(name, "‚"))
            text_put(out, "\\");
        text_add(out, name, 1);
    }
    text_put(out, "'");
}

void quote_word(text *out, const char *name) {
    if (strpbrk(name, " #'\"\\\xc2\xe2"))
        quote_terminal(out, name);
    else
        text_put(out, name);
}
