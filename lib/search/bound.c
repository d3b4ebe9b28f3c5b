#include "search/bound.h"

#include "base/numeric.h"

enum { MAX_NODES = 4096, MAX_VALUES = 1 << 23, MAX_ARC_FRAMES = 1 << 28 };

enum { SPARE_BYTES = 1 << 15, SET_BYTES = 768 };

enum { STARTS = 1, ENDS = 2, DOUBLES = 4 };

/* Whether a rule's sentences can start with the label, end with it, or have it twice in a row. */
static int rule_traits(const compiled *c, const rule *r, int32_t label, const uint8_t *traits) {
    const grammar *g = c->grammar;
    bool shuffled = grammar_is_group(g, r->left) && g->nonterminals.at[r->left].kind != KIND_GOAL;
    int found = 0;
    bool all_empty = true;
    for (int32_t i = 0; i < r->length; i++) {
        symbol s = rule_symbol(g, r, i);
        int own = s >= 0 ? traits[s] : ~s == label ? STARTS | ENDS : 0;
        if (shuffled)
            return STARTS | ENDS | DOUBLES;
        found |= (own & DOUBLES) | (all_empty ? own & STARTS : 0) |
                 ((found & ENDS) && (own & STARTS) ? DOUBLES : 0);
        all_empty &= compiled_empty(c, s) > 0;
        found = (compiled_empty(c, s) > 0 ? found : found & ~ENDS) | (own & ENDS);
    }
    return found;
}

static bool may_repeat(const compiled *c, int32_t label) {
    const grammar *g = c->grammar;
    uint8_t *traits = NEW(uint8_t, g->nonterminals.count);
    for (bool changed = traits != NULL; changed;) {
        changed = false;
        for (const rule *r = array_end(&g->rules); r-- > g->rules.at;) {
            int found = rule_traits(c, r, label, traits);
            changed |= (found & ~traits[r->left]) != 0;
            traits[r->left] |= (uint8_t)found;
        }
    }
    bool repeats = !traits || (traits[g->start] & DOUBLES);
    free(traits);
    return repeats;
}

static bool same_node(const void *object, const void *key) {
    const bound_node *a = object, *b = key;
    return a->state == b->state && a->label == b->label;
}

/* The node for a state and label, or the label's shared node if there is no room for a new one. */
static int32_t find_node(bound *b, table *index, engine *e, grammar_state *from, int32_t label,
                         size_t limit) {
    grammar_state *s =
        b->nodes.count < limit ? state_advance(e, from, label) : state_successor(from, label);
    bound_node key = {s, label, 0};
    uint64_t hash = hash_mix((uintptr_t)s, (uint32_t)label);
    const bound_node *found = table_find(index, hash, same_node, &key);
    if (found)
        return (int32_t)(found - b->nodes.at);
    if (!s || b->nodes.count >= limit || !table_add(index, hash, array_end(&b->nodes)))
        return label;
    b->nodes.at[b->nodes.count] = key;
    return (int32_t)b->nodes.count++;
}

static bool explore(bound *b, engine *e, const compiled *c, bool prior, size_t limit) {
    table index = {0};
    bool ok = true;
    for (size_t n = 0; ok && n < b->nodes.count; n++) {
        bound_node *node = &b->nodes.at[n];
        node->first_arc = b->arcs.count;
        /* Sets that keep growing belong to a grammar with no end of states, and are costly. */
        if (b->arcs.count * b->frames > MAX_ARC_FRAMES ||
            engine_bytes(e) > SPARE_BYTES + b->nodes.count * (SET_BYTES + 16 * b->labels))
            limit = 0;
        for (int32_t k = 0; ok && (size_t)k < b->labels; k++) {
            grammar_state *from = node->state;
            if (from ? state_next_probs(from)[k] == 0 : k == node->label && !may_repeat(c, k))
                continue;
            edge arc = {k, from ? find_node(b, &index, e, from, k, limit) : k,
                        from && prior ? log(state_next_probs(from)[k]) : 0};
            ok = array_push(&b->arcs, arc);
        }
    }
    b->nodes.at[b->nodes.count].first_arc = b->arcs.count;
    table_free(&index);
    return ok && !engine_failed(e);
}

bool bound_init(bound *b, engine *e, const compiled *c, const double *log_probs, size_t frames,
                bool prior) {
    *b = (bound){.labels = c->labels, .frames = frames, .root = c->labels};
    size_t limit = c->labels + 1 + MIN(MIN((size_t)MAX_NODES, 16 * frames), MAX_VALUES / frames);
    if (!array_reserve(&b->nodes, limit + 1))
        return false;
    for (size_t k = 0; k <= c->labels; k++)
        b->nodes.at[b->nodes.count++] =
            (bound_node){k < c->labels ? NULL : engine_start(e), (int32_t)k, 0};
    if (!explore(b, e, c, prior, limit) || !(b->values = NEW(double, b->nodes.count *frames)))
        return false;
    for (size_t t = frames; t-- > 0;)
        for (size_t n = 0; n < b->nodes.count; n++) {
            const bound_node *node = &b->nodes.at[n];
            double end = node->state ? state_end(node->state) : 1,
                   *value = &b->values[n * frames + t];
            if (t + 1 == frames || n == b->root) {
                *value = log(prior ? end : end > 0);
                continue;
            }
            double best = -INFINITY;
            for (const edge *arc = b->arcs.at + node->first_arc;
                 arc < b->arcs.at + node[1].first_arc; arc++)
                best = MAX(best, arc->weight + log_probs[(size_t)arc->from * frames + t + 1] +
                                     b->values[(size_t)arc->to * frames + t + 1]);
            *value = log_add(best, log_probs[(size_t)node->label * frames + t + 1] + value[1]);
        }
    return true;
}

size_t bound_after(const bound *b, size_t node, int32_t label) {
    for (size_t i = b->nodes.at[node].first_arc; i < b->nodes.at[node + 1].first_arc; i++)
        if (b->arcs.at[i].from == label)
            return (size_t)b->arcs.at[i].to;
    return (size_t)label;
}

void bound_free(bound *b) {
    array_free(&b->nodes);
    array_free(&b->arcs);
    free(b->values);
}
