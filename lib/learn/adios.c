/* Each transcript is a path through a graph of symbols. A stretch is a significant pattern if the
 * paths that share it fan out at both of its ends. A slot inside it may hold an equivalence class:
 * all symbols seen there between the same neighbours. Each path in turn yields its most significant
 * pattern, which then replaces its occurrences everywhere, until no path yields one. */
#include "learn/corpus.h"
#include "learn/induce.h"

#include <math.h>
#include <string.h>

enum { BEGIN = INT32_MIN, END = INT32_MAX, MAX_PATTERN = 4, MAX_TOKENS = 6000 };

/* The drop in flow that marks an edge, and the significance level: eta and alpha of Solan et al. */
static const double drop = 0.9, level = 0.1;

typedef struct {
    symbol symbol;
    double count; /* of its path */
} token;

typedef struct {
    grammar *g;
    ARRAY(token) tokens; /* the paths end to end, each between BEGIN and END */
    int_array places, members;
    int patterns, classes;
} inducer;

typedef struct {
    size_t at, length, slot; /* `slot` is 0 if there is none */
    double p_value;
} pattern;

/* Whether tokens `from` to `to` of the pattern (-1 and `length` are its neighbours) stand at
 * `site`. */
static bool matches(const inducer *in, pattern p, ptrdiff_t from, ptrdiff_t to, ptrdiff_t site) {
    if (site + from < 0 || (size_t)(site + to) >= in->tokens.count)
        return false;
    for (ptrdiff_t i = from; i <= to; i++) {
        symbol s = in->tokens.at[site + i].symbol;
        bool found = s == in->tokens.at[(ptrdiff_t)p.at + i].symbol;
        for (size_t m = 0; p.slot && i == (ptrdiff_t)p.slot && m < in->members.count; m++)
            found |= s == in->members.at[m];
        if (!found)
            return false;
    }
    return true;
}

/* Lists the places where a pattern would begin, given that its token `anchor` is there. */
static bool find_places(inducer *in, pattern p, size_t anchor) {
    in->places.count = 0;
    for (size_t i = 0; i < in->tokens.count; i++)
        if (in->tokens.at[i].symbol == in->tokens.at[p.at + anchor].symbol &&
            !array_push(&in->places, (int32_t)i - (int32_t)anchor))
            return false;
    return true;
}

static double flow(const inducer *in, pattern p, ptrdiff_t from, ptrdiff_t to) {
    double sum = 0;
    for (size_t i = 0; i < in->places.count; i++)
        if (matches(in, p, from, to, in->places.at[i]))
            sum += in->tokens.at[in->places.at[i] + from].count;
    return sum;
}

/* P(at most `onward` of `through` paths go on), were the flow to keep `drop` of its rate. */
static double edge_p_value(double entering, double through, double onward) {
    double rate = drop * through / entering, log_term = through * log1p(-rate), sum = 0;
    if (onward >= rate * through)
        return 1;
    for (int i = 0; i <= (int)onward; i++) {
        sum += exp(log_term);
        log_term += log((through - i) / (i + 1) * rate / (1 - rate));
    }
    return sum;
}

static bool find_members(inducer *in, pattern p) {
    ptrdiff_t slot = (ptrdiff_t)p.slot;
    in->members.count = 0;
    for (size_t i = 0; slot && i < in->places.count; i++) {
        ptrdiff_t site = in->places.at[i];
        if (!matches(in, p, 0, slot - 1, site) ||
            !matches(in, p, slot + 1, (ptrdiff_t)p.length - 1, site))
            continue;
        symbol s = in->tokens.at[site + slot].symbol;
        size_t m = 0;
        while (m < in->members.count && in->members.at[m] != s)
            m++;
        if (m == in->members.count && !array_push(&in->members, s))
            return false;
    }
    return true;
}

/* The ends of a path are edges by nature. */
static bool test(inducer *in, pattern *p) {
    ptrdiff_t last = (ptrdiff_t)p->length - 1;
    const token *own = in->tokens.at + p->at;
    p->p_value = 1;
    if (!find_places(in, *p, 0) || !find_members(in, *p))
        return false;
    double through = flow(in, *p, 0, last), leftward = flow(in, *p, -1, last);
    if (through < 3 || (p->slot && in->members.count < 2))
        return true;
    double right = edge_p_value(flow(in, *p, 0, last - 1), through,
                                own[last + 1].symbol == END ? 0 : flow(in, *p, 0, last + 1));
    if (right >= level)
        return true;
    if (!find_places(in, *p, (size_t)last))
        return false;
    p->p_value = fmax(right, edge_p_value(flow(in, *p, 1, last), through,
                                          own[-1].symbol == BEGIN ? 0 : leftward));
    return true;
}

static int32_t fresh(inducer *in, const char *kind, int number) {
    text name = {0};
    text_format(&name, "%s%d", kind, number);
    int32_t x = name.failed ? -1 : grammar_fresh(in->g, name.at);
    text_free(&name);
    return x;
}

static bool rewire(inducer *in, pattern p) {
    symbol right[MAX_PATTERN] = {0};
    for (size_t i = 0; i < p.length; i++)
        right[i] = in->tokens.at[p.at + i].symbol;
    int32_t x =
        find_places(in, p, 0) && find_members(in, p) ? fresh(in, "Pattern", ++in->patterns) : -1;
    if (x < 0 || (p.slot && (right[p.slot] = fresh(in, "Class", ++in->classes)) < 0))
        return false;
    for (size_t m = 0; m < in->members.count; m++)
        if (grammar_add_rule(in->g, right[p.slot], &in->members.at[m], 1, 1, (place){0}) < 0)
            return false;
    size_t found = 0, kept = 0;
    for (size_t i = 0; i < in->places.count; i++)
        if (matches(in, p, 0, (ptrdiff_t)p.length - 1, in->places.at[i]) &&
            (!found || (size_t)in->places.at[i] >= (size_t)in->places.at[found - 1] + p.length))
            in->places.at[found++] = in->places.at[i];
    for (size_t i = 0, next = 0; i < in->tokens.count; i++) {
        in->tokens.at[kept++] = in->tokens.at[i];
        if (next < found && i == (size_t)in->places.at[next]) {
            in->tokens.at[kept - 1].symbol = x;
            i += p.length - 1;
            next++;
        }
    }
    in->tokens.count = kept;
    return grammar_add_rule(in->g, x, right, p.length, 1, (place){0}) >= 0;
}

/* Finds the leading pattern of the path that begins at `first`. Of equals, the shorter wins. */
static bool search_path(inducer *in, size_t first, pattern *best) {
    size_t end = first;
    while (in->tokens.at[end].symbol != END)
        end++;
    *best = (pattern){.p_value = level};
    for (size_t length = 2; length <= MAX_PATTERN; length++)
        for (size_t at = first + 1; at + length <= end; at++)
            for (size_t slot = 0; slot + 1 < length; slot++) {
                pattern p = {at, length, slot, 1};
                if (!test(in, &p))
                    return false;
                *best = p.p_value < best->p_value ? p : *best;
            }
    return true;
}

static size_t path_start(const inducer *in, size_t path) {
    size_t i = 0;
    while (i < in->tokens.count && (in->tokens.at[i].symbol != BEGIN || path--))
        i++;
    return i;
}

static bool distil(inducer *in) {
    for (bool found = true; found;) {
        found = false;
        for (size_t path = 0, first = 0; (first = path_start(in, path)) < in->tokens.count;
             path++) {
            pattern best;
            if (!search_path(in, first, &best) || (best.length && !rewire(in, best)))
                return false;
            found |= best.length > 0;
        }
    }
    return true;
}

static bool same_symbols(const grammar *g, const rule *r, const int_array *symbols) {
    for (int32_t i = 0; (size_t)r->length == symbols->count && i < r->length; i++)
        if (rule_symbol(g, r, i) != symbols->at[i])
            return false;
    return (size_t)r->length == symbols->count;
}

static bool add_paths(inducer *in, int32_t root) {
    int_array *path = &in->members;
    size_t first_rule = in->g->rules.count;
    for (size_t i = 0; i < in->tokens.count; i++) {
        token t = in->tokens.at[i];
        if (t.symbol == BEGIN)
            path->count = 0;
        else if (t.symbol != END && !array_push(path, t.symbol))
            return false;
        if (t.symbol != END)
            continue;
        size_t r = first_rule;
        while (r < in->g->rules.count && !same_symbols(in->g, &in->g->rules.at[r], path))
            r++;
        if (r == in->g->rules.count &&
            grammar_add_rule(in->g, root, path->at, path->count, 0, (place){0}) < 0)
            return false;
        in->g->rules.at[r].weight += t.count;
    }
    return true;
}

/* The search is quadratic, so of a large corpus it takes the commonest transcripts. */
bool induce_adios(grammar *g, int32_t root, const dataset *d) {
    inducer in = {.g = g};
    corpus sentences = {0};
    bool ok = corpus_of(d, &sentences);
    for (size_t i = 0; ok && i < sentences.count && in.tokens.count < MAX_TOKENS; i++) {
        sentence s = sentences.at[i];
        ok = array_push(&in.tokens, (token){BEGIN, s.count});
        for (size_t j = 0; ok && j < MIN(s.actions->count, (size_t)1000); j++)
            ok = array_push(&in.tokens, (token){~s.actions->at[j], s.count});
        ok = ok && array_push(&in.tokens, (token){END, s.count});
    }
    ok = ok && distil(&in) && add_paths(&in, root);
    array_free(&sentences);
    array_free(&in.tokens);
    array_free(&in.places);
    array_free(&in.members);
    return ok;
}
