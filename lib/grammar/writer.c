#include "grammar/writer.h"

#include "formats/quote.h"

#include <ctype.h>
#include <string.h>

enum { LINE_WIDTH = 100, MAX_FRESH_NAME = 120 };

static void write_symbol(const grammar *g, symbol s, text *out);

static void write_order(const grammar *g, const rule *r, text *out) {
    const position *parts = g->positions.at + r->first;
    const char *joint = "\n      : ";
    for (int32_t later = 0; later < r->length; later++) {
        uint64_t direct = parts_directly_before(parts, later);
        for (int32_t i = 0; i < later; i++)
            if (direct >> i & 1) {
                text_put(out, joint);
                write_symbol(g, parts[i].symbol, out);
                text_put(out, " < ");
                write_symbol(g, parts[later].symbol, out);
                joint = ",\n        ";
            }
    }
}

static void write_symbol(const grammar *g, symbol s, text *out) {
    if (s < 0) {
        quote_terminal(out, g->terminals.at[~s]);
    } else if (!grammar_is_group(g, s)) {
        text_put(out, g->names.at[s]);
    } else {
        const rule *r = grammar_only_rule(g, s);
        text_put(out, "{");
        for (int32_t i = 0; i < r->length; i++) {
            text_put(out, i && r->length > 4 ? "\n        " : " ");
            write_symbol(g, rule_symbol(g, r, i), out);
        }
        write_order(g, r, out);
        text_put(out, " }");
    }
}

static void write_rules(const grammar *g, int32_t x, text *out) {
    size_t line = out->count;
    bool first = true, alone = g->first_rule[x + 1] - g->first_rule[x] == 1;
    text alternative = {0};
    text_format(out, "%s ->", g->names.at[x]);
    FOR_EACH_RULE (g, x, r) {
        text_clear(&alternative);
        for (int32_t i = 0; i < r->length; i++) {
            text_put(&alternative, " ");
            write_symbol(g, rule_symbol(g, r, i), &alternative);
        }
        if (!alone)
            text_format(&alternative, " [%.4g]", r->weight);
        if (!first && out->count - line + alternative.count + 2 > LINE_WIDTH) {
            line = out->count + 1;
            text_put(out, "\n   ");
        }
        text_format(out, "%s%s", first ? "" : " |", text_string(&alternative));
        out->failed |= alternative.failed;
        first = false;
    }
    text_put(out, "\n");
    text_free(&alternative);
}

void grammar_write(const grammar *g, text *out) {
    write_rules(g, g->start, out);
    for (int32_t x = 0; (size_t)x < g->nonterminals.count; x++)
        if (x != g->start && !grammar_is_group(g, x))
            write_rules(g, x, out);
}

int32_t grammar_fresh(grammar *g, const char *wanted) {
    text name = {0};
    for (size_t size = strlen(wanted), length = 0; size && name.count < MAX_FRESH_NAME;
         wanted += length, size -= length) {
        uint32_t code = 0;
        length = MAX(utf8_decode(wanted, size, &code), (size_t)1);
        bool letter =
            code < 0x80 ? isalnum((int)code) : code >= 0xc0 && (code < 0x2000 || code >= 0x3040);
        text_add(&name, letter ? wanted : "_", letter ? length : 1);
    }
    if (!name.count || strcmp(text_string(&name), "ε") == 0)
        text_put(&name, "_");
    size_t stem = name.count;
    for (int n = 2; !name.failed && names_find(&g->names, name.at) >= 0; n++) {
        name.count = stem;
        text_format(&name, "_%d", n);
    }
    int32_t x = name.failed ? -1 : grammar_nonterminal(g, name.at, KIND_PLAIN, (place){0});
    text_free(&name);
    return x;
}
