#include "tests/support/hard_grammars.h"

static const char *finish(text *source) {
    ck_assert(!source->failed);
    return later(free, source->at);
}

static int below(uint64_t *seed, int bound) {
    return (int)random_below(seed, (size_t)bound);
}

/* A symbol has 0.9 children on average, so that derivations end. */
dense_grammar *dense_random(uint64_t *seed, int symbols, int binary_rules) {
    enum { WORDS_EACH = 10 };
    dense_grammar *g = later(free, NEW(dense_grammar, 1));
    text source = {0};
    g->symbols = symbols;
    text_put(&source, "%labels");
    for (int k = 0; k < symbols; k++)
        text_format(&source, " w%d", k);
    for (int x = 0; x < symbols; x++) {
        for (int i = 0; i < binary_rules; i++) {
            int left = below(seed, symbols), right = below(seed, symbols);
            g->binary[x][left][right] += 0.45 / binary_rules;
            text_format(&source, "\nX%d -> X%d X%d [%d]", x, left, right, 45 * WORDS_EACH);
        }
        for (int i = 0; i < WORDS_EACH; i++) {
            int word = i ? below(seed, symbols) : x;
            g->lexical[x][word] += 0.55 / WORDS_EACH;
            text_format(&source, "\nX%d -> 'w%d' [%d]", x, word, 55 * binary_rules);
        }
    }
    text_put(&source, "\n");
    g->source = finish(&source);
    return g;
}

const char *wide_braces(uint64_t *seed) {
    enum { PARTS = 64, LABELS = 8 };
    text source = {0};
    text_put(&source, "S -> {");
    for (int i = 0; i < PARTS; i++)
        text_format(&source, " P%d", i);
    for (int i = 0; i < PARTS / 2; i++)
        text_format(&source, "%s P%d < P%d", i ? "," : " :", i, PARTS / 2 + below(seed, PARTS / 2));
    text_put(&source, " }\n");
    for (int i = 0; i < PARTS; i++)
        text_format(&source, "P%d -> 'w%d' 'w%d' |\n", i, i % LABELS, below(seed, LABELS));
    return finish(&source);
}

const char *concurrent_braces(uint64_t *seed) {
    enum { GOALS = 30, LABELS = 4 };
    text source = {0};
    text_put(&source, "%concurrent 8 0.6\n");
    for (int g = 0; g < GOALS; g++)
        text_format(&source,
                    "S -> G%d\nG%d -> { T%d T%d T%d }\nT%d -> { 'w%d' 'w%d' } | 'w%d' T%d\n", g, g,
                    below(seed, GOALS), below(seed, GOALS), below(seed, GOALS), g, g % LABELS,
                    below(seed, LABELS), below(seed, LABELS), below(seed, GOALS));
    return finish(&source);
}

static void add_symbols(text *source, uint64_t *seed, int count, int nonterminals) {
    while (count-- > 0)
        if (below(seed, 3))
            text_format(source, " N%d", below(seed, nonterminals));
        else
            text_format(source, " 'w%d'", below(seed, 3));
}

const char *tangled_grammar(uint64_t *seed) {
    int nonterminals = 1 + below(seed, 4);
    text source = {0};
    text_put(&source, "%labels w0 w1 w2\n");
    for (int x = 0; x < nonterminals; x++) {
        text_format(&source, "N%d -> 'w%d' [3] | [%d]", x, below(seed, 3), below(seed, 3));
        for (int rules = 1 + below(seed, 3); rules > 0; rules--) {
            bool braces = below(seed, 2);
            text_put(&source, " |");
            if (braces)
                text_format(&source, " 'w%d' {", below(seed, 3));
            add_symbols(&source, seed, 2 + below(seed, 3), nonterminals);
            text_put(&source, braces ? " }" : "");
        }
        text_put(&source, "\n");
    }
    return finish(&source);
}
