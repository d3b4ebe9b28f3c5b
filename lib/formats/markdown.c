/* Lists nest as in CommonMark, but for two things that people type and mean as nesting: an item
 * that is two columns further in than the one above it, and one that is very far in. */
#include "formats/markdown.h"

#include "base/ascii.h"

enum { TAB_STOP = 4, NESTING_INDENT = 2, MOST_DIGITS = 9, MOST_HASHES = 6, LEAST_RULE = 3 };

typedef struct {
    int indent;
    block_kind kind;
} open_item;

typedef struct {
    markdown *out;
    open_item open[MARKDOWN_DEEPEST];
    int depth;
    uint32_t line;
    const char *closer;    /* what ends the code or the comment that the line is in, or NULL */
    const char *paragraph; /* the line above, if it was plain text outside all lists */
    bool may_wrap;         /* the line above was an item's text */
} reader;

static size_t line_length(const char *at) {
    return strcspn(at, "\n");
}

static const char *skip_indent(const char *at, int *column) {
    static const char no_break[] = "\u00a0";
    for (;; at++) {
        if (*at == '\t') {
            *column += TAB_STOP - *column % TAB_STOP;
        } else if (*at == ' ' || string_starts(at, no_break)) {
            at += *at == ' ' ? 0 : strlen(no_break) - 1;
            ++*column;
        } else {
            return at;
        }
    }
}

/* Whether the line has nothing but so many of one mark, and blanks. */
static bool is_row_of(const char *at, char mark, size_t least) {
    size_t marks = 0;
    for (; *at && *at != '\n'; at++) {
        if (*at != mark && !ascii_is_space(*at))
            return false;
        marks += *at == mark;
    }
    return marks >= least;
}

static bool ends_marker(const char *at) {
    int column = 0;
    return !*at || *at == '\n' || skip_indent(at, &column) > at;
}

/* The length of the list marker that stands here, or 0. */
static size_t marker_length(const char *at, block_kind *kind) {
    static const char *const bullets[] = {"-", "*", "+", "•"};
    size_t digits = strspn(at, "0123456789");
    *kind = digits ? BLOCK_NUMBERED : BLOCK_BULLETED;
    if (digits && digits <= MOST_DIGITS && (at[digits] == '.' || at[digits] == ')'))
        return ends_marker(at + digits + 1) || ascii_is_letter(at[digits + 1]) ? digits + 1 : 0;
    for (size_t i = 0; i < COUNT_OF(bullets); i++)
        if (string_starts(at, bullets[i]) && ends_marker(at + strlen(bullets[i])))
            return strlen(bullets[i]);
    return 0;
}

static bool add_block(reader *r, markdown_block block, const char *words) {
    block.line = r->line;
    block.first_line = line_length(words);
    text_add(&block.words, words, block.first_line);
    if (!block.words.failed && array_push(r->out, block))
        return true;
    text_free(&block.words);
    return false;
}

static bool add_heading(reader *r, int level, const char *words) {
    r->depth = 0;
    return add_block(r, (markdown_block){.kind = BLOCK_HEADING, .depth = level, .column = 1},
                     words);
}

static bool add_item(reader *r, block_kind kind, int indent, const char *words) {
    int before = r->depth;
    while (r->depth &&
           (indent < r->open[r->depth - 1].indent + NESTING_INDENT || r->depth == MARKDOWN_DEEPEST))
        r->depth--;
    markdown_block item = {.kind = kind,
                           .depth = r->depth,
                           .column = (uint32_t)indent + 1,
                           .begins_list = r->depth == before || r->open[r->depth].kind != kind};
    r->open[r->depth++] = (open_item){indent, kind};
    r->may_wrap = true;
    return add_block(r, item, skip_indent(words, &(int){0}));
}

static bool add_wrapped_line(reader *r, const char *at) {
    text *words = &array_last(r->out).words;
    text_put(words, " ");
    text_add(words, at, line_length(at));
    r->may_wrap = true;
    return !words->failed;
}

static bool line_has(const char *at, const char *part) {
    for (; *at && *at != '\n'; at++)
        if (string_starts(at, part))
            return true;
    return false;
}

/* Notes where code and comments begin and end, and says whether the line is part of one. */
static bool is_hidden(reader *r, const char *at) {
    if (r->closer) {
        r->closer = line_has(at, r->closer) ? NULL : r->closer;
        return true;
    }
    static const char *const pairs[][2] = {{"```", "```"}, {"~~~", "~~~"}, {"<!--", "-->"}};
    for (size_t i = 0; i < COUNT_OF(pairs); i++)
        if (string_starts(at, pairs[i][0])) {
            r->closer = line_has(at + strspn(at, "`~"), pairs[i][1]) ? NULL : pairs[i][1];
            return true;
        }
    return false;
}

static bool read_line(reader *r, const char *line) {
    int indent = 0;
    const char *at = skip_indent(line, &indent), *above = r->paragraph;
    bool wraps = r->may_wrap;
    r->paragraph = NULL;
    r->may_wrap = false;
    if (is_hidden(r, at) || !line_length(at) || *at == '>')
        return true;
    if (above && (is_row_of(at, '=', 1) || is_row_of(at, '-', 2)))
        return add_heading(r, *at == '=' ? 1 : 2, above);
    size_t hashes = strspn(at, "#");
    if (hashes && hashes <= MOST_HASHES && !indent && !ascii_is_digit(at[hashes]))
        return add_heading(r, (int)hashes, at + hashes);
    bool rule = strchr("-*_", *at) && is_row_of(at, *at, LEAST_RULE);
    block_kind kind;
    size_t marker = rule ? 0 : marker_length(at, &kind);
    if (marker)
        return add_item(r, kind, indent, at + marker);
    if (wraps && !rule)
        return add_wrapped_line(r, at);
    while (r->depth && indent < r->open[r->depth - 1].indent + NESTING_INDENT)
        r->depth--;
    r->paragraph = r->depth || rule ? NULL : at;
    return true;
}

bool markdown_read(const char *source, markdown *out) {
    reader r = {.out = out};
    for (const char *line = source; *line; line += line_length(line), line += *line == '\n') {
        r.line++;
        if (!read_line(&r, line))
            return false;
    }
    return true;
}

void markdown_free(markdown *blocks) {
    for (size_t i = 0; i < blocks->count; i++)
        text_free(&blocks->at[i].words);
    array_free(blocks);
}

size_t markdown_item_end(const markdown *blocks, size_t index) {
    size_t end = index + 1;
    while (end < blocks->count && blocks->at[end].kind != BLOCK_HEADING &&
           blocks->at[end].depth > blocks->at[index].depth)
        end++;
    return end;
}
