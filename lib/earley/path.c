/* The chain of nonterminals above the current action. */
#include "earley/cached_state.h"
#include "earley/engine.h"
#include "earley/pending.h"

enum { MAX_CHAIN = 64 };

typedef struct {
    engine *e;
    int32_t label;
    int_array *out;
    symbol expected; /* what the latest rule on the path is in the middle of, or negative */
} walker;

static void visit(walker *w, int32_t x) {
    if (w->e->c->grammar->nonterminals.at[x].kind == KIND_PLAIN)
        checked(w->e, array_push(w->out, x));
}

/* Rules on the left edge are not on the stack, as nothing of them is seen yet; take the likeliest.
 */
static void descend(walker *w, int32_t to) {
    const compiled *c = w->e->c;
    int32_t chain[MAX_CHAIN];
    for (int32_t x = w->expected, length = 0; x >= 0 && x != to && length < MAX_CHAIN;) {
        visit(w, chain[length++] = x);
        double best = 0;
        size_t first = c->first_corner[x], end = c->first_corner[x + 1];
        x = -1;
        for (size_t j = first; j < end; j++) {
            symbol s = c->corners[j].symbol;
            double weight = s < 0 ? 0 : c->corners[j].weight * graph_weight(&c->left, s, to);
            for (int32_t i = 0; i < length; i++)
                weight = chain[i] == s ? 0 : weight;
            if (weight > best) {
                best = weight;
                x = s;
            }
        }
    }
}

static void pass(walker *w, int32_t at) {
    const grammar *g = w->e->c->grammar;
    int32_t owner = g->rules.at[g->positions.at[at].rule].left;
    descend(w, owner);
    visit(w, owner);
    w->expected = g->positions.at[at].symbol;
}

static void pass_beneath(walker *w, const set *s) {
    const entry *best = &s->entries[0];
    for (size_t i = 1; i < s->count; i++)
        best = s->entries[i].weight > best->weight ? &s->entries[i] : best;
    if (best->rest)
        pass_beneath(w, best->rest);
    if (best->top->kind == ITEM_PAST)
        pass(w, best->top->a);
}

/* The weight of the item's likeliest part, which it stores in `within`. */
static double weigh(walker *w, const predicted_item *candidate, int32_t pending,
                    choice_array *choices, part *within) {
    if (!candidate->group)
        return pending == ANY || pending == 1 ? candidate->weight : 0;
    double best = 0;
    group_choices(groups_of(w->e), candidate->group, pending, choices);
    for (size_t i = 0; i < choices->count; i++) {
        double weight = choices->at[i].weight * part_chance(w->e, choices->at[i].part, w->label);
        if (weight > best) {
            best = weight;
            *within = choices->at[i].part;
        }
    }
    return best * candidate->weight;
}

/* Follows one level, and returns the part that holds the action if it is deeper. */
static part follow(walker *w, part from) {
    predicted_array items = {0};
    choice_array choices = {0};
    set_predictions(w->e, from.set, w->label, &items);
    const predicted_item *chosen = NULL;
    part deeper = {0};
    double best = 0;
    for (size_t i = 0; i < items.count && !w->e->stopped; i++) {
        part within = {0};
        double weight = weigh(w, &items.at[i], from.pending, &choices, &within);
        if (weight > best) {
            best = weight;
            chosen = &items.at[i];
            deeper = within;
        }
    }
    if (chosen) {
        pass_beneath(w, chosen->rest);
        if (chosen->outer >= 0)
            pass(w, chosen->outer);
        if (chosen->inner >= 0)
            pass(w, chosen->inner);
        if (chosen->group)
            descend(w, chosen->group->a);
        w->expected = -1;
    }
    array_free(&choices);
    array_free(&items);
    return deeper;
}

bool state_path(engine *e, const grammar_state *from, int32_t label, int_array *out) {
    walker w = {.e = e, .label = label, .out = out, .expected = -1};
    e->width = from->width;
    for (part p = {from->set, ANY}; p.set;)
        p = follow(&w, p);
    return !e->stopped;
}
