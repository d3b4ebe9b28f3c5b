/* Witten-Bell interpolation: a context that was followed n times by t different things keeps
 * n / (n + smoothing * t) for what was seen, and leaves the rest to the next shorter context. */
#include "learn/induce.h"

#include "base/numeric.h"

enum { NONE = -2, BEGIN = -1 };

/* Listing every action after each single action keeps one state for each context, so that the
 * decoder can merge histories. It is done while it takes no more rules than this. */
enum { MAX_LISTED = 2500 };

typedef struct context {
    int32_t older, last; /* labels, BEGIN or NONE */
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

static bool same_context(const void *object, const void *key) {
    const context *a = object;
    return a->older == ((const int32_t *)key)[0] && a->last == ((const int32_t *)key)[1];
}

static context *find(const builder *b, int32_t older, int32_t last) {
    int32_t key[2] = {older, last};
    return table_find(&b->index, hash_bytes(key, sizeof key), same_context, key);
}

static context *find_or_add(builder *b, int32_t older, int32_t last, const context *shorter) {
    int32_t key[2] = {older, last};
    context *c = find(b, older, last);
    if (c)
        return c;
    c = arena_take(&b->storage, sizeof *c + b->outcomes * sizeof(double));
    if (!c || !table_add(&b->index, hash_bytes(key, sizeof key), c) || !array_push(&b->all, c))
        return NULL;
    *c = (context){older, last, -1, shorter};
    return c;
}

static bool count_sequence(builder *b, const int_array *actions) {
    int32_t older = NONE, last = BEGIN;
    for (size_t i = 0; i <= actions->count; i++) {
        size_t outcome = i < actions->count ? (size_t)actions->at[i] : b->outcomes - 1;
        context *c = NULL;
        for (int length = 0; length <= b->length && (length < 2 || older != NONE); length++) {
            if (!(c = find_or_add(b, length == 2 ? older : NONE, length ? last : NONE, c)))
                return false;
            c->counts[outcome]++;
        }
        older = last;
        last = (int32_t)outcome;
    }
    return true;
}

static bool name_context(builder *b, context *c, int32_t root) {
    const char *const *labels = b->d->labels->at;
    if (c->last == BEGIN || b->length == 0) {
        c->nonterminal = root;
        return true;
    }
    text name = {0};
    text_format(&name, "%s%s", b->prefix,
                c->last == NONE     ? "Any"
                : c->older == BEGIN ? "First_"
                                    : "After_");
    if (c->older >= 0)
        text_format(&name, "%s_and_", labels[c->older]);
    if (c->last >= 0)
        text_put(&name, labels[c->last]);
    c->nonterminal = name.failed ? -1 : grammar_fresh(b->g, name.at);
    text_free(&name);
    return c->nonterminal >= 0;
}

static bool add_step(builder *b, const context *from, size_t outcome, double weight) {
    const context *to = from->last == NONE ? NULL : find(b, from->last, (int32_t)outcome);
    to = to ? to : find(b, NONE, (int32_t)outcome);
    symbol right[2] = {~(int32_t)outcome, (to ? to : b->all.at[0])->nonterminal};
    return weight == 0 || from->nonterminal < 0 ||
           grammar_add_rule(b->g, from->nonterminal, right, outcome + 1 < b->outcomes ? 2 : 0,
                            weight, (place){0}) >= 0;
}

static bool add_rules(builder *b, context *c) {
    double spare = 0, choices = (double)b->outcomes - (b->d->background >= 0);
    for (size_t k = 0; k < b->outcomes; k++)
        spare += c->counts[k] > 0 ? b->smoothing : 0;
    double total = sum_of(c->counts, b->outcomes) + spare;
    bool listed = !c->shorter || (b->listed && c->older == NONE);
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
    for (size_t i = 0; ok && i < d->count; i++)
        ok = count_sequence(&b, &d->at[i].actions);
    /* If every action has a context and lists all others, nothing leads to the empty context. */
    bool used = !b.listed || length == 0;
    for (int32_t k = 0; (size_t)k < labels; k++)
        used |= k != d->background && !find(&b, NONE, k);
    for (size_t i = !used; ok && i < b.all.count; i++)
        ok = name_context(&b, b.all.at[i], root);
    for (size_t i = 0; ok && i < b.all.count; i++)
        ok = add_rules(&b, b.all.at[i]);
    table_free(&b.index);
    array_free(&b.all);
    arena_free(&b.storage);
    return ok;
}
