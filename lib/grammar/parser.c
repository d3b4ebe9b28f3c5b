#include "grammar/parser.h"

#include "base/text.h"

#include <math.h>
#include <string.h>

enum { MAX_BRACE_DEPTH = 32, MAX_RULE_LENGTH = 4096 };

typedef struct {
    lexer *lex;
    grammar *g;
    size_t max_rules;
    int_array right;
} parser;

typedef struct {
    symbol parts[MAX_PARTS];
    uint64_t before[MAX_PARTS];
    size_t count;
} braces;

static gep_status next_skipping_lines(lexer *lex, lexer_mode mode) {
    do {
        TRY(lexer_next(lex, mode));
    } while (lex->kind == TOKEN_LINE);
    return GEP_OK;
}

static const char *name_of(const grammar *g, symbol s) {
    return s < 0 ? g->terminals.at[~s] : g->names.at[s];
}

static gep_status read_part_name(parser *p, const braces *b, size_t *part) {
    lexer *lex = p->lex;
    if (lex->kind != TOKEN_NAME && lex->kind != TOKEN_QUOTED)
        return LEXER_FAIL(lex, "expected the name of a part, as in { A B : A < B }");
    size_t found = 0;
    for (size_t i = 0; i < b->count; i++)
        if ((b->parts[i] < 0) == (lex->kind == TOKEN_QUOTED) &&
            strcmp(name_of(p->g, b->parts[i]), lex->word) == 0) {
            *part = i;
            found++;
        }
    if (found == 0)
        return LEXER_FAIL(lex, "'%s' is not a part of these braces; list it before the colon",
                          lex->word);
    if (found > 1)
        return LEXER_FAIL(lex, "'%s' is in these braces twice; give each a rule of its own",
                          lex->word);
    return next_skipping_lines(lex, LEX_ORDER);
}

/* Reads "A < B < C, D < C". */
static gep_status read_order(parser *p, braces *b) {
    lexer *lex = p->lex;
    do {
        TRY(next_skipping_lines(lex, LEX_ORDER));
        if (lex->kind == TOKEN_CLOSE)
            break;
        size_t earlier = 0, later = 0;
        TRY(read_part_name(p, b, &earlier));
        if (lex->kind != TOKEN_LESS)
            return LEXER_FAIL(lex, "expected '<', as in { A B : A < B }");
        for (; lex->kind == TOKEN_LESS; earlier = later) {
            TRY(next_skipping_lines(lex, LEX_ORDER));
            TRY(read_part_name(p, b, &later));
            b->before[later] |= (uint64_t)1 << earlier;
        }
    } while (lex->kind == TOKEN_COMMA);
    return GEP_OK;
}

/* Every part that is not `placed` waits for another such, so walking back must find a cycle. */
static gep_status refuse_cycle(parser *p, const braces *b, uint64_t placed, place where) {
    int walk[2 * MAX_PARTS + 1] = {__builtin_ctzll(~placed)}, last = 0;
    do {
        walk[last + 1] = __builtin_ctzll(b->before[walk[last]] & ~placed);
        last++;
    } while (last <= MAX_PARTS || walk[last] != walk[MAX_PARTS]);
    text cycle = {0};
    for (int i = last; i >= MAX_PARTS; i--)
        text_format(&cycle, "%s%s", name_of(p->g, b->parts[walk[i]]), i > MAX_PARTS ? " < " : "");
    gep_status status = FAIL_AT(p->lex->error, p->lex->file, where,
                                "the order has a cycle, %s; remove one pair", text_string(&cycle));
    text_free(&cycle);
    return status;
}

/* Adds the parts as a rule, each after all that it waits for. */
static gep_status add_braces(parser *p, const braces *b, place where, symbol *out) {
    braces sorted = {0};
    size_t rank[MAX_PARTS] = {0};
    for (uint64_t placed = 0; sorted.count < b->count; sorted.count++) {
        size_t i = 0;
        while (i < b->count && ((placed >> i & 1) || (b->before[i] & ~placed)))
            i++;
        if (i == b->count)
            return refuse_cycle(p, b, placed, where);
        placed |= (uint64_t)1 << i;
        rank[i] = sorted.count;
        sorted.parts[rank[i]] = b->parts[i];
        for (size_t j = 0; j < b->count; j++)
            if (b->before[i] >> j & 1)
                sorted.before[rank[i]] |= (uint64_t)1 << rank[j] | sorted.before[rank[j]];
    }
    *out = grammar_nonterminal(p->g, "{}", KIND_SHUFFLE, where);
    if (*out < 0 || grammar_add_rule(p->g, *out, sorted.parts, sorted.count, 1, where) < 0)
        return FAIL_MEMORY(p->lex->error);
    for (size_t i = 0; i < sorted.count; i++)
        p->g->positions.at[p->g->positions.count - sorted.count + i].before = sorted.before[i];
    return GEP_OK;
}

static bool at_symbol(const lexer *lex) {
    return lex->kind == TOKEN_NAME || lex->kind == TOKEN_QUOTED || lex->kind == TOKEN_OPEN;
}

static gep_status read_symbol(parser *p, int depth, symbol *out);

static gep_status read_braces(parser *p, int depth, symbol *out) {
    lexer *lex = p->lex;
    place where = lex->place;
    braces b = {0};
    if (depth == MAX_BRACE_DEPTH)
        return LEXER_FAIL(lex, "braces nest more than %d deep; flatten them", MAX_BRACE_DEPTH);
    for (;;) {
        TRY(next_skipping_lines(lex, LEX_RULE));
        if (lex->kind == TOKEN_COMMA)
            continue;
        if (!at_symbol(lex))
            break;
        if (b.count == MAX_PARTS)
            return LEXER_FAIL(lex, "braces hold at most %d parts; nest some", MAX_PARTS);
        TRY(read_symbol(p, depth + 1, &b.parts[b.count++]));
    }
    if (lex->kind == TOKEN_COLON)
        TRY(read_order(p, &b));
    if (lex->kind != TOKEN_CLOSE)
        return LEXER_FAIL(lex,
                          "expected '}' to close the braces of line %u; alternatives and "
                          "weights go in a rule of their own",
                          where.line);
    if (!b.count)
        return LEXER_FAIL(lex, "these braces are empty; list their parts");
    return add_braces(p, &b, where, out);
}

static gep_status read_symbol(parser *p, int depth, symbol *out) {
    lexer *lex = p->lex;
    if (lex->kind == TOKEN_OPEN)
        return read_braces(p, depth, out);
    bool quoted = lex->kind == TOKEN_QUOTED;
    int32_t number = quoted ? grammar_terminal(p->g, lex->word, lex->place)
                            : grammar_nonterminal(p->g, lex->word, KIND_PLAIN, lex->place);
    *out = quoted ? ~number : number;
    return number < 0 ? FAIL_MEMORY(lex->error) : GEP_OK;
}

/* Moves to the next token of a rule. The rule runs on over a line that starts with '|', and after
 * an arrow or a bar over any line that starts no rule or directive. */
static gep_status next_in_rule(lexer *lex) {
    bool expecting = lex->kind == TOKEN_ARROW || lex->kind == TOKEN_BAR;
    TRY(lexer_next(lex, LEX_RULE));
    if (lex->kind != TOKEN_LINE)
        return GEP_OK;
    lexer first = *lex;
    TRY(next_skipping_lines(&first, LEX_RULE));
    lexer second = first;
    if (first.kind == TOKEN_NAME)
        TRY(lexer_next(&second, LEX_RULE));
    bool more = at_symbol(&first) || first.kind == TOKEN_WEIGHT;
    if (first.kind == TOKEN_BAR || (expecting && more && second.kind != TOKEN_ARROW))
        *lex = first;
    return GEP_OK;
}

static gep_status read_weight(lexer *lex, double *weight) {
    const char *number = string_trim(lex->word);
    if (!number_parse(number, weight) || !(fabs(*weight) <= 1e100))
        return LEXER_FAIL(lex, "the weight '%s' is not a finite number; write it as [0.5]", number);
    if (*weight < 0)
        return LEXER_FAIL(lex, "the weight %s is negative; use 0 or more", number);
    return next_in_rule(lex);
}

static gep_status read_alternative(parser *p, int32_t left, place where) {
    lexer *lex = p->lex;
    p->right.count = 0;
    TRY(next_in_rule(lex));
    while (at_symbol(lex)) {
        if (p->right.count == MAX_RULE_LENGTH)
            return LEXER_FAIL(lex, "a rule holds at most %d symbols; split it", MAX_RULE_LENGTH);
        if (lex->kind != TOKEN_NAME || strcmp(lex->word, "ε") != 0) {
            symbol s = 0;
            TRY(read_symbol(p, 0, &s));
            if (!array_push(&p->right, s))
                return FAIL_MEMORY(lex->error);
        }
        TRY(next_in_rule(lex));
    }
    double weight = 1;
    if (lex->kind == TOKEN_WEIGHT)
        TRY(read_weight(lex, &weight));
    if (p->g->rules.count >= p->max_rules)
        return LEXER_FAIL(lex, "more than %zu rules; raise --max-rules", p->max_rules);
    if (grammar_add_rule(p->g, left, p->right.at, p->right.count, weight, where) < 0)
        return FAIL_MEMORY(lex->error);
    return GEP_OK;
}

static gep_status read_rule(parser *p) {
    lexer *lex = p->lex;
    if (lex->kind != TOKEN_NAME)
        return LEXER_FAIL(lex, "expected a rule such as Tea -> 'pour' 'stir'; to continue the line "
                               "above, end it with a backslash");
    place where = lex->place;
    symbol left = 0;
    TRY(read_symbol(p, 0, &left));
    if (p->g->start < 0)
        p->g->start = left;
    TRY(lexer_next(lex, LEX_RULE));
    if (lex->kind != TOKEN_ARROW)
        return LEXER_FAIL(lex, "expected '->' after '%s'", p->g->names.at[left]);
    do {
        TRY(read_alternative(p, left, where));
    } while (lex->kind == TOKEN_BAR);
    if (lex->kind != TOKEN_LINE && lex->kind != TOKEN_END)
        return LEXER_FAIL(lex, "unexpected '%s'; expected '|' or the end of the line", lex->word);
    return GEP_OK;
}

gep_status grammar_parse(lexer *lex, size_t max_rules, directive_reader *read_directive,
                         void *context, grammar *g) {
    parser p = {lex, g, max_rules, {0}};
    g->start = -1;
    gep_status status = GEP_OK;
    while (!status) {
        status = next_skipping_lines(lex, LEX_RULE);
        if (status || lex->kind == TOKEN_END)
            break;
        status = lex->kind == TOKEN_DIRECTIVE ? read_directive(lex, context) : read_rule(&p);
    }
    array_free(&p.right);
    if (status)
        return status;
    if (g->start < 0)
        return LEXER_FAIL(lex, "the model has no rules; add one such as Tea -> 'pour' 'stir'");
    return grammar_index(g) ? GEP_OK : FAIL_MEMORY(lex->error);
}
