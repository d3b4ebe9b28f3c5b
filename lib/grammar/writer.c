#include "grammar/writer.h"

#include "base/ascii.h"
#include "base/quote.h"

#include <math.h>
#include <string.h>

enum { LINE_WIDTH = 90, MAX_FRESH_NAME = 120 };

/* Braces with more parts have each chain of their order on a line of its own. */
enum { FEW_PARTS = 4 };

/* An operator's chance is written without an exponent, and may be neither 0 nor 1. */
static const double least_chance = 1e-4;

static void write_symbol(const grammar *g, symbol s, text *out);

/* Starts a new line before a piece that would not fit on this one. */
static void put_wrapped(text *out, text *piece, const char *joint, const char *indent) {
    size_t column = 0;
    while (column < out->count && out->at[out->count - 1 - column] != '\n')
        column++;
    text_put(out, joint);
    text_put(out, column + piece->count + 2 > LINE_WIDTH ? indent : " ");
    text_put(out, text_string(piece));
    out->failed |= piece->failed;
    text_clear(piece);
}

/* Each pair that no others imply, with pairs that continue each other written as a chain. */
static void write_order(const grammar *g, const rule *r, bool alone, text *out) {
    const position *parts = g->positions.at + r->first;
    uint64_t unwritten[MAX_PARTS];
    text chain = {0};
    bool first = true;
    for (int32_t i = 0; i < r->length; i++)
        unwritten[i] = parts_directly_before(parts, i);
    for (int32_t head = 0; head < r->length;) {
        int32_t last = head;
        text_clear(&chain);
        write_symbol(g, grammar_operand(g, parts[head].symbol), &chain);
        for (int32_t later = head + 1; later < r->length; later++)
            if ((unwritten[later] >> last & 1) && (last == head || chain.count < LINE_WIDTH / 2)) {
                unwritten[later] &= ~((uint64_t)1 << last);
                text_put(&chain, " < ");
                write_symbol(g, grammar_operand(g, parts[last = later].symbol), &chain);
            }
        if (last == head) {
            head++;
            continue;
        }
        if (alone)
            text_format(out, "%s%s", first ? "\n    : " : ",\n      ", text_string(&chain));
        else
            put_wrapped(out, &chain, first ? " :" : ",", "\n      ");
        out->failed |= chain.failed;
        first = false;
    }
    text_free(&chain);
}

static void write_braces(const grammar *g, const rule *r, text *out) {
    text part = {0};
    text_put(out, "{");
    for (int32_t i = 0; i < r->length; i++) {
        write_symbol(g, rule_symbol(g, r, i), &part);
        put_wrapped(out, &part, "", "\n      ");
    }
    write_order(g, r, r->length > FEW_PARTS, out);
    text_put(out, " }");
    text_free(&part);
}

static void write_alternative(const grammar *g, const rule *r, text *out) {
    for (int32_t i = 0; i < r->length; i++) {
        text_put(out, " ");
        write_symbol(g, rule_symbol(g, r, i), out);
    }
    if (g->first_rule[r->left + 1] - g->first_rule[r->left] > 1)
        text_format(out, " [%.4g]", r->weight);
}

static void write_count(round_count count, text *out) {
    text_format(out, "{%d%s", count.least, count.most > count.least ? "," : "");
    if (count.most > count.least && count.most != ANY_COUNT)
        text_format(out, "%d", count.most);
    text_put(out, "}");
}

static void write_symbol(const grammar *g, symbol s, text *out) {
    if (s < 0) {
        quote_terminal(out, g->terminals.at[~s]);
    } else if (grammar_is_named(g, s)) {
        text_put(out, g->names.at[s]);
    } else if (grammar_is_group(g, s)) {
        write_braces(g, grammar_only_rule(g, s), out);
    } else if (g->nonterminals.at[s].notation == NOTATION_COUNTED) {
        write_symbol(g, grammar_operand(g, s), out);
        write_count(g->nonterminals.at[s].count, out);
    } else if (grammar_is_operator(g, s)) {
        double weight = fmin(fmax(grammar_only_rule(g, s)->weight, least_chance), 1 - least_chance);
        write_symbol(g, grammar_operand(g, s), out);
        text_format(out, "%c", g->nonterminals.at[s].notation);
        if (weight != EVEN_CHANCE)
            text_format(out, "%.4g", weight);
    } else {
        const char *joint = "(";
        FOR_EACH_RULE (g, s, r) {
            text_put(out, joint);
            write_alternative(g, r, out);
            joint = " |";
        }
        text_put(out, " )");
    }
}

static void write_rules(const grammar *g, int32_t x, text *out) {
    size_t line = out->count;
    bool first = true;
    text alternative = {0};
    text_format(out, "%s ->", g->names.at[x]);
    FOR_EACH_RULE (g, x, r) {
        text_clear(&alternative);
        write_alternative(g, r, &alternative);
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
        if (x != g->start && grammar_is_named(g, x))
            write_rules(g, x, out);
}

int grammar_format(const grammar *g) {
    int format = 1;
    for (const nonterminal *x = g->nonterminals.at; x < array_end(&g->nonterminals); x++)
        if (x->notation != NOTATION_NONE)
            format = MAX(format, x->notation == NOTATION_COUNTED ? 3 : 2);
    return format;
}

int32_t grammar_fresh(grammar *g, const char *wanted) {
    text name = {0};
    for (size_t size = strlen(wanted), length = 0; size && name.count < MAX_FRESH_NAME;
         wanted += length, size -= length) {
        uint32_t code = 0;
        length = MAX(utf8_decode(wanted, size, &code), (size_t)1);
        bool letter = code < 0x80 ? ascii_is_letter(*wanted) || ascii_is_digit(*wanted)
                                  : code >= 0xc0 && (code < 0x2000 || code >= 0x3040);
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

int32_t grammar_fresh_title(grammar *g, const char *wanted) {
    text name = {0};
    text_put(&name, wanted);
    if (name.count)
        name.at[0] = ascii_upper(name.at[0]);
    int32_t x = name.failed ? -1 : grammar_fresh(g, text_string(&name));
    text_free(&name);
    return x;
}
