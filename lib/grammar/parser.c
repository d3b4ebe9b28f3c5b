#include "grammar/parser.h"

#include "base/text.h"

#include <math.h>
#include <string.h>

enum { MAX_DEPTH = 32, MAX_RULE_LENGTH = 4096 };

typedef struct {
    lexer *lex;
    grammar *g;
    size_t max_rules;
    int_array right; /* a stack: the alternatives being read, the innermost last */
} parser;

typedef struct {
    symbol parts[MAX_PARTS];
    symbol operands[MAX_PARTS]; /* the parts without their operators, which the order names */
    uint64_t before[MAX_PARTS];
    size_t count;
} braces;

static gep_status next_skipping_lines(lexer *lex, lexer_mode mode) {
    do {
        TRY(lexer_next(lex, mode));
    } while (lex->kind == TOKEN_LINE);
    return GEP_OK;
}

static gep_status read_part_name(parser *p, const braces *b, size_t *part) {
    lexer *lex = p->lex;
    if (lex->kind != TOKEN_NAME && lex->kind != TOKEN_QUOTED)
        return LEXER_FAIL(lex, "expected the name of a part, as in { A B : A < B }");
    size_t found = 0;
    for (size_t i = 0; i < b->count; i++)
        if ((b->operands[i] < 0) == (lex->kind == TOKEN_QUOTED) &&
            strcmp(grammar_name(p->g, b->operands[i]), lex->word) == 0) {
            *part = i;
            found++;
        }
    if (found == 0)
        return LEXER_FAIL(lex, "'%s' is not a part of these braces; list it before the colon",
                          lex->word);
    if (found > 1)
        return LEXER_FAIL(lex, "'%s' is in these braces twice; give each a rule of its own",
                          lex->word);
    TRY(next_skipping_lines(lex, LEX_ORDER));
    bool qualified = lex->kind == TOKEN_OPERATOR || lex->kind == TOKEN_COUNT;
    return qualified ? next_skipping_lines(lex, LEX_ORDER) : GEP_OK;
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
        text_format(&cycle, "%s%s", grammar_name(p->g, b->operands[walk[i]]),
                    i > MAX_PARTS ? " < " : "");
    gep_status status = FAIL_AT(p->lex->error, p->lex->file, where,
                                "the order has a cycle, %s; remove one pair", text_string(&cycle));
    text_free(&cycle);
    return status;
}

static bool at_symbol(const lexer *lex) {
    return lex->kind == TOKEN_NAME || lex->kind == TOKEN_QUOTED || lex->kind == TOKEN_OPEN ||
           lex->kind == TOKEN_OPEN_CHOICE;
}

static gep_status read_symbol(parser *p, int depth, symbol *out);
static gep_status read_alternatives(parser *p, int depth, int32_t left, place where);

/* Reads "{3}", "{2,4}" or "{2,}". */
static gep_status read_count(parser *p, symbol *s) {
    static const int decimal = 10;
    lexer *lex = p->lex;
    char *rest = NULL;
    long least = strtol(lex->word + 1, &rest, decimal), most = least;
    bool has_least = rest > lex->word + 1, unbounded = false;
    rest += strspn(rest, " ");
    if (*rest == ',') {
        rest += 1 + strspn(rest + 1, " ");
        unbounded = *rest == '}';
        most = unbounded ? MAX_COUNT : strtol(rest, &rest, decimal);
    }
    if (!has_least || rest[strspn(rest, " ")] != '}' || least > MAX_COUNT || most < MAX(least, 1) ||
        most > MAX_COUNT)
        return LEXER_FAIL(
            lex, "%.40s is no count; write it as {3}, {2,4} or {2,}, with numbers up to %d",
            lex->word, MAX_COUNT);
    round_count count = {(int32_t)least, unbounded ? ANY_COUNT : (int32_t)most};
    *s = grammar_add_count(p->g, *s, count, lex->place);
    return *s < 0 ? FAIL_MEMORY(lex->error) : GEP_OK;
}

/* Applies the operator or count that follows a symbol on its line, if one does. */
static gep_status read_operator(parser *p, symbol *s) {
    lexer *lex = p->lex;
    if (!lexer_before_operator(lex))
        return GEP_OK;
    TRY(lexer_next(lex, LEX_RULE));
    if (lex->kind == TOKEN_COUNT)
        return read_count(p, s);
    double weight = EVEN_CHANCE;
    notation kind = (notation)lex->word[0];
    if (lex->word[1] && !(number_parse(lex->word + 1, &weight) && weight > 0 && weight < 1))
        return LEXER_FAIL(lex,
                          "the chance after '%c' must be above 0 and below 1, as in 'stir'%c0.8",
                          kind, kind);
    *s = grammar_add_operator(p->g, *s, kind, weight, lex->place);
    return *s < 0 ? FAIL_MEMORY(lex->error) : GEP_OK;
}

static gep_status read_braces(parser *p, int depth, symbol *out) {
    lexer *lex = p->lex;
    place where = lex->place;
    braces b = {0};
    for (;; b.count++) {
        do {
            TRY(next_skipping_lines(lex, LEX_RULE));
        } while (lex->kind == TOKEN_COMMA);
        if (!at_symbol(lex))
            break;
        if (b.count == MAX_PARTS)
            return LEXER_FAIL(lex, "braces hold at most %d parts; nest some", MAX_PARTS);
        TRY(read_symbol(p, depth, &b.operands[b.count]));
        b.parts[b.count] = b.operands[b.count];
        TRY(read_operator(p, &b.parts[b.count]));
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
    uint64_t placed = 0;
    *out = grammar_add_braces(p->g, b.parts, b.before, b.count, where, &placed);
    if (*out == BRACES_CYCLE)
        return refuse_cycle(p, &b, placed, where);
    return *out < 0 ? FAIL_MEMORY(lex->error) : GEP_OK;
}

static gep_status read_parentheses(parser *p, int depth, symbol *out) {
    lexer *lex = p->lex;
    place where = lex->place;
    if ((*out = grammar_nonterminal(p->g, "()", KIND_HIDDEN, where)) < 0)
        return FAIL_MEMORY(lex->error);
    p->g->nonterminals.at[*out].notation = NOTATION_PARENTHESES;
    TRY(read_alternatives(p, depth, *out, where));
    if (lex->kind != TOKEN_CLOSE_CHOICE)
        return LEXER_FAIL(lex, "expected ')' to close the parenthesis of line %u", where.line);
    return GEP_OK;
}

static gep_status read_symbol(parser *p, int depth, symbol *out) {
    lexer *lex = p->lex;
    bool nested = lex->kind == TOKEN_OPEN || lex->kind == TOKEN_OPEN_CHOICE;
    if (nested && depth == MAX_DEPTH)
        return LEXER_FAIL(lex, "%s nest more than %d deep; flatten them",
                          lex->kind == TOKEN_OPEN ? "braces" : "parentheses", MAX_DEPTH);
    if (nested)
        return (lex->kind == TOKEN_OPEN ? read_braces : read_parentheses)(p, depth + 1, out);
    bool quoted = lex->kind == TOKEN_QUOTED;
    int32_t number = quoted ? grammar_terminal(p->g, lex->word, lex->place)
                            : grammar_nonterminal(p->g, lex->word, KIND_PLAIN, lex->place);
    *out = quoted ? ~number : number;
    return number < 0 ? FAIL_MEMORY(lex->error) : GEP_OK;
}

/* Moves to the next token of a rule. The rule runs on inside parentheses, over a line that starts
 * with '|', and after an arrow or a bar over any line that starts no rule or directive. */
static gep_status next_in_rule(lexer *lex, int depth) {
    if (depth)
        return next_skipping_lines(lex, LEX_RULE);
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

static gep_status read_weight(lexer *lex, int depth, double *weight) {
    const char *number = string_trim(lex->word);
    if (!number_parse(number, weight) || !(fabs(*weight) <= 1e100))
        return LEXER_FAIL(lex, "the weight '%s' is not a finite number; write it as [0.5]", number);
    if (*weight < 0)
        return LEXER_FAIL(lex, "the weight %s is negative; use 0 or more", number);
    return next_in_rule(lex, depth);
}

static gep_status read_alternative(parser *p, int depth, int32_t left, place where) {
    lexer *lex = p->lex;
    size_t first = p->right.count;
    TRY(next_in_rule(lex, depth));
    while (at_symbol(lex)) {
        if (p->right.count - first == MAX_RULE_LENGTH)
            return LEXER_FAIL(lex, "a rule holds at most %d symbols; split it", MAX_RULE_LENGTH);
        if (lex->kind != TOKEN_NAME || strcmp(lex->word, "ε") != 0) {
            symbol s = 0;
            TRY(read_symbol(p, depth, &s));
            TRY(read_operator(p, &s));
            if (!array_push(&p->right, s))
                return FAIL_MEMORY(lex->error);
        }
        TRY(next_in_rule(lex, depth));
    }
    double weight = 1;
    if (lex->kind == TOKEN_WEIGHT)
        TRY(read_weight(lex, depth, &weight));
    if (p->g->rules.count >= p->max_rules)
        return LEXER_FAIL(lex, "more than %zu rules; raise --max-rules", p->max_rules);
    size_t length = p->right.count - first;
    if (grammar_add_rule(p->g, left, length ? p->right.at + first : NULL, length, weight, where) <
        0)
        return FAIL_MEMORY(lex->error);
    p->right.count = first;
    return GEP_OK;
}

static gep_status read_alternatives(parser *p, int depth, int32_t left, place where) {
    do {
        TRY(read_alternative(p, depth, left, where));
    } while (p->lex->kind == TOKEN_BAR);
    if (p->lex->kind == TOKEN_OPERATOR)
        return LEXER_FAIL(p->lex, "'%c' must follow one action, name or bracket, as in 'stir'%c",
                          p->lex->word[0], p->lex->word[0]);
    if (p->lex->kind == TOKEN_COUNT)
        return LEXER_FAIL(p->lex,
                          "a count must follow one action, name or bracket, as in 'stir'{3}");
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
    TRY(read_alternatives(p, 0, left, where));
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
