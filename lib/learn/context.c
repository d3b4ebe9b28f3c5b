/* Witten-Bell interpolation: a context that was followed n times by t different things keeps
 * n / (n + smoothing * t) for what was seen, and leaves the rest to the next shorter context. */
#include "learn/induce.h"

#include "base/numeric.h"

#include <string.h>

enum { NONE = -2, BEGIN = -1 };

/* Listing every action after each single action keeps one state for each context, so that the
 * decoder can merge histories. It is done while it takes no more rules than this. */
enum { MAX_LISTED = 2500 };

/* The latest first: labels, then BEGIN if the sequence is that short, then NONE. */
typedef struct {
    int32_t at[MAX_CONTEXT];
} history;

typedef struct context {
    history history;
    int32_t nonterminal;
    const struct context *shorter;
    double counts[]; /* by label, then the end; later the smoothed law */
} context;

typedef struct {
    grammar *g;
    const dataset *d;
    const char *prefix;
    int length;
    size_t outcomes;
    double smoothing;
    bool listed;
    table index;
    ARRAY(context *) all;
    arena storage;
} builder;

static history extended(history h, int32_t label) {
    memmove(h.at + 1, h.at, sizeof h.at - sizeof *h.at);
    h.at[0] = label;
    return h;
}

static history cut(history h, int length) {
    for (int i = length; i < MAX_CONTEXT; i++)
        h.at[i] = NONE;
    return h;
}

static bool same_history(const void *object, const void *key) {
    return memcmp(&((const context *)object)->history, key, sizeof(history)) == 0;
}

static context *find(const builder *b, history h) {
    return table_find(&b->index, hash_bytes(&h, sizeof h), same_history, &h);
}

static context *find_or_add(builder *b, history h, const context *shorter) {
    context *c = find(b, h);
    if (c)
        return c;
    c = arena_take(&b->storage, sizeof *c + b->outcomes * sizeof(double));
    if (!c || !table_add(&b->index, hash_bytes(&h, sizeof h), c) || !array_push(&b->all, c))
        return NULL;
    *c = (context){h, -1, shorter};
    return c;
}

static bool count_sequence(builder *b, const example *e) {
    history h = cut((history){{BEGIN}}, 1);
    for (size_t i = 0; i <= e->actions.count; i++) {
        size_t outcome = i < e->actions.count ? (size_t)e->actions.at[i] : b->outcomes - 1;
        context *c = NULL;
        for (int length = 0; length <= b->length && (!length || h.at[length - 1] != NONE);
             length++) {
            if (!(c = find_or_add(b, cut(h, length), c)))
                return false;
            c->counts[outcome]++;
        }
        h = extended(h, (int32_t)outcome);
    }
    return true;
}

static bool name_context(builder *b, context *c, int32_t root) {
    const int32_t *past = c->history.at;
    if (past[0] == BEGIN || b->length == 0) {
        c->nonterminal = root;
        return true;
    }
    int length = 0;
    while (length < MAX_CONTEXT && past[length] >= 0)
        length++;
    text name = {0};
    text_format(&name, "%s%s", b->prefix,
                !length                                         ? "Any"
                : length < MAX_CONTEXT && past[length] == BEGIN ? "First_"
                                                                : "After_");
    while (length--)
        text_format(&name, "%s%s", b->d->labels->at[past[length]], length ? "__" : "");
    c->nonterminal = name.failed ? -1 : grammar_fresh(b->g, name.at);
    text_free(&name);
    return c->nonterminal >= 0;
}

/* An action leads to the longest context that was seen. */
static bool add_step(builder *b, const context *from, size_t outcome, double weight) {
    const context *to = NULL;
    for (int length = b->length; !to; length--)
        to = find(b, cut(extended(from->history, (int32_t)outcome), length));
    symbol right[2] = {~(int32_t)outcome, to->nonterminal};
    return weight == 0 || from->nonterminal < 0 ||
           grammar_add_rule(b->g, from->nonterminal, right, outcome + 1 < b->outcomes ? 2 : 0,
                            weight, (place){0}) >= 0;
}

static bool add_rules(builder *b, context *c) {
    double spare = 0, choices = (double)b->outcomes - (b->d->background >= 0);
    for (size_t k = 0; k < b->outcomes; k++)
        spare += c->counts[k] > 0 ? b->smoothing : 0;
    double total = sum_of(c->counts, b->outcomes) + spare;
    bool listed = !c->shorter || (b->listed && c->history.at[1] == NONE);
    for (size_t k = 0; k < b->outcomes; k++) {
        double shorter = c->shorter                       ? c->shorter->counts[k]
                         : (int32_t)k == b->d->background ? 0
                                                          : 1 / choices;
        double own = c->counts[k] / total;
        c->counts[k] = own + spare / total * shorter;
        if (!add_step(b, c, k, listed ? c->counts[k] : own))
            return false;
    }
    return listed || grammar_add_rule(b->g, c->nonterminal, &c->shorter->nonterminal, 1,
                                      spare / total, (place){0}) >= 0;
}

bool induce_context(grammar *g, int32_t root, const char *prefix, const dataset *d, int length,
                    double smoothing) {
    size_t labels = d->labels->count;
    builder b = {
        g, d, prefix, length, labels + 1, smoothing, !*prefix && labels * labels <= MAX_LISTED};
    bool ok = true;
    bool only_repeats = !dataset_performances(d);
    for (size_t i = 0; ok && i < d->count; i++)
        ok = (d->at[i].repeat && !only_repeats) || count_sequence(&b, &d->at[i]);
    /* If every action has a context and lists all others, nothing leads to the empty context. */
    bool used = !b.listed || length == 0;
    for (int32_t k = 0; (size_t)k < labels; k++)
        used |= k != d->background && !find(&b, cut((history){{k}}, 1));
    for (size_t i = !used; ok && i < b.all.count; i++)
        ok = name_context(&b, b.all.at[i], root);
    for (size_t i = 0; ok && i < b.all.count; i++)
        ok = add_rules(&b, b.all.at[i]);
    table_free(&b.index);
    array_free(&b.all);
    arena_free(&b.storage);
    return ok;
}
