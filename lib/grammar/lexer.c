#include "grammar/lexer.h"

#include "base/table.h"
#include "base/text.h"

#include <string.h>

static const char *const arrows[] = {"-->", "->", "::=", "→", "⟶", "–>", "—>", NULL};
static const char *const blanks[] = {" ", "\t", "\f", "\xc2\xa0", "\xe2\x80\x8b", NULL};
static const char *const singles[] = {"'", "‘", "’", "‚", NULL};
static const char *const doubles[] = {"\"", "“", "”", "„", NULL};

/* The length of whichever of the forms stands at `at`, or 0. */
static size_t match(const char *at, const char *const *forms) {
    for (; *forms; forms++)
        if (at[0] == (*forms)[0] && string_starts(at, *forms))
            return strlen(*forms);
    return 0;
}

static void skip(lexer *lex, size_t size) {
    for (; size; size--, lex->cursor++) {
        if (*lex->cursor == '\n')
            lex->here = (place){lex->here.line + 1, 1};
        else if ((*lex->cursor & 0xc0) != 0x80)
            lex->here.column++;
    }
}

/* The length of a backslash that continues the line, with the line's end. */
static size_t continuation(const char *at) {
    if (*at != '\\')
        return 0;
    size_t size = 1 + strspn(at + 1, " \t");
    if (at[size] == '#')
        size += strcspn(at + size, "\n");
    return at[size] == '\n' ? size + 1 : at[size] ? 0 : size;
}

static void skip_blanks(lexer *lex) {
    for (size_t size = 1; size; skip(lex, size)) {
        const char *at = lex->cursor;
        size = *at == '#' ? strcspn(at, "\n") : match(at, blanks) + continuation(at);
    }
}

static gep_status keep_byte(lexer *lex, size_t *size) {
    if (*size == MAX_NAME)
        return LEXER_FAIL(lex, "this name is longer than %d bytes; shorten it", MAX_NAME);
    lex->word[(*size)++] = *lex->cursor;
    lex->word[*size] = '\0';
    skip(lex, 1);
    return GEP_OK;
}

static gep_status check_word(lexer *lex) {
    return label_check(lex->word, NULL) == GEP_OK
               ? GEP_OK
               : LEXER_FAIL(lex, "a name cannot be empty or hold control characters");
}

static bool at_operator(const lexer *lex, const char *at) {
    return lex->operators && *at && strchr(OPERATOR_CHARACTERS, *at);
}

/* The length of the count that stands at `at`, or 0. */
static size_t count_length(const lexer *lex, const char *at) {
    if (!lex->counts || *at != '{')
        return 0;
    size_t inner = strspn(at + 1, "0123456789, ");
    bool has_digit = strcspn(at + 1, "0123456789") < inner;
    return has_digit && at[1 + inner] == '}' && inner + 2 <= MAX_NAME ? inner + 2 : 0;
}

bool lexer_before_operator(const lexer *lex) {
    const char *at = lex->cursor + strspn(lex->cursor, " \t");
    return count_length(lex, lex->cursor) || (at_operator(lex, at) && !strchr("()", *at));
}

/* A straight quote closes a straight one. Word processors curl apostrophes too, so any other pair
 * closes only at the end of a word. */
static gep_status read_quoted(lexer *lex, const char *const *family) {
    size_t opening = match(lex->cursor, family), size = 0;
    skip(lex, opening);
    for (;;) {
        const char *at = lex->cursor;
        size_t closing = match(at, family);
        if (closing && (opening + closing == 2 || strchr(" \t\n|[{}:,<#", at[closing]) ||
                        match(at + closing, blanks) || at_operator(lex, at + closing))) {
            skip(lex, closing);
            return check_word(lex);
        }
        if (!*at || *at == '\n')
            return LEXER_FAIL(lex, "this quote is not closed; add the closing one");
        if (*at == '\\' && (at[1] == '\\' || match(at + 1, family)))
            skip(lex, 1);
        TRY(keep_byte(lex, &size));
    }
}

static gep_status read_weight(lexer *lex) {
    skip(lex, 1);
    for (size_t size = 0; *lex->cursor != ']';) {
        if (!*lex->cursor || *lex->cursor == '\n')
            return LEXER_FAIL(lex, "this weight is not closed; add ']'");
        TRY(keep_byte(lex, &size));
    }
    skip(lex, 1);
    return GEP_OK;
}

static bool ends_name(const lexer *lex, lexer_mode mode) {
    const char *at = lex->cursor;
    if (!*at || *at == '\n' || match(at, blanks) || continuation(at))
        return true;
    return mode != LEX_WORDS && (strchr("|[]{}:,#", *at) || match(at, arrows) ||
                                 match(at, singles) || match(at, doubles) || at_operator(lex, at));
}

static gep_status read_name(lexer *lex, lexer_mode mode) {
    size_t size = 0;
    do {
        TRY(keep_byte(lex, &size));
    } while (!ends_name(lex, mode) && !(mode == LEX_ORDER && *lex->cursor == '<'));
    return check_word(lex);
}

static gep_status take(lexer *lex, token_kind kind, size_t size) {
    lex->kind = kind;
    memcpy(lex->word, lex->cursor, size);
    lex->word[size] = '\0';
    skip(lex, size);
    return GEP_OK;
}

static gep_status read_token(lexer *lex, lexer_mode mode) {
    const char *previous_end = lex->cursor;
    skip_blanks(lex);
    const char *at = lex->cursor;
    lex->place = lex->here;
    lex->word[0] = '\0';
    if (!*at || *at == '\n')
        return take(lex, *at ? TOKEN_LINE : TOKEN_END, *at ? 1 : 0);
    if (match(at, singles) || match(at, doubles)) {
        lex->kind = TOKEN_QUOTED;
        return read_quoted(lex, match(at, singles) ? singles : doubles);
    }
    lex->kind = TOKEN_NAME;
    if (mode == LEX_WORDS)
        return read_name(lex, mode);
    if (match(at, arrows))
        return take(lex, TOKEN_ARROW, match(at, arrows));
    if (at_operator(lex, at) && strchr("()", *at))
        return take(lex, (token_kind)*at, 1);
    if (at_operator(lex, at))
        return take(lex, TOKEN_OPERATOR, MIN(1 + strspn(at + 1, "0123456789."), (size_t)MAX_NAME));
    if (lex->cursor == previous_end && count_length(lex, at))
        return take(lex, TOKEN_COUNT, count_length(lex, at));
    bool bracketed_name = *at == '<' && at[strcspn(at, "> \t\n")] == '>';
    if (strchr("|%{}:,", *at) || (*at == '<' && mode == LEX_ORDER && !bracketed_name))
        return take(lex, (token_kind)*at, 1);
    if (*at == ']')
        return LEXER_FAIL(lex, "']' closes nothing; write a weight as [0.5]");
    if (*at != '[')
        return read_name(lex, mode);
    lex->kind = TOKEN_WEIGHT;
    return read_weight(lex);
}

/* Saved streams depend on this, so it must stay the same from release to release. The ends of lines
 * are left out, since an arrow or a '%' already shows where each rule or directive begins. */
static void digest_token(lexer *lex) {
    if (lex->kind == TOKEN_LINE || lex->kind == TOKEN_END)
        return;
    lex->digest = hash_mix(lex->digest, UINT8_MAX + 1 + (uint64_t)lex->kind);
    for (const char *at = lex->word; *at && lex->kind != TOKEN_ARROW; at++)
        if (lex->kind != TOKEN_WEIGHT || !strchr(" \t", *at))
            lex->digest = hash_mix(lex->digest, (uint8_t)*at);
}

gep_status lexer_next(lexer *lex, lexer_mode mode) {
    TRY(read_token(lex, mode));
    digest_token(lex);
    return GEP_OK;
}
