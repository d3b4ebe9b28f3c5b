/* Numbered items come in order, and items with a dash in any order. A rule is written out only once
 * in a goal, so that a recursive or a huge grammar gives a short text too. */
#include "grammar/outline_text.h"

enum { INDENT = 3, MAX_DEPTH = 12, MAX_LINES = 300 };

typedef struct {
    const grammar *g;
    const char *const *steps;
    bool *written; /* by nonterminal */
    size_t lines;
    text *out;
} outliner;

static size_t rule_count(const grammar *g, symbol s) {
    return s < 0 ? 0 : (size_t)(g->first_rule[s + 1] - g->first_rule[s]);
}

/* Whether it only stands for one other symbol. */
static bool is_wrapper(const grammar *g, symbol s) {
    return rule_count(g, s) == 1 && grammar_only_rule(g, s)->length == 1 &&
           !grammar_is_operator(g, s);
}

static void add_note(text *notes, const char *note) {
    text_format(notes, "%s%s", notes->count ? ", " : "", note);
}

static void note_operator(const nonterminal *x, text *notes) {
    round_count count = x->count;
    if (x->notation == NOTATION_OPTIONAL || x->notation == NOTATION_ANY)
        add_note(notes, "optional");
    if (x->notation == NOTATION_REPEATED || x->notation == NOTATION_ANY)
        add_note(notes, "repeat");
    if (x->notation != NOTATION_COUNTED)
        return;
    add_note(notes, "");
    if (count.most == count.least)
        text_format(notes, "%d times", count.least);
    else if (count.most == ANY_COUNT)
        text_format(notes, "%d times or more", count.least);
    else
        text_format(notes, "%d to %d times", count.least, count.most);
}

/* What a symbol comes to without its operators, which are noted, and the first name on the way. */
typedef struct {
    symbol core;
    const char *name; /* NULL if it has none */
} item;

static item item_of(const outliner *w, const position *at, text *notes) {
    const grammar *g = w->g;
    symbol s = at->symbol;
    const char *name = NULL;
    for (int depth = 0; s >= 0 && depth < MAX_DEPTH; depth++) {
        name = !name && grammar_is_named(g, s) ? g->names.at[s] : name;
        if (!grammar_is_operator(g, s) && !is_wrapper(g, s))
            break;
        if (notes)
            note_operator(&g->nonterminals.at[s], notes);
        at = &g->positions.at[grammar_only_rule(g, s)->first];
        s = at->symbol;
    }
    if (at->wait && notes)
        text_format(notes, "%swait %g s", notes->count ? ", " : "", at->wait->seconds);
    if (at->wait)
        return (item){s, at->wait->name};
    return (item){s, s < 0 ? w->steps[~s] : name};
}

static const char *title_of(const outliner *w, item it) {
    if (it.name)
        return it.name;
    if (rule_count(w->g, it.core) > 1)
        return "Choose";
    return grammar_is_group(w->g, it.core) ? "In any order" : "In this order";
}

/* `number` is 0 for a dash. Returns false once the goal has had all its lines. */
static bool put_line(outliner *w, int depth, int32_t number, const char *title, const text *notes) {
    if (w->lines++ >= MAX_LINES) {
        text_put(w->out, w->lines == MAX_LINES + 1 ? "...\n" : "");
        return false;
    }
    text_format(w->out, "%*s", INDENT * depth, "");
    if (number)
        text_format(w->out, "%d. %s", number, title);
    else
        text_format(w->out, "- %s", title);
    if (notes->count)
        text_format(w->out, " (%s)", notes->at);
    text_put(w->out, "\n");
    w->out->failed |= notes->failed;
    return true;
}

static void put_content(outliner *w, symbol s, int depth);

/* Takes over the notes. */
static void put_item(outliner *w, const position *at, int depth, int32_t number, text notes) {
    item it = item_of(w, at, &notes);
    bool known = it.core >= 0 && (w->written[it.core] || depth >= MAX_DEPTH);
    if (known)
        add_note(&notes, "as above");
    else if (rule_count(w->g, it.core) > 1)
        add_note(&notes, "one of");
    if (put_line(w, depth, number, title_of(w, it), &notes) && it.core >= 0 && !known)
        put_content(w, it.core, depth + 1);
    text_free(&notes);
}

static void put_parts(outliner *w, const rule *r, int depth) {
    const position *parts = w->g->positions.at + r->first;
    bool unordered = grammar_is_group(w->g, r->left);
    for (int32_t i = 0; i < r->length; i++) {
        text notes = {0};
        uint64_t awaited = unordered ? parts_directly_before(parts, i) : 0;
        for (int32_t j = 0; j < i && j < MAX_PARTS; j++)
            if (awaited >> j & 1)
                text_format(&notes, "%s%s", notes.count ? " and " : "after ",
                            title_of(w, item_of(w, &parts[j], NULL)));
        put_item(w, &parts[i], depth, unordered ? 0 : i + 1, notes);
    }
}

static void put_content(outliner *w, symbol s, int depth) {
    static const text no_notes = {0};
    w->written[s] = true;
    FOR_EACH_RULE (w->g, s, r) {
        if (rule_count(w->g, s) == 1)
            put_parts(w, r, depth);
        else if (r->length == 1)
            put_item(w, &w->g->positions.at[r->first], depth, 0, no_notes);
        else if (put_line(w, depth, 0, r->length ? "In this order" : "Nothing", &no_notes))
            put_parts(w, r, depth + 1);
    }
}

static void put_goal(outliner *w, int32_t goal) {
    const grammar *g = w->g;
    symbol root = g->start;
    for (int32_t x = 0; (size_t)x < g->nonterminals.count; x++)
        root = grammar_is_goal(g, x) && g->nonterminals.at[x].goal == goal ? x : root;
    for (int depth = 0; depth < MAX_DEPTH && is_wrapper(g, root); depth++)
        root = rule_symbol(g, grammar_only_rule(g, root), 0);
    memset(w->written, 0, g->nonterminals.count * sizeof *w->written);
    w->lines = 0;
    text_format(w->out, "%s%s\n", goal ? "\n" : "", g->goals.at[goal]);
    if (rule_count(g, root) == 1 && !grammar_is_operator(g, root))
        put_content(w, root, 0);
    else
        put_item(w, &(position){.symbol = root}, 0, 1, (text){0});
}

void outline_text_write(const grammar *g, const char *const *steps, size_t most, text *out) {
    outliner w = {.g = g, .steps = steps, .written = NEW(bool, g->nonterminals.count), .out = out};
    out->failed |= !w.written;
    for (int32_t goal = 0; w.written && (size_t)goal < MIN(g->goals.count, most); goal++)
        put_goal(&w, goal);
    free(w.written);
}
